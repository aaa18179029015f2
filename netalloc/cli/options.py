"""The options that commands share."""

import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netalloc.errors import InputError, choices, listing, quote
from netalloc.policies import BUILT_IN

if TYPE_CHECKING:
    from netalloc.model import Scenario
    from netalloc.policies.registry import PolicyChoice


def _text(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


ScenarioFile = Annotated[
    Path | None,
    typer.Argument(metavar="SCENARIO", help="A table of links, a TOML file or an example's name. Default: campus."),
]
Slots = Annotated[int | None, _text("N", "Slots to run. Default: 10000, or the trace's length.")]
Seed = Annotated[int | None, _text("N", "Seed of all randomness. Default: 0.")]
PolicyName = Annotated[
    str | None, _text("NAME", f"{', '.join(BUILT_IN)}. Default: the first. Or module:Class, for one of your own.")
]
Objective = Annotated[str | None, _text("energy|throughput", "Least energy (default), or most throughput.")]
Slot = Annotated[
    str | None,
    _text("TIME", "A slot's length, or auto for the time between a trace's stamps. Default: auto, or else 1ms."),
]
Set = Annotated[list[str] | None, _text("KEY=VALUE", "An option of the policy, such as V=100 or delay=4.", "--set")]
V = Annotated[float | None, _text("X", "Short for --set V=X.", "--V")]
Alpha = Annotated[float | None, _text("X", "Short for --set alpha=X.")]
Epsilon = Annotated[float | None, _text("X", "Short for --set epsilon=X.")]
Out = Annotated[Path | None, _text("DIR", "Write the summary, tables, series and resolved scenario here.")]
Report = Annotated[Path | None, _text("FILE", "Write a one-file HTML report.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Check = Annotated[bool, typer.Option("--check", help="Exit 1 if a constraint is missed.")]
NoBestFixed = Annotated[
    bool, typer.Option("--no-best-fixed", help="Leave out the best fixed powers and the other references.")
]

Jobs = Annotated[int | None, _text("N", "Worker processes. Default: all cores.")]
Scheduler = Annotated[str | None, _text("ADDRESS", "Run on this Dask scheduler.")]
Encoding = Annotated[str | None, _text("NAME", "The file's encoding, such as cp1251.")]
Decimal = Annotated[str | None, _text(".|,", "The file's decimal mark.")]
Sheet = Annotated[str | None, _text("NAME", "The workbook's sheet, or the array in a NumPy or MATLAB file.")]
Dates = Annotated[str | None, _text("ORDER", "day-first, month-first or year-first, for 01/03/24.")]
Where = Annotated[list[str] | None, _text("COLUMN=VALUE", "Read only these rows, or with != the rest. Repeatable.")]
Rename = Annotated[list[str] | None, _text("OLD=NEW", "Read a column under another name. May be repeated.")]
Missing = Annotated[list[str] | None, _text("TEXT", "A cell that stands for no value, such as NIL. May be repeated.")]
Mapping = Annotated[Path | None, _text("FILE", "A TOML file that says how each kind of file is read.")]
Cells = Annotated[list[Path] | None, _text("FILE", "A table of each cell's site, sector, band and kind of radio.")]
Read = Annotated[
    list[str] | None,
    _text("FILE.OPTION=VALUE", "An option for reading one file alone, as in price.sheet=Tariff. May be repeated."),
]
TimeZone = Annotated[str | None, _text("NAME", "The zone of a price's or a demand's times, such as Europe/Paris.")]

Target = Annotated[
    str | None, _text("RATE", "Each link's target, as 1Mbps, or for a trace as 40% of its rate at full power.")
]
Bandwidth = Annotated[str, _text("HZ", "Each link's bandwidth. Default: 1MHz.")]
MaxPower = Annotated[str, _text("POWER", "Each link's peak power. Default: 1W.")]
Repeat = Annotated[int | None, _text("N", "Play each trace N times.")]
History = Annotated[Path | None, _text("FILE", "Earlier measurements of such a channel, for the first forecast.")]
ReferencePower = Annotated[str | None, _text("POWER", "The power at which the trace was measured. Default: the peak.")]
NoiseFloor = Annotated[
    str | None, _text("POWER", "For received power, path loss or gains, as -100dBm. Default: from the bandwidth.")
]
Column = Annotated[
    str | None, _text("NAME", "The column of SNR, received power or path loss. Several, or *, are a link each.")
]
LinkColumn = Annotated[list[str] | None, _text("NAME", "A column that names the links. May be repeated, or be none.")]
TimeColumn = Annotated[list[str] | None, _text("NAME", "The column of times, or none. Repeat it for date and time.")]
Unit = Annotated[
    str | None, _text("db|linear|dbm|rsrp|loss|gain", "SNR in dB or linear, received power, RSRP, path loss or gain.")
]
Gains = Annotated[bool, typer.Option("--gains", help="The file is a matrix of gains, K×K or T×K×K.")]
GainUnit = Annotated[str | None, _text("linear|amplitude|db|loss", "Of those gains. Default: linear power.")]
Axes = Annotated[str | None, _text("A,B,C", "Their order. Default: slot,receiver,transmitter, or with the slot last.")]
Fading = Annotated[str | None, _text("NAME", "What varies K×K gains: rayleigh (default), uniform or none.")]
Zeros = Annotated[str | None, _text("keep|missing", "Whether an exact 0 is a value or no report.")]


def pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    found = {}
    for pair in given or []:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value) or key in found:
            raise InputError(f"{flag}: {quote(pair)} must be KEY=VALUE, with each key given once.")
        found[key] = value
    return found


def policy_options(given: list[str] | None, **short: float | None) -> dict[str, float]:
    from netalloc.files.quantities import option

    options = {key: option(f"--set {key}", text, "number") for key, text in pairs("--set", given).items()}
    return options | {key: value for key, value in short.items() if value is not None}


def chosen_policy(text: str) -> "PolicyChoice":
    """A built-in policy's name, or the class that `module:Class` names. Only the command line can name code."""
    from netalloc.sim.policy import Policy

    module_name, colon, name = text.partition(":")
    if not colon:
        return text
    if str(Path.cwd()) not in sys.path:  # as `python -m` would have it, but behind the libraries
        sys.path.append(str(Path.cwd()))
    try:
        module = import_module(module_name.removesuffix(".py"))
    except Exception as error:
        raise InputError(
            f"--policy: {quote(module_name)} could not be imported ({type(error).__name__}: {error})."
        ) from None
    own = {key: value for key, value in vars(module).items() if isinstance(value, type) and issubclass(value, Policy)}
    own.pop("Policy", None)
    if name not in own:
        remedy = choices(name, own) if own else "It has none."
        raise InputError(
            f"--policy: {quote(name)} is not a subclass of netalloc.Policy in {quote(module_name)}. {remedy}"
        )
    if missing := own[name].__abstractmethods__:
        raise InputError(f"--policy: {quote(name)} must define {listing(missing)}.")
    if not module.__name__.startswith("netalloc."):
        import cloudpickle

        cloudpickle.register_pickle_by_value(module)  # a cluster's workers do not have the file
    return own[name]


def configured(scenario: "Scenario", slot: str | None, policy: str | None = None, **settings: Any) -> "Scenario":
    from netalloc.files.quantities import slot_option
    from netalloc.policies.registry import policy_name

    settings["policy"] = policy and policy_name(chosen_policy(policy))
    return scenario.with_settings(slot_s=None if slot is None else slot_option("--slot", slot), **settings)


def open_scenario(path: Path | None, repeat: int | None, **reading: Any) -> "Scenario":
    from netalloc.files.scenarios.examples import DEFAULT, example_paths, read_example
    from netalloc.files.scenarios.load import load_scenario

    if path is None or (str(path) in example_paths() and not path.is_file()):
        return read_example(str(path or DEFAULT), repeat=repeat, **reading)
    return load_scenario(path, repeat=repeat, **reading)


def open_gains(
    path: Path | None,
    target: str | None,
    bandwidth: str,
    max_power: str,
    noise_floor: str | None,
    unused: tuple[object, ...],
    **choices: Any,
) -> "Scenario":
    from netalloc.files.quantities import dbm_option, option
    from netalloc.files.scenarios.gains import load_gains

    if path is None or any(unused):
        raise InputError("--gains takes a file with a matrix, and no option that picks or repeats columns or rows.")
    return load_gains(
        path,
        noise_w=None if noise_floor is None else 10 ** (dbm_option("--noise-floor", noise_floor) / 10 - 3),
        max_power_w=option("--max-power", max_power, "power"),
        bandwidth_hz=option("--bandwidth", bandwidth, "frequency"),
        target_bps=None if target is None else option("--target", target, "rate"),
        **choices,
    )


def open_trace(
    path: Path,
    target: str | None,
    bandwidth: str,
    max_power: str,
    repeat: int | None,
    reference_power: str | None,
    noise_floor: str | None,
    link_column: list[str] | None,
    **choices: Any,
) -> "Scenario":
    from netalloc.files.quantities import dbm_option, option, target_option
    from netalloc.files.traces.replay import load_trace

    if target is None:
        raise InputError(f"{path}: a trace needs a target. Give one, as in --target 1Mbps or --target 40%.")
    target_bps, target_share = target_option("--target", target)
    return load_trace(
        path,
        target_bps,
        target_share=target_share,
        bandwidth_hz=option("--bandwidth", bandwidth, "frequency"),
        max_power_w=option("--max-power", max_power, "power"),
        repeat=1 if repeat is None else repeat,
        reference_power_w=None if reference_power is None else option("--reference-power", reference_power, "power"),
        noise_floor_dbm=None if noise_floor is None else dbm_option("--noise-floor", noise_floor),
        link_columns=link_column or (),
        **choices,
    )
