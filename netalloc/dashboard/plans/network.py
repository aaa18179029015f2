"""A day and a year: from a site list and its assumptions, or from a scenario."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from netalloc.dashboard.inputs import File, Files, Key, Reader, Wanted
from netalloc.dashboard.plans.links import example
from netalloc.dashboard.plans.plan import MOST_WORK, Commands, Plan, flags
from netalloc.dashboard.plans.sources import file_reader, listed, main_of, mapping, opened, own_flags, reading, single
from netalloc.errors import InputError, quote
from netalloc.files.inspection import kind_of
from netalloc.files.quantities import option
from netalloc.files.reading import Source
from netalloc.files.scenarios.examples import FOLDER
from netalloc.files.scenarios.load import read_scenario
from netalloc.files.series import read_curve
from netalloc.files.sites.site_list import site_fields
from netalloc.files.tables.naming import EVERY, rows_where
from netalloc.files.tables.table import Table
from netalloc.model import Area, Cell, Scenario, Settings
from netalloc.model.daily import HOURS
from netalloc.policies.registry import steady_power
from netalloc.report.day import Day
from netalloc.sim.run import Progress
from netalloc.studies.day import day
from netalloc.studies.hours import long_enough
from netalloc.studies.size import paths
from netalloc.studies.solved import is_steady

TOWN = "made-up-town"
CURVES = {"load": ("load-column", "load-time-column"), "price": ("price-column", "price-time-column", "price-unit")}
_NETWORK_FIELDS = ("operator", "status")
MOST_CELLS = 6000  # about a minute, and a gigabyte
_MOST_SIMULATED_CELLS, _MOST_USERS, _MOST_CHOICES = 100, 20_000, 30


class Picker(NamedTuple):
    """A column that sorts a list's rows into a few kinds, with those that are left by the picks before it."""

    key: Key
    header: str
    values: list[str]
    value: str | None
    is_needed: bool


class Network(NamedTuple):
    """`make` is slow for a site list. `scenario` is there for any other input."""

    make: Callable[[], Scenario]
    cells: list[Cell]
    warnings: tuple[str, ...]
    commands: Commands
    path: str
    scenario: Scenario | None = None


class Curves(NamedTuple):
    warnings: list[str]
    is_utilisation: bool  # and so the load file sets the busy hour's load too


class Year(NamedTuple):
    day: Day
    scenario: Scenario


@cache
def _town() -> Files:
    path = FOLDER / f"{TOWN}.sites.csv"
    return (File(path.name, path.read_bytes()),)


def _form(read: Reader) -> dict[str, Any]:
    return reading(read, "source") if isinstance(read["source"], tuple) else {"where": []}


def _source(read: Reader) -> Source:
    files = read["source"] or _town()
    return opened(main_of(files), files)


def kind(read: Reader) -> str:
    if not isinstance(read["source"], tuple):
        return "example" if read["source"] else "sites"
    if read["kind"]:
        return str(read["kind"])
    with suppress(InputError):  # a list whose headings are not known yet is told which it needs
        if kind_of(read.step(_source), file_reader(read, **_form(read))) == "links":
            return "scenario"
    return "sites"


def _site_table(read: Reader) -> Table:
    return file_reader(read).table(read.step(_source), "sites", **_form(read))


def pickers(read: Reader) -> list[Picker]:
    """The operator's first. A pick names rows, so each list has its own."""
    rows = table = read.step(_site_table)
    found = []
    for column in sorted(table.columns, key=lambda one: one.field not in _NETWORK_FIELDS):
        header = column.header
        is_needed = column.field in _NETWORK_FIELDS
        kinds = len(table.labels(column)[1])
        is_offered = is_needed or (column.field in ("", "technology", "band") and kinds <= _MOST_CHOICES)
        if not is_offered or kinds < 2 or header in table.picked or "=" in header:
            continue
        key = ("pick", table.name, header)
        values = sorted(filter(None, rows.labels(rows.called(header))[1]))
        value = read[key] or (values[0] if is_needed and not read["source"] else None)
        found.append(Picker(key, header, [*values, EVERY] if is_needed else values, value, is_needed))
        rows = rows_where(rows, {header: (value,)}, may_be_empty=True) if value else rows
    return found


def _from_sites(read: Reader) -> Network:
    form, picks, commands = _form(read), read.step(pickers), Commands()
    for pick in picks:
        if pick.is_needed and not pick.value:
            raise Wanted(f"The list holds several networks. Pick one under {quote(pick.header)}, or {EVERY} for all.")
    form["where"] = [*form["where"], *(f"{one.header}={one.value}" for one in picks if one.value)]
    indoor = None if read["indoor"] is None else f"{read['indoor']:.12g}%"
    assumed = read.given("users", "environment", "seed") | (
        {"load": read["busy-load"]} if read["busy-load"] is not None else {}
    )
    area = Area(**assumed, indoor_share=option("Users indoors", indoor, "share") if indoor else None)
    fields = site_fields(
        file_reader(read).table(read.step(_source), "sites", **form), area, read["bands"], read["radio"]
    )
    sites = commands.holding(read["source"] or _town())
    path = "city.toml" if "city.cells.csv" not in commands.files else "town.toml"
    options = (
        {"sites": sites, "mapping": commands.holding(read["mapping"])}
        | form
        | assumed
        | {"indoor": indoor}
        | read.given("bands", "radio")
    )
    commands.add("new", path, *flags({name: value for name, value in options.items() if name != "dates"}))
    return Network(lambda: Scenario(**fields), fields["cells"], fields["warnings"], commands, path)


def network(read: Reader) -> Network:
    if (found := read.step(kind)) == "sites":
        return _from_sites(read)
    commands = Commands()
    if found == "example":
        scenario, path = example(read["source"]), read["source"]
    else:
        scenario = read_scenario(read.step(_source), file_reader(read, **_form(read)))
        path = commands.holding(read["source"], main_of(read["source"]))
    return Network(lambda: scenario, list(scenario.cells), scenario.warnings, commands, path, scenario)


def curve_choices(read: Reader, what: str) -> dict[str, Any]:
    return dict(zip(("column", "time_column", "unit"), (read[key] for key in CURVES[what]), strict=False))


def _curve_options(read: Reader) -> dict[str, Any]:
    keys = [key for what, own in CURVES.items() if read[what] for key in own]
    return read.given(*keys, *["time-zone"] * bool(keys), *["load-is"] * bool(read["load"]))


def curves(read: Reader) -> Curves:
    """The day reads them again. This finds their faults before it is run."""
    options = _curve_options(read)
    reader = file_reader(read, time_zone=options.get("time-zone"), load_is=options.get("load-is"))
    found = {
        what: read_curve(reader, what, file, Settings().slot_s, **curve_choices(read, what))
        for what in CURVES
        if (file := single(read, what))
    }
    return Curves(reader.warnings, "load" in found and found["load"].is_utilisation)


def _is_too_large(place: Network, policy: str | None, presets: bool) -> bool:
    scenario = place.scenario
    if not scenario:
        return len(place.cells) > (MOST_CELLS if not policy or steady_power(policy) else _MOST_SIMULATED_CELLS)
    if scenario.area and is_steady(scenario, policy or scenario.settings.policy):
        return len(place.cells) > MOST_CELLS
    return paths(scenario) * long_enough(scenario) * HOURS * (5 if presets else 2) > 2 * MOST_WORK


def year(read: Reader) -> Plan[Year]:
    read.step(curves)
    place, seed, presets = read.step(network), read["seed"], bool(read["presets"])
    options = read.given("policy", "growth", "shutdown", *["radio"] * bool(place.scenario)) | _curve_options(read)
    if read["shutdown"]:
        options |= read.given("protect-hours", "max-switches") | {"protect": listed(read["protect"])}
    min_rate = read["shutdown"] and read["min-rate"]
    arguments = {name.replace("-", "_"): value for name, value in options.items()}
    arguments |= {what: single(read, what) for what in CURVES}
    has_curves = any(read[what] for what in CURVES)
    is_mapped = has_curves and file_reader(read).mapped.keys() & CURVES
    arguments["mapping"] = mapping(read) if is_mapped else None
    arguments |= {"min_rate_bps": option("Lowest user rate", min_rate, "rate") if min_rate else None}

    def work(progress: Progress) -> Iterator[Year]:
        progress("Placing users", 0.01)
        scenario = place.make().with_settings(seed=seed, policy=options.get("policy"))
        yield Year(day(scenario, presets=presets, jobs=1, progress=progress, **arguments), scenario)

    commands = place.commands.copy()
    files = {what: commands.holding(read[what]) for what in CURVES}
    files["mapping"] = commands.holding(read["mapping"]) if is_mapped or place.scenario else None
    own = [word for what in CURVES for word in own_flags(read, what)]
    own += own_flags(read, "source", "scenario") if place.scenario else []
    options |= {"min-rate": min_rate, "seed": seed, "no-presets": not presets}
    commands.add("day", place.path, *flags(files | options), *own, "--report", "report.html")
    is_crowded = not place.scenario and read.get("users", 0) > _MOST_USERS
    is_untouched = all(value is None for value in read.read.values())
    return Plan(work, commands, is_untouched, is_crowded or _is_too_large(place, read["policy"], presets))
