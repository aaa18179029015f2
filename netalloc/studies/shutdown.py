"""Carrier shutdown, replayed on an operator's counters, beside today's practice and foresight."""

import fnmatch
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Bools, Floats, Ints
from netalloc.baselines.shutdown import night_window, tuned_thresholds, with_foresight
from netalloc.control.shutdown.controller import checked_limit, play
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.counters.draws import draws_of
from netalloc.files.counters.frames import Grid, by_cell
from netalloc.files.counters.loads import Counters, read_counters
from netalloc.files.counters.sectors import sectors_of
from netalloc.files.prices import amount
from netalloc.files.reading import Files, PathLike, Source
from netalloc.files.results.counters import SHUTDOWN_FILES, check_places, save_shutdown
from netalloc.files.scenarios.examples import FOLDER
from netalloc.files.series import read_curve
from netalloc.files.tables.options import MappingLike, Names, Read, Rename, Where, as_names
from netalloc.files.tables.reader import Reader
from netalloc.model import Profile
from netalloc.model.daily import HOUR_S, by_hour, one_day
from netalloc.report.shutdown import FORESIGHT, NIGHT, OURS, THRESHOLDS, Shutdown
from netalloc.sim.replay import Replay
from netalloc.sim.sectors import CONGESTED, Options, Sectors
from netalloc.sim.switching import DAY_S, rules_of
from netalloc.units import duration, percent

EXAMPLE = FOLDER / "made-up-sectors.counters.csv"
_LIMITS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05)  # that a report draws
_LAX = 0.2  # a limit that was more likely meant as a percentage


def shutdown(
    counters: Files | None = None,
    max_congestion: float = 0.01,
    *,
    cells: Files | None = None,
    power_model: PathLike | Source | None = None,
    power_scale: float | None = None,
    price: Profile | PathLike | Source | None = None,
    price_column: str | None = None,
    price_time_column: Names = None,
    price_unit: str | None = None,
    protect: str | Sequence[str] | None = None,
    protect_hours: str | Sequence[str] | None = None,
    max_switches: int | None = None,
    trade_off: bool = False,
    out: PathLike | None = None,
    report: PathLike | None = None,
    time_column: str | Sequence[str] | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    where: Where = None,
    rename: Rename = None,
    missing: Names = None,
    mapping: MappingLike = None,
    read: Read = None,
) -> Shutdown:
    """Replay `counters` in order, and before each step choose the carriers that are off, knowing only earlier steps.

    It saves what it can while at most the share `max_congestion` of the sector-steps are congested. With no file, it
    replays a made-up example. docs/shutdown.md has the columns and the method. `counters` may be a list of files or a
    folder, and `cells` is a table of each cell's site, sector and band, for counters that lack them.

    `power_model` is the file that `fit` wrote, and `power_scale` is for one whose meters had no unit. With a `price`
    for each kWh, as a file or a profile, it saves cost or carbon. `protect` names cells, sectors or sites that stay on,
    with `*` for any text. In `protect_hours`, such as "7-9", all stay on. `max_switches` is for each carrier and date.
    `trade_off` repeats the replay at other limits, as a report does.
    `out` is a folder for the tables, and `report` an HTML file. The other options are for reading the files, as
    for `fit`.

        found = netalloc.shutdown("counters.csv", 0.01, protect="HOSPITAL-*", max_switches=4)
        print(found.policies, found.sites)
    """
    limit = checked_limit(max_congestion)
    check_places(SHUTDOWN_FILES, out, report)
    rules = rules_of(int(HOUR_S), as_names(protect_hours), max_switches)  # so that a slip shows before a long read
    price_file = None if isinstance(price, Profile) else price
    if not price_file and (price_column or price_time_column or price_unit):
        raise InputError("--price-column, --price-time-column and --price-unit are for a file. Give --price too.")
    files = ["counters", *(name for name, file in (("cells", cells), ("price", price_file)) if file)]
    form = {"encoding": encoding, "decimal": decimal, "dates": dates, "missing": missing}
    reader = Reader(files, mapping, read, where=where, rename=rename, time_zone=time_zone, **form)
    warnings = reader.warnings
    assumed: list[str] = []
    if counters is None:
        warnings.append("This is the bundled example. Its sites and their loads are made up.")
    if limit >= _LAX:
        warnings.append(
            f"The limit is {percent(limit)} of the sector-steps. If {limit:g}% was meant, give {limit / 100:g}."
        )
    if not (price is None or isinstance(price, Profile)):
        choices = {"column": price_column, "time_column": price_time_column, "unit": price_unit}
        price = read_curve(reader, "price", price, HOUR_S, **choices)
    loads = read_counters(
        reader, EXAMPLE if counters is None else counters, cells, sheet=sheet, time_column=time_column
    )
    reader.check_shared()
    carriers = sectors_of(loads)
    carriers = carriers.assign(
        protected=protected_of(carriers, as_names(protect)),
        **draws_of(loads, power_model, power_scale, assumed, warnings)._asdict(),
    )
    grid, step_s = loads.grid, loads.grid.clock.step_s
    rules = rules_of(step_s, as_names(protect_hours), rules.max_switches)
    starts_s = grid.clock.times_s - step_s * grid.at_end
    replay = Replay(Sectors(carriers), rules, by_cell(loads.load), starts_s, _prices(price, starts_s, step_s))
    warnings += _doubts(loads, replay)
    assumed += _assumptions(replay, as_names(protect_hours), bool(price))

    off, queue = play(replay, limit)
    thresholds, by_thresholds = tuned_thresholds(replay, limit)
    schedules = {OURS: off, NIGHT: night_window(replay), THRESHOLDS: by_thresholds}
    schedules[FORESIGHT] = with_foresight(replay, limit)
    savings = _by_cell(replay, carriers, off)
    policies, over_time = _compared(replay, schedules)
    policies.insert(2, "saved_share", policies["saved_kwh"] / savings["always_on_kwh"].sum())
    policies["within_limit"] = policies["congested_steps"] <= replay.allowed(limit)
    unpriced = {} if price else {"saved_cost": np.nan}
    stamps = grid.stamps
    found = Shutdown(
        policies=policies.assign(**unpriced),
        cells=savings.assign(**unpriced),
        sites=_by_site(savings).assign(**unpriced),
        schedule=_schedule(grid, replay.sectors.on(off)),
        congested=_congested(replay, stamps, off),
        over_time=pd.DataFrame({"time": stamps, "queue": queue} | over_time),
        trade_off=_trade_off(replay, limit).assign(**unpriced) if report or trade_off else None,
        max_congestion=limit,
        step_s=step_s,
        stamps_are_ends=grid.at_end,
        thresholds=thresholds._asdict(),
        unit=price.unit if price else None,
        is_carbon=bool(price and "carbon" in amount(price.unit)[1]),
        assumptions=tuple(assumed),
        notes=tuple(reader.notes),
        warnings=tuple(warnings),
    )
    save_shutdown(found, out, report)
    return found


def protected_of(cells: pd.DataFrame, patterns: Sequence[str]) -> Bools:
    protected = np.zeros(len(cells), bool)
    for pattern in patterns:
        fits = re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match  # a name may hold brackets
        named = cells[["cell", "sector", "site"]].map(lambda name, fits=fits: bool(fits(name))).any(axis=1).to_numpy()
        if not named.any():
            raise InputError(
                f"protect: no cell, sector or site is called {quote(pattern)}. The cells are {listing(cells['cell'])}."
            )
        protected |= named
    return protected


def _prices(price: Profile | None, starts_s: Ints, step_s: int) -> Floats:
    """The mean in each step."""
    if price is None:
        return np.ones(len(starts_s))
    edges_s = starts_s[0] % DAY_S + step_s * np.arange(len(starts_s) + 1)
    return np.diff(one_day(by_hour(price)).total(edges_s, 1)) / step_s


def _doubts(counters: Counters, replay: Replay) -> list[str]:
    name, grid, sectors, doubts = counters.name, counters.grid, replay.sectors, []
    if not replay.judged.any():
        raise InputError(f"{name}: no sector that could switch ever has a load for all its carriers at once.")
    counted = np.count_nonzero(~np.isnan(replay.load), axis=0)[sectors.of_cell].sum()
    if lone := int(np.count_nonzero(counters.load.notna()) - counted):
        doubts.append(
            f"{name}: {count(lone, 'row')} ({percent(lone / len(grid.places))}) are of a step in which another carrier "
            "of the sector has no load. They are in the schedule, but count for neither energy nor congestion."
        )
    if grid.clock.step_s > HOUR_S:
        doubts.append(f"{name}: a mean over {duration(grid.clock.step_s)} hides congestion in its busiest hour.")
    if grid.in_utc:
        doubts.append(f"{name}: its nights and its hours are taken in UTC. Give --time-zone for local ones.")
    if not grid.dated:
        doubts.append(f"{name}: its times have no dates, so they are written as from midnight on 1 January 1970.")
    if counters.modes:
        doubts.append(f"{name}: savings are against every carrier on, not against {listing(counters.modes)} as it ran.")
    return doubts


def _assumptions(replay: Replay, hours: Sequence[str], is_priced: bool) -> list[str]:
    most, sectors = replay.rules.max_switches, count(int(np.count_nonzero(replay.sectors.carriers)), "sector")
    lacking = np.isnan(replay.load).mean()
    return [
        *[f"{percent(lacking)} of the sector-steps lack counters. Energy and savings are for the rest alone."]
        * bool(lacking),
        "The traffic of a carrier that is off moves to those left on in its sector, needs as much spectrum there, and "
        "draws power there. They cover its users, neighbours do not notice, and a switch costs nothing.",
        f"A sector is congested in a step if a carrier is off and its demand passes {CONGESTED:.0%} of the bandwidth "
        f"left on. The limit is on the {sectors} with a carrier to switch. The lowest band stays on.",
        *[f"All carriers stay on in the hours {', '.join(hours)}."] * bool(hours),
        *[f"A carrier switches at most {most} times a day, except with foresight."] * bool(most),
        *["Every day has the same prices, and each is known before its hour."] * is_priced,
    ]


def _kwh(replay: Replay) -> float:
    """Of a watt for a step."""
    return replay.rules.step_s / 3.6e6


def _by_cell(replay: Replay, cells: pd.DataFrame, off: Options) -> pd.DataFrame:
    sums = pd.DataFrame(replay.by_cell(off))
    return cells.assign(
        switchable=replay.sectors.switchable,
        always_on_kwh=sums["always_on_w"] * _kwh(replay),
        saved_kwh=sums["saved_w"] * _kwh(replay),
        saved_cost=sums["priced_w"] * _kwh(replay),
        off_share=sums["off"] / sums["steps"],
        switches_a_day=sums["switches"] / sums["steps"] * DAY_S / replay.rules.step_s,
    )


def _by_site(cells: pd.DataFrame) -> pd.DataFrame:
    sites = cells.assign(cells=1).groupby("site")[["cells", "always_on_kwh", "saved_kwh", "saved_cost"]].sum()
    return sites.assign(saved_share=sites["saved_kwh"] / sites["always_on_kwh"]).reset_index()


def _compared(replay: Replay, schedules: dict[str, Options]) -> tuple[pd.DataFrame, Any]:
    """A row for each policy, and the columns by step of the first."""
    outcomes, judged = replay.outcomes(*schedules.values()), np.count_nonzero(replay.judged, axis=1)
    carriers = int(replay.judged.sum(axis=0) @ replay.sectors.carriers)
    rows = (
        {
            "policy": name,
            "saved_kwh": one.saved_w.sum() * _kwh(replay),
            "saved_cost": (one.saved_w * replay.prices).sum() * _kwh(replay),
            "off_share": one.off.sum() / carriers,
            "switches_a_day": one.switches.sum() / carriers * DAY_S / replay.rules.step_s,
            "congested_steps": one.congested.sum(),
            "congested_share": one.congested.sum() / judged.sum(),
        }
        for name, one in zip(schedules, outcomes, strict=True)
    )
    first = outcomes[0]
    by_step = {"sectors": judged, "congested": first.congested, "carriers_off": first.off}
    return pd.DataFrame(rows), by_step | {"saved_kwh": first.saved_w * _kwh(replay)}


def _trade_off(replay: Replay, own: float) -> pd.DataFrame:
    def at(limit: float) -> pd.DataFrame:
        schedules = {OURS: play(replay, limit)[0], THRESHOLDS: tuned_thresholds(replay, limit)[1]}
        table = _compared(replay, schedules | {FORESIGHT: with_foresight(replay, limit)})[0]
        return table[["policy", "saved_kwh", "saved_cost", "congested_share"]].assign(max_congestion=limit)

    return pd.concat(map(at, sorted({*_LIMITS, own})), ignore_index=True)


def _schedule(grid: Grid, on: Bools) -> pd.DataFrame:
    """A row for each of the file's, in its order."""
    cell, step = np.divmod(grid.places, len(grid.times_s))
    columns = {
        "time": grid.stamps.take(step),
        "cell": pd.Categorical.from_codes(cell, grid.keys.index.rename(None)),
        "on": on[step, cell],
    }
    return pd.DataFrame(columns, copy=False)


def _congested(replay: Replay, stamps: pd.DatetimeIndex, off: Options) -> pd.DataFrame:
    sectors = replay.sectors
    step, sector = np.nonzero(sectors.congested(off, replay.load))
    columns = {
        "time": stamps.take(step),
        "sector": pd.Categorical.from_codes(sector, pd.Index(sectors.names)),
        "load": (replay.load[step, sector] / sectors.left[sectors.first[sector] + off[step, sector]]).round(6),
    }
    return pd.DataFrame(columns)
