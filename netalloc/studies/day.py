"""A day and a year, hour by hour."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, quote
from netalloc.files.counters.loads import Counters, read_counters
from netalloc.files.counters.power_model import load_model
from netalloc.files.inspection import kind_of
from netalloc.files.prices import amount
from netalloc.files.reading import Files, PathLike, Source, from_path
from netalloc.files.scenarios.fitted import read_fitted, with_fitted
from netalloc.files.scenarios.named import ScenarioLike, as_scenario
from netalloc.files.series import read_curve
from netalloc.files.tables.options import (
    FILES,
    SCENARIO_FILES,
    MappingLike,
    Names,
    Read,
    Rename,
    Where,
    conditions,
    read_sections,
)
from netalloc.files.tables.reader import Reader
from netalloc.metering.models import FittedModel
from netalloc.model import Profile, Scenario, SiteType
from netalloc.model.assumptions import described
from netalloc.model.daily import HOUR_S, HOURS
from netalloc.model.scenario import Objective, tables
from netalloc.oco.checks import whole
from netalloc.policies.registry import PolicyChoice, chosen, maker, options_digest, policy_name, traits
from netalloc.report.day import Day
from netalloc.results.cautions import cautions
from netalloc.sim.run import Progress
from netalloc.studies import day_folder, day_notes, day_shutdown, day_tables
from netalloc.studies.city_plan import limits_of
from netalloc.studies.day_study import Study
from netalloc.studies.demand import Demand, demand_of, hourly
from netalloc.studies.estimate import Found
from netalloc.studies.intervals import checked_seeds
from netalloc.studies.metered import metered
from netalloc.studies.solved import is_steady
from netalloc.studies.what_if import OWN, PRESETS, under, with_radio

_MOST_GROWTH = 1000.0
_NO_WATTS = "TR 38.864 gives no watts, so under its presets a site draws as much as yours when awake and silent."
_NO_SHUTDOWN = "Under the other power models, no carrier is switched off."


def day(
    scenario: ScenarioLike | Files,
    load: Profile | Files | None = None,
    price: Profile | PathLike | Source | None = None,
    *,
    slots: int | None = None,
    seeds: int = 2,
    policy: PolicyChoice | None = None,
    objective: Objective | None = None,
    presets: bool = True,
    baselines: bool = True,
    solve: bool = True,
    shutdown: bool = False,
    min_rate_bps: float | None = None,
    protect: str | Sequence[str] | None = None,
    protect_hours: str | Sequence[str] | None = None,
    max_switches: int | None = None,
    growth: float | None = None,
    radio: str | SiteType | None = None,
    radio_where: Where = None,
    power_model: PathLike | None = None,
    power_scale: float | None = None,
    cells: Files | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    load_is: str | None = None,
    load_column: str | None = None,
    load_time_column: str | Sequence[str] | None = None,
    price_column: str | None = None,
    price_time_column: str | Sequence[str] | None = None,
    price_unit: str | None = None,
    time_zone: str | None = None,
    where: Where = None,
    rename: Rename = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    missing: Names = None,
    mapping: MappingLike = None,
    read: Read = None,
) -> Day:
    """What a day and a year draw, under a policy and its baselines. docs/day.md has the method.

    `scenario` may be an example's name or a path, and `policy` is as for `simulate`.
    The scenario's targets are those of the busy hour. They follow `load`, which `load_is` "traffic" or "utilisation";
    without one, a link follows its own `demand`, or else a measured curve. `price` is for each kWh, and by default the
    scenario's. Either is a profile or a file, and the arguments from `load_column` on are the command's for files.
    `read` gives the scenario, the load or the price its own: {"price": {"sheet": "Tariff"}}.

    Hours that are steady states are solved, unless `solve` is false. Others are simulated until they settle, or for
    `slots` slots. `seeds` give the interval, and `presets` repeats the day under the built-in power models.
    Without `baselines` there is only the policy's own day, which is quicker.
    `shutdown` switches an area's capacity carriers off by the hour, while the 5th-percentile rate keeps `min_rate_bps`
    (5 Mbit/s). `protect`, `protect_hours` and `max_switches` are as for `netalloc.shutdown`.
    `growth` multiplies the traffic, and `radio` is another for the cells that `radio_where` picks, as in
    {"frequency": 2600}. With either, the result is that case, and its `base` is the day without.
    `power_model` is the file of `fit`, for the scenario's cells; or counters may then take its place, with
    their table of `cells`. Counters and a `load` may be a list of files, or a folder.
    `power_scale` gives watts to a model whose meters had no unit.
    `out`, `jobs`, `scheduler` and `progress` are as for `sweep`. The `objective` must be energy.
    """
    reading: dict[str, Any] = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "dates": dates}
    reading |= {"where": where, "rename": rename, "missing": missing}
    sections = read_sections(read)
    own = sections.pop("scenario", {})
    is_metered = bool(power_model) and holds_counters(scenario, mapping, reading | own)
    if is_metered and own:
        sections["counters"] = own
    given = {"load": load, "price": price, "cells": cells, "counters": is_metered}
    if idle := [name for name in sections if not given.get(name) or isinstance(given[name], Profile)]:
        raise InputError(f"read: {quote(idle[0])} is not one of the files that are given.")
    has_files = is_metered or any(one and not isinstance(one, Profile) for one in (load, price))
    if time_zone and not has_files:
        raise InputError("--time-zone is for --load or --price. A scenario's own file takes time_zone beside it.")
    if cells and not is_metered and (load is None or isinstance(load, Profile)):
        raise InputError("--cells goes with counters. Give them in place of the scenario, or as --load.")
    shared = reading if has_files or isinstance(scenario, Scenario) else {}
    files = [*SCENARIO_FILES, "counters"] if is_metered else SCENARIO_FILES
    reader = Reader(files, mapping, sections, time_zone=time_zone, **shared)
    doubts = reader.warnings
    load_choices: dict[str, Any] = {"column": load_column, "time_column": load_time_column}
    price_choices = {"column": price_column, "time_column": price_time_column, "unit": price_unit}
    if power_scale is not None and not power_model:
        raise InputError("--power-scale is for a fitted model. Give --power-model too.")
    if not shutdown and (min_rate_bps is not None or protect or protect_hours or max_switches is not None):
        raise InputError("--min-rate, --protect, --protect-hours and --max-switches are for --shutdown. Give that too.")
    if is_metered:
        if load or growth is not None or radio or policy or shutdown:
            raise InputError(
                "A day from counters is the one that was measured. It takes no load, policy or what-if. To switch its "
                "carriers off, use `netalloc shutdown`."
            )
        counters = read_counters(reader, scenario, cells, **load_choices)  # type: ignore[arg-type]
        priced = _curve(reader, "price", price, HOUR_S, price_choices)
        reader.check_shared()
        return _saved(_from_counters(counters, load_model(power_model or ""), power_scale, priced, doubts), out)
    fitted = read_fitted(power_model, power_scale) if power_model else None
    if not isinstance(scenario, Scenario):  # the reading options are the scenario's, if it is the only file
        scenario = as_scenario(scenario, mapping=mapping, **({} if has_files else reading) | own)  # type: ignore[arg-type]
    scenario, policy = _for_a_day(as_scenario(scenario), policy, objective)
    scenario = with_fitted(scenario, fitted, must_fit=not radio) if fitted else scenario
    slot_s = scenario.settings.slot_s
    if load and not isinstance(load, Profile):
        load_choices |= {"load_is": load_is, "cells": cells}
    load = _curve(reader, "load", load, slot_s, load_choices)
    price = _curve(reader, "price", price, slot_s, price_choices)
    reader.check_shared()
    curves = {what: one for what, one in (("load", load), ("price", price)) if one}
    demand, priced = demand_of(scenario, curves.get("load"), load_is, doubts), curves.get("price", scenario.price)
    prices = _prices(priced, len(demand.values))
    demand = demand._replace(values=demand.values[np.arange(len(prices)) % len(demand.values)])
    plain = _plain(scenario)
    case, changed, what_if = _what_if(plain, demand, growth, radio, radio_where, fitted.kinds if fitted else ())
    for one in (plain, case) if shutdown else ():
        day_shutdown.check(one, solve and is_steady(one, policy))
    limits = limits_of(plain, min_rate_bps, protect, protect_hours, max_switches) if shutdown else None
    others = {name: under(case, name) for name in (PRESETS if presets else ())}
    models = {OWN: case} | {name: one for name, one in others.items() if not _draw_alike(one, case)}
    seeds, slots = checked_seeds(seeds), None if slots is None else whole("slots", slots, 1)
    jobs, sight = None if jobs is None else whole("jobs", jobs, 1), _sight_notes(policy)

    def told(subject: Scenario, found: Mapping[str, Found]) -> Day:
        cells, ours = day_tables.cells(subject, found[OWN]), next(iter(found[OWN].policies.values()))
        day = _tabled(found, priced, prices, [*cautions(study.world_of(subject)), *doubts])
        return replace(
            day,
            notes=(*sight, *day.notes, *day_notes.notes(scenario, curves, demand), *_model_notes(found, shutdown)),
            inputs=day_notes.inputs(scenario, curves, seeds, ours.slots),
            sites=day_tables.sites(cells),
            cells=cells,
            schedule=day_tables.schedule(subject, found[OWN]),
            service=ours.service,
            assumed=tuple(described(subject)),
            doubts=found[OWN].warnings,
            is_steady=not any(link.arrival_bits for link in scenario.links),
        )

    with ExitStack() as stack:
        journal = stored = None
        if out is not None:
            design = {"seeds": seeds, "models": list(models), "slots": slots, "what_if": what_if, "simulate": not solve}
            design |= {"utilisation": demand.is_utilisation, "shutdown": limits and limits.design()}
            design |= {"options": options_digest([policy])}
            kept = plain.model_copy(update={"settings": plain.settings.replace(slots=slots)})
            journal = stack.enter_context(day_folder.opened(Path(out), kept, demand.values, design))
            stored = day_folder.earlier(journal, list(models), seeds) if day_folder.is_earlier(Path(out)) else None
        finish = day_folder.Runs(jobs, scheduler, progress, journal)
        study = Study(case, policy, seeds, slots, solve, finish, progress, baselines, limits)
        found = told(case, stored or {name: study.of(name, one, changed, name == OWN) for name, one in models.items()})
        if what_if:
            found = replace(found, base=told(plain, {OWN: study.of("base", plain, demand, True)}), what_if=what_if)
        return _saved(found, None if stored else out)


def holds_counters(given: object, mapping: MappingLike, reading: Mapping[str, Any]) -> bool:
    """Else it is a scenario: itself, an example's name, a TOML file, or a table whose headings are those of links."""
    if isinstance(given, Scenario):
        return False
    if not isinstance(given, str | PurePath | Source):  # several files
        return True
    if not isinstance(given, Source) and not Path(given).exists():
        return False
    if not isinstance(given, Source) and Path(given).is_dir():
        return True
    try:
        return kind_of(from_path(given), Reader([], **reading)) != "links"
    except InputError:
        return "links" not in Reader(FILES, mapping).mapped


def _sight_notes(policy: PolicyChoice) -> list[str]:
    name, found = policy_name(policy), traits(policy)
    if not found.deployable:
        return [f"{name} knows the future. It is a limit, not a policy that can be deployed."]
    return [f"{name} sees each slot's channel before it decides."] * found.sees_present


def _model_notes(models: Collection[str], shutdown: bool) -> list[str]:
    return [_NO_WATTS] * ("nr-cat1" in models) + [_NO_SHUTDOWN] * (shutdown and len(models) > 1)


def _saved(found: Day, out: PathLike | None) -> Day:
    if out is not None:
        day_folder.save(found, Path(out))
    return found


def _prices(price: Profile | None, hours: int) -> Floats:
    """Over its own day or week, or over so many `hours` if those are more."""
    prices = hourly(price) if price else np.full(HOURS, np.nan)
    return np.resize(prices, max(hours, len(prices)))


def _tabled(found: Mapping[str, Found], price: Profile | None, prices: Floats, warnings: list[str]) -> Day:
    """`found` is by power model."""
    week, unit = day_tables.week(found[OWN], prices), price.unit if price else ""
    return Day(
        table=day_tables.policies(found[OWN], week),
        hours=day_tables.hours(week),
        models=day_tables.models(found, len(prices)),
        unit=unit,
        notes=found[OWN].notes,
        warnings=tuple(dict.fromkeys([*warnings, *found[OWN].warnings])),
        is_carbon="carbon" in amount(unit)[1],
        week=week if len(prices) > HOURS else pd.DataFrame(),
        solved=tuple(model for model, one in found.items() if one.is_solved),
    )


def _from_counters(
    counters: Counters, model: FittedModel, scale: float | None, price: Profile | None, doubts: list[str]
) -> Day:
    found, units = metered(counters, model, scale, len(_prices(price, HOURS)))
    (ours,) = found.policies.values()
    day = _tabled({OWN: found}, price, _prices(price, len(ours.hours)), [*doubts, *counters.table.notes[1:]])
    return replace(day, sites=units, inputs={"scenario": PurePath(counters.name).name}, is_steady=True)


def _curve(
    reader: Reader, what: str, given: Profile | Files | None, slot_s: float, choices: Mapping[str, Any]
) -> Profile | None:
    """The "load" or the "price", from its files if it is no profile. `choices` are for reading those."""
    if given and not isinstance(given, Profile):
        return read_curve(reader, what, given, slot_s, **choices)
    if idle := [key.replace("_", "-") for key, value in choices.items() if value]:
        raise InputError(f"--{what}-{idle[0]} is for a file. Give --{what} too.")
    return given if isinstance(given, Profile) else None


def _for_a_day(
    scenario: Scenario, policy: PolicyChoice | None, objective: Objective | None
) -> tuple[Scenario, PolicyChoice]:
    scenario, policy = chosen(scenario.with_settings(objective=objective), policy, None)
    if scenario.settings.objective != "energy":
        raise InputError(
            "A day is the least energy that carries each hour's targets, and this scenario's objective is throughput. "
            "Give --objective energy, if its targets are the busy hour's traffic."
        )
    maker(policy, scenario)
    return scenario, policy


def _plain(scenario: Scenario) -> Scenario:
    """Without what changes with time."""
    links = scenario.links
    if any(link.demand for link in links):
        links = tuple(link.model_copy(update={"demand": None}) for link in links)
    return scenario.model_copy(update={"links": links, "events": (), "price": None, "area": scenario.area})


def _draw_alike(one: Scenario, other: Scenario) -> bool:
    ours, theirs = tables(one), tables(other)
    return ours.carriers == theirs.carriers and all(map(np.array_equal, ours.power, theirs.power))


def _what_if(
    scenario: Scenario,
    demand: Demand,
    growth: float | None,
    radio: str | SiteType | None,
    where: Where,
    kinds: Sequence[SiteType],
) -> tuple[Scenario, Demand, str]:
    """The case, and that in words."""
    words = []
    if growth is not None:
        if not (isinstance(growth, int | float) and 0 < growth <= _MOST_GROWTH):
            raise InputError(f"The growth multiplies the traffic: 1.3 is 30% more. It cannot be {quote(growth)}.")
        demand, words = demand._replace(growth=float(growth)), [f"{growth:g} times the traffic"]
    if radio:
        scenario, cells = with_radio(scenario, radio, where, kinds)
        picked = ", ".join(f"{name} = {' or '.join(values)}" for name, values in conditions(where).items())
        words.append(f"the radio {radio} in {count(cells, 'cell')}" + f" ({picked})" * bool(picked))
    elif where:
        raise InputError("--radio-where picks the cells that get another radio. Give --radio too.")
    return scenario, demand, " and ".join(words)
