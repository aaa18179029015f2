"""A day and a year: from a site list and its assumptions, or from a scenario."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

from netalloc.dashboard.inputs import File, Files, Key, Reader, Wanted
from netalloc.dashboard.plans.links import example
from netalloc.dashboard.plans.plan import MOST_WORK, Commands, Plan, flags
from netalloc.dashboard.plans.sources import listed, main_of, opened, own_flags, reading, single
from netalloc.errors import quote
from netalloc.files.inspection import kind_of
from netalloc.files.quantities import option
from netalloc.files.reading import Source
from netalloc.files.scenarios import site_columns
from netalloc.files.scenarios.curves import Curve, read_curves
from netalloc.files.scenarios.entries import Findings
from netalloc.files.scenarios.examples import FOLDER
from netalloc.files.scenarios.load import read_scenario
from netalloc.files.scenarios.site_list import site_fields
from netalloc.files.tables.selection import dialect_of, rows_where
from netalloc.files.tables.table import Dialect, Table
from netalloc.model import Area, Cell, Scenario, Settings
from netalloc.model.daily import HOURS, DayCurve
from netalloc.policies.registry import steady_power
from netalloc.report.day import Day
from netalloc.sim.run import Progress
from netalloc.studies.day import day
from netalloc.studies.hours import long_enough
from netalloc.studies.size import paths
from netalloc.studies.solved import is_steady

TOWN = "made-up-town"
CURVES = {"load": ("load-column", "load-time-column"), "price": ("price-column", "price-time-column", "price-unit")}
MOST_CELLS = 6000  # about a minute, and a gigabyte
_MOST_SIMULATED_CELLS, _MOST_USERS, _MOST_CHOICES = 100, 20_000, 30


class Picker(NamedTuple):
    """A column that sorts a list's rows into a few kinds, with those that are left by the picks before it."""

    key: Key
    header: str
    values: list[str]
    value: str | None
    is_operator: bool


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
    found = read["kind"] or kind_of(read.step(_source), dialect_of(**_form(read)))
    return "scenario" if found == "scenario" else "sites"


def _site_table(read: Reader) -> Table:
    return site_columns.read_site_table(read.step(_source), dialect_of(**_form(read)))


def pickers(read: Reader) -> list[Picker]:
    """The operator's first. A pick names rows, so each list has its own."""
    rows = table = read.step(_site_table).copy()
    operators, found = site_columns.operators(table), []
    for at, header in sorted(enumerate(table.headers), key=lambda pair: pair[0] not in operators):
        kinds = len(table.labels(at)[1])
        if site_columns.is_known(header) or header in table.picked or "=" in header or not 1 < kinds <= _MOST_CHOICES:
            continue
        key, values = ("pick", table.name, header), sorted(filter(None, rows.labels(at)[1]))
        value = read[key] or (values[0] if at in operators and not read["source"] else None)
        found.append(Picker(key, header, values, value, at in operators))
        rows = rows_where(rows, ((header, value),), may_be_empty=True) if value else rows
    return found


def _from_sites(read: Reader) -> Network:
    form, picks, commands = _form(read), read.step(pickers), Commands()
    if picks and picks[0].is_operator and not picks[0].value:
        raise Wanted(f"The list holds several operators. Pick one under {quote(picks[0].header)}.")
    form["where"] = [*form["where"], *(f"{one.header}={one.value}" for one in picks if one.value)]
    indoor = None if read["indoor"] is None else f"{read['indoor']:.12g}%"
    assumed = read.given("users", "environment", "seed") | (
        {"load": read["busy-load"]} if read["busy-load"] is not None else {}
    )
    area = Area(**assumed, indoor_share=option("Users indoors", indoor, "share") if indoor else None)
    fields = site_fields(read.step(_source), dialect_of(**form), area, read["bands"], read["radio"])
    sites = commands.holding(read["source"] or _town())
    path = "city.toml" if "city.cells.csv" not in commands.files else "town.toml"
    options = {"sites": sites} | form | assumed | {"indoor": indoor} | read.given("bands", "radio")
    commands.add("new", path, *flags({name: value for name, value in options.items() if name != "dates"}))
    return Network(lambda: Scenario(**fields), fields["cells"], fields["warnings"], commands, path)


def network(read: Reader) -> Network:
    if (found := read.step(kind)) == "sites":
        return _from_sites(read)
    commands = Commands()
    if found == "example":
        scenario, path = example(read["source"]), read["source"]
    else:
        scenario = read_scenario(read.step(_source), dialect_of(**_form(read)), Findings())
        path = commands.holding(read["source"], main_of(read["source"]))
    return Network(lambda: scenario, list(scenario.cells), scenario.warnings, commands, path, scenario)


def curve(read: Reader, what: str) -> Curve | None:
    source = single(read, what)
    return Curve(source, *(read[key] for key in CURVES[what])) if source else None


def _curve_options(read: Reader) -> dict[str, Any]:
    keys = [key for what, own in CURVES.items() if read[what] for key in own]
    return read.given(*keys, *["time-zone"] * bool(keys), *["load-is"] * bool(read["load"]))


def curves(read: Reader) -> Curves:
    """The day reads them again. This finds their faults before it is run."""
    files, warnings = {what: one for what in CURVES if (one := curve(read, what))}, list[str]()
    options = _curve_options(read)
    load = read_curves(files, Dialect(), Settings().slot_s, options.get("time-zone"), warnings).get("load")
    by_heading = "utilisation" if isinstance(load, DayCurve) and load.is_utilisation else "traffic"
    return Curves(warnings, options.get("load-is", by_heading) == "utilisation")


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
    arguments |= {"min_rate_bps": option("Lowest user rate", min_rate, "rate") if min_rate else None}

    def work(progress: Progress) -> Iterator[Year]:
        progress("Placing users", 0.01)
        scenario = place.make().with_settings(seed=seed, policy=options.get("policy"))
        yield Year(day(scenario, presets=presets, jobs=1, progress=progress, **arguments), scenario)

    commands = place.commands.copy()
    files = {what: commands.holding(read[what]) for what in CURVES}
    own = [word for what in CURVES for word in own_flags(read, what)]
    own += own_flags(read, "source", "scenario") if place.scenario else []
    options |= {"min-rate": min_rate, "seed": seed, "no-presets": not presets}
    commands.add("day", place.path, *flags(files | options), *own, "--report", "report.html")
    is_crowded = not place.scenario and read.get("users", 0) > _MOST_USERS
    is_untouched = all(value is None for value in read.read.values())
    return Plan(work, commands, is_untouched, is_crowded or _is_too_large(place, read["policy"], presets))
