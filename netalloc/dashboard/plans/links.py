"""A run: from an example, a scenario, a drive or a matrix of gains, through its edits and its settings."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

from netalloc.dashboard.inputs import Key, Reader
from netalloc.dashboard.plans.edits import edited_sheet
from netalloc.dashboard.plans.plan import Commands, Plan, flags, too_large
from netalloc.dashboard.plans.sources import file_reader, main_of, main_source, mapping, own_flags, reading, single
from netalloc.errors import InputError, quote
from netalloc.files.inspection import kind_of
from netalloc.files.quantities import dbm_option, option, slot_option, target_option
from netalloc.files.scenarios.editable_sheet import from_sheet
from netalloc.files.scenarios.examples import DEFAULT, load_example
from netalloc.files.scenarios.gains import load_gains
from netalloc.files.scenarios.load import is_toml, read_scenario
from netalloc.files.scenarios.save import scenario_files
from netalloc.files.tables.reader import Reader as FileReader
from netalloc.files.tables.table import Table
from netalloc.files.traces.measurements import Measurements, read_measurements
from netalloc.files.traces.replay import replay_scenario, template_link, with_history
from netalloc.model import Scenario
from netalloc.policies import BUILT_IN
from netalloc.policies.registry import policy_class
from netalloc.result import Result
from netalloc.sim.run import Progress
from netalloc.simulator import simulate
from netalloc.studies.curves import Gain, against_today
from netalloc.studies.paper import paper_beside
from netalloc.studies.size import work

USUAL = {"target": "40%", "bandwidth": "1 MHz", "max-power": "1 W"}
COLUMNS = ("column", "link-column", "time-column", "unit", "zeros")
_QUICK_WORK, _MOST_WORK_AT_ONCE = 5e7, 2e7
example = lru_cache(load_example)  # scenarios are immutable, so visitors may share the bundled ones


class Opened(NamedTuple):
    """A scenario as its files give it, with what was said of them, and the command that runs it."""

    scenario: Scenario
    notes: list[str]
    command: Commands


class Run(NamedTuple):
    """A large one comes first without its best fixed powers. Today's power control and the paper's come last."""

    result: Result
    is_whole: bool = True
    gains: dict[str, Gain] | None = None
    paper: Result | None = None


def kind(read: Reader) -> str:
    if not isinstance(read["source"], tuple):
        return "example"
    if read["kind"]:
        return str(read["kind"])
    reader = file_reader(read, **reading(read, "source"))
    if "trace" in reader.mapped and not is_toml(read.step(main_source).name):
        return "trace"
    found = "links" if "links" in reader.mapped else kind_of(read.step(main_source), reader)
    return {"links": "scenario", "gains": "gains"}.get(found, "trace")  # any other was used here despite its looks


def edits_key(read: Reader) -> Key:
    """Edits name links, so each scenario has its own, as has each way of dividing a drive into links."""
    if (found := read.step(kind)) == "example":
        return "edits", read["source"] or DEFAULT
    return "edits", main_of(read["source"]).name, *(read.step(measurements).link_columns if found == "trace" else ())


def _trace_reader(read: Reader) -> FileReader:
    """A history is read as its trace is, except for its rows and its sheet."""
    form = {name: value for name, value in reading(read, "source").items() if name not in ("where", "sheet")}
    choices = {"column": read["column"], "link_columns": read["link-column"], "time_column": read["time-column"]}
    return file_reader(read, **form, **choices, unit=read["unit"], zeros=read["zeros"])


def plain_table(read: Reader) -> Table:
    """Before any of its columns is chosen, so that they can be offered."""
    return file_reader(read).table(read.step(main_source), "trace", **reading(read, "source"))


def measurements(read: Reader) -> Measurements:
    reader = _trace_reader(read)
    table = reader.table(read.step(main_source), "trace", **reading(read, "source"))
    reader.check_shared()
    return read_measurements(table)


def _radio(read: Reader) -> tuple[float, float, float | None]:
    """The bandwidth, the peak power, and the noise floor in dBm."""
    given = USUAL | read.given("bandwidth", "max-power")
    floor_dbm = dbm_option("Noise floor", read["noise-floor"]) if read["noise-floor"] else None
    return (
        option("Bandwidth", given["bandwidth"], "frequency"),
        option("Peak power", given["max-power"], "power"),
        floor_dbm,
    )


def _replay(read: Reader) -> Scenario:
    measured, (bandwidth_hz, peak_w, floor_dbm) = read.step(measurements), _radio(read)
    target_bps, share = target_option("Target", read["target"] or USUAL["target"])
    template = template_link(target_bps, bandwidth_hz, peak_w)
    scenario = replay_scenario(measured, template, share, read.get("repeat", 1), noise_floor_dbm=floor_dbm)
    if not (history := single(read, "history")):
        return scenario
    return with_history(scenario, history, _trace_reader(read), measured, noise_floor_dbm=floor_dbm)


def _gains(read: Reader) -> Scenario:
    (bandwidth_hz, peak_w, floor_dbm), form = _radio(read), reading(read, "source")
    unused = [form.pop(name) for name in ("dates", "where", "rename", "missing")]
    if any(unused):
        raise InputError("A matrix of gains has no dates, and no columns to pick or rename. Clear those options.")
    noise_w = None if floor_dbm is None else 10 ** (floor_dbm / 10 - 3)
    target_bps = option("Target", read["target"], "rate") if read["target"] else None
    options = {"unit": read["gain-unit"], "axes": read["axes"], "mapping": mapping(read)} | form
    return load_gains(read.step(main_source), noise_w, peak_w, bandwidth_hz, target_bps, read["fading"], **options)


def opened(read: Reader) -> Opened:
    command, found = Commands(), read.step(kind)
    if found == "example":
        command.add("run", name := read["source"] or DEFAULT)
        return Opened(example(name), [], command)
    form = reading(read, "source")
    words = [command.holding(read["source"], main_of(read["source"])) or "", *flags(form)]
    words += flags({"mapping": command.holding(read["mapping"])})
    if found == "scenario":
        command.add("run", *words)
        reader = file_reader(read, **form)
        scenario = read_scenario(read.step(main_source), reader)
        columns = reader.tables["links"].columns if "links" in reader.tables else []
        notes = [f"{quote(one.header)} gives {one.field}." for one in columns if one.field not in ("", one.header)]
        return Opened(scenario, [*notes, *reader.notes], command)
    options = read.given(*USUAL, "noise-floor")
    if found == "gains":
        command.add(
            "run", *words, "--gains", *flags(options | read.given("axes", "fading") | {"unit": read["gain-unit"]})
        )
        return Opened(_gains(read), [], command)
    options = (
        {"target": USUAL["target"]}
        | options
        | read.given(*COLUMNS, "repeat")
        | {"history": command.holding(read["history"])}
    )
    command.add("replay", *words, *flags(options), *own_flags(read, "history"))
    return Opened(_replay(read), read.step(measurements).table.notes, command)


def edited(read: Reader) -> Scenario:
    scenario, edits = read.step(opened).scenario, read[read.step(edits_key)]
    return from_sheet(scenario, edited_sheet(scenario, edits)) if edits else scenario


def policy(read: Reader) -> str:
    return str(read["policy"] or read.step(opened).scenario.settings.policy)


def option_names(name: str) -> list[str]:
    return list(policy_class(name).Options.model_fields) if name in BUILT_IN else []


def _settings(read: Reader) -> dict[str, Any]:
    """By their flags."""
    name = read.step(policy)
    options = {key: value for key in option_names(name) if (value := read["set", name, key]) is not None}
    return read.given("policy", "objective", "slots", "seed") | {"slot": read["slot"], "set": options}


def configured(read: Reader) -> Scenario:
    settings = _settings(read)
    slot, options = settings.pop("slot"), settings.pop("set")
    return read.step(edited).with_settings(
        slot_s=slot and slot_option("Slot length", slot), options=options, **settings
    )


def on_scenario(scenario: Scenario, command: str, *words: str) -> Commands:
    """A command on the scenario as it stands, settings and all."""
    return Commands([["netalloc", command, "scenario.toml", *words]], dict(scenario_files(scenario)))


def _runs(scenario: Scenario, progress: Progress) -> Iterator[Run]:
    if scenario.channels() and work(scenario) > _MOST_WORK_AT_ONCE:  # the best fixed powers take several more passes
        yield Run(simulate(scenario, best_fixed=False, progress=progress), is_whole=False)
    yield Run(result := simulate(scenario, progress=progress))
    gains = None
    if result.carriers.empty and work(scenario) <= _QUICK_WORK:
        gains = against_today(result, progress)
        yield Run(result, gains=gains)
    if paper := paper_beside(result, progress):
        yield Run(result, gains=gains, paper=paper)


def run(read: Reader) -> Plan[Run]:
    scenario, settings, own = read.step(configured), _settings(read), read.step(opened).command
    settings["set"] = [f"{name}={value!r}" for name, value in settings["set"].items()]
    commands = Commands([[*own.lines[0], *flags(settings)]], own.files)
    commands = on_scenario(scenario, "run") if read[read.step(edits_key)] else commands
    commands.lines[0] += ["--report", "report.html"]
    return Plan(partial(_runs, scenario), commands, work(scenario) <= _QUICK_WORK, too_large(scenario))
