"""A power model from an operator's counters and meters, judged on days that it was not fitted on."""

import datetime
from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.counters.records import Records, read_records
from netalloc.files.reading import Files, PathLike
from netalloc.files.results.counters import FIT_FILES, check_places, save_fit
from netalloc.files.scenarios.examples import FOLDER
from netalloc.files.tables.options import MappingLike, Names, Read, Rename, Where
from netalloc.files.tables.reader import Reader
from netalloc.metering import findings
from netalloc.metering.activity import Activity
from netalloc.metering.clock import Clock
from netalloc.metering.judging import judge, unit_errors
from netalloc.metering.models import Draw, FittedModel
from netalloc.metering.offset import find_offset, possible_offsets
from netalloc.metering.pairing import COVERED, Metered, paired
from netalloc.metering.pooling import Pool, pool
from netalloc.metering.regression import plausible, weigh
from netalloc.report.fit import MOST_KINDS, Fit
from netalloc.sim.switching import DAY_S
from netalloc.units import duration

EXAMPLE = {part: FOLDER / f"made-up-radios.{part}.csv" for part in ("counters", "meters", "cells")}
_FITTED_SHARE = 0.75  # of the readings, unless the user names a day


def fit(
    counters: Files | None = None,
    meters: Files | None = None,
    cells: Files | None = None,
    *,
    until: datetime.date | str | None = None,
    offset_s: float | None = None,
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
) -> Fit:
    """Fit draw = idle + load term × load + Σ mode term × share of the time in that mode, for each unit and kind.

    `counters` has a row for each cell and time, `meters` for each unit and time, and `cells` for each cell. Each may
    be a file, a list of files or a folder. With no files, it fits a made-up example.
    docs/counters.md has the columns and the method.

    Only readings up to the end of the day `until` are fitted, and the rest judge the model. By default the last
    quarter judge it, and it is then fitted again on all. `offset_s` is what must be added to a reading's stamp to find
    its counters, and is by default found from the data. `out` is a folder for the model and the tables, and `report`
    an HTML file. The other options apply to each file that they fit, and `read` gives one file its own:
    {"meters": {"sheet": "kWh"}}. `missing` and `mapping` are as for `load_scenario`.

        found = netalloc.fit("counters.csv", "meters.csv", "cells.csv", until="2024-03-21")
        print(found.errors, found.kinds)
    """
    is_example = counters is None and meters is None and cells is None
    if is_example:
        counters, meters, cells = EXAMPLE.values()
    if counters is None or meters is None:
        raise InputError("A fit needs counters and meters, as in: netalloc fit counters.csv --meters meters.csv")
    until_s = None if until is None else _end_of_day_s(until)
    check_places(FIT_FILES, out, report)
    form = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "dates": dates, "missing": missing}
    choices = {"where": where, "rename": rename, "time_column": time_column, "time_zone": time_zone}
    files = ["counters", "meters", "cells"] if cells else ["counters", "meters"]
    records = read_records(Reader(files, mapping, read, **form, **choices), counters, meters, cells)
    if is_example:
        records.warnings.append("This is the bundled example. Its radios, counters and meters are made up.")
    found = _fit(records, until_s, offset_s)
    save_fit(found, out, report)
    return found


def _end_of_day_s(day: datetime.date | str) -> int:
    try:
        date = day if isinstance(day, datetime.date) else datetime.date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError(f"until: {quote(day)} is not a date. Write one as 2024-01-31.") from None
    return (date.toordinal() - datetime.date(1970, 1, 1).toordinal() + 1) * DAY_S


def _day(time_s: int) -> str:
    return str(np.datetime64(int(time_s) // DAY_S, "D"))


def _span(clock: Clock) -> str:
    return f"from {_day(clock.start_s)} to {_day(clock.times_s[-1])}"


def _split(records: Records, activity: Activity, draws: Floats, until_s: int | None) -> tuple[int, bool]:
    """The first step that is held out, and whether the model is then to be fitted again on all."""
    times_s = activity.clock.times_s
    readings = np.count_nonzero(~np.isnan(draws) & (activity.coverage > COVERED), axis=0)
    if not readings.any():
        raise InputError(
            f"No reading has its unit's counters at the same time. The counters run {_span(records.activity.clock)}, "
            f"and the meters {_span(records.metered.clock)}. Check the dates, and whether their day or month is first."
        )
    if until_s is not None:
        if not readings[times_s < until_s].any():
            raise InputError(f"until: no reading is that early. The first is of {_day(times_s[readings > 0][0])}.")
        if readings[times_s >= until_s].any():
            return int(np.searchsorted(times_s, until_s)), False
        records.warnings.append("No reading comes after --until, so the last days before it were held out to judge.")
    by_day = pd.Series(readings).groupby(times_s // DAY_S).sum()
    if len(by_day := by_day[by_day > 0]) < 2:
        raise InputError("The readings that have counters are all of one day. Give two or more, so that one can judge.")
    last_day = by_day.index[int((by_day.cumsum() / by_day.sum() - _FITTED_SHARE).abs().iloc[:-1].argmin())]
    return int(np.searchsorted(times_s, (last_day + 1) * DAY_S)), True


def _draws(records: Records) -> Metered:
    meters, readings = records.meters, records.metered.values
    draws = plausible(readings * meters.draw_per_reading)
    if (wild := np.isnan(draws) & ~np.isnan(readings)).any():
        units = records.radios["unit"].iloc[np.flatnonzero(wild.any(axis=1))]
        records.warnings.append(
            f"{meters.name}: left out {count(int(wild.sum()), 'reading')} that no radio could draw: 0, negative, huge, "
            f"or of a meter too coarse for its step. See {listing(units, 3)}."
        )
    if np.isnan(draws).all():
        raise InputError(
            f"{meters.name}: for the units of the counters, it has no readings above 0, or only a count now and then. "
            "A coarse meter needs longer steps."
        )
    return records.metered._replace(values=draws)


def _offset_s(records: Records, draws: Metered, until_s: int | None, given_s: float | None) -> int:
    activity = records.activity
    if given_s is not None:
        nearest, step_s = possible_offsets(activity, draws)[0], min(activity.clock.step_s, draws.clock.step_s)
        if not abs(given_s) < 366 * DAY_S or (given_s - nearest) % step_s:
            raise InputError(
                f"An offset of {given_s:g} s does not bring the files' steps into line. "
                f"Give {duration(nearest)} plus a multiple of {duration(step_s)}, and less than a year."
            )
        return int(given_s)
    if until_s is not None:
        draws = draws._replace(values=np.where(draws.clock.times_s < until_s, draws.values, np.nan))
    offset = find_offset(activity, draws)
    if not offset.is_clear:
        records.warnings.append(
            "No offset between the clocks, of up to a day, fits clearly better than the others. If the error is large, "
            "check that the files are of the same units and days, or give --offset."
        )
    return offset.seconds


def _pool(records: Records, activity: Activity, draws: Floats) -> Pool:
    radios = records.radios
    nested = (["cells"], ["kind"], ["kind", "configuration"])
    found = pool(weigh(activity, draws), [np.asarray(radios.groupby(names).ngroup(), np.int64) for names in nested])
    if not found.tells[:, 1].any():
        raise InputError(
            f"No unit's readings tell what load adds to its draw: {found.evidence.readings.sum():,} are there to fit, "
            "and they are too few, too noisy, or their loads too alike. Give more days, and check that the files are "
            "of the same units."
        )
    return found


def _doubt(records: Records, found: Pool) -> None:
    """Terms that the meters hardly tell apart still predict well, so the error does not show this."""
    for one, other in findings.modes_together(found, records.modes):
        records.warnings.append(f"{quote(one)} and {quote(other)} mostly come together. Trust their sum, not each.")
    if kinds := findings.entangled_kinds(found, records.radios):
        records.warnings.append(
            f"In {listing(kinds)}, a saving mode follows the load so closely that their terms are uncertain. "
            "They hold only while the mode is used as it was."
        )


def _fit(records: Records, until_s: int | None, given_s: float | None) -> Fit:
    metered = _draws(records)
    offset_s = _offset_s(records, metered, until_s, given_s)
    activity, draws = paired(records.activity, metered, offset_s)
    cut, refitted = _split(records, activity, draws, until_s)
    judged = _pool(records, activity.during(slice(cut)), draws[:, :cut])
    final = _pool(records, activity, draws) if refitted else judged
    _doubt(records, final)

    radios, has_unit, expected = records.radios, bool(records.meters.unit), activity.draw(judged.terms)
    model = FittedModel(
        has_unit=has_unit,
        per=records.per,
        modes=tuple(compress(records.modes, findings.known_modes(final))),
        kinds=findings.kind_draws(final, radios, records.shut),
        units=findings.unit_draws(final, radios, records.shut),
    )
    by_unit = findings.against_like(final, records.activity), unit_errors(expected[:, cut:], draws[:, cut:])
    modes = findings.mode_savings(final, records.activity, records.modes)
    return Fit(
        model=model,
        errors=judge(judged, activity.during(slice(cut, None)), draws[:, cut:], radios["cells"].to_numpy(), has_unit),
        units=pd.concat([_table(model, model.units).rename(columns={"name": "unit"}), *by_unit], axis=1),
        kinds=_table(model, model.kinds)
        .assign(name=radios.groupby("kind").size().to_numpy())
        .rename(columns={"name": "units"}),
        modes=modes.assign(saved=modes["saved"] / (1000 if has_unit else 1), saved_unit="kWh" * has_unit),
        over_time=findings.over_time(activity.clock, expected, draws),
        by_load=findings.draw_by_load(final, activity, draws, radios["kind"], MOST_KINDS),
        predictions=_predictions(records, activity.clock, activity.draw(final.terms) if refitted else expected),
        offset_s=offset_s,
        step_s=activity.clock.step_s,
        judged_from=_day(activity.clock.times_s[cut]),
        refitted=refitted,
        notes=tuple(records.notes),
        warnings=tuple(records.warnings),
    )


def _table(model: FittedModel, draws: Sequence[Draw]) -> pd.DataFrame:
    table = pd.DataFrame(map(vars, draws)).astype({"shutdown": float})
    modes = pd.DataFrame(table.pop("modes").tolist(), columns=[f"mode {name}" for name in model.modes])
    return pd.concat([table, modes], axis=1).assign(draw_unit="W" * model.has_unit)


def _predictions(records: Records, clock: Clock, predicted: Floats) -> pd.DataFrame:
    """A row for each unit and step that has counters, in the meters' own unit."""
    meters, there = records.meters, ~np.isnan(predicted)
    readings = 1 if meters.is_power else clock.step_s // meters.grid.clock.step_s  # that add up to one step's
    units = np.repeat(np.arange(len(there), dtype=np.int32), there.sum(axis=1))
    columns = {
        "time": np.broadcast_to(clock.times_s.astype("datetime64[s]"), there.shape)[there],
        "unit": pd.Categorical.from_codes(units, pd.Index(records.radios["unit"])),
        "measured": (records.metered.on(clock)[there] * readings).round(9),
        "predicted": (predicted[there] * (readings / meters.draw_per_reading)).astype(np.float32),
    }
    table = pd.DataFrame(columns, copy=False)
    return table.assign(time=table["time"].dt.tz_localize("UTC")) if meters.grid.in_utc else table
