"""A day's load or price from a file of its own, by the hour of the file's clock."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing, printable, quote
from netalloc.files.profiles.clock import own_offsets_s, wall_clock_s
from netalloc.files.profiles.counters import held
from netalloc.files.profiles.series import Series
from netalloc.files.profiles.timeline import zone_rules
from netalloc.files.profiles.value_headings import names_the_other
from netalloc.files.reading import Source
from netalloc.files.scenarios.attachments import Attachments
from netalloc.files.scenarios.entries import Findings
from netalloc.files.scenarios.origin import origin
from netalloc.files.tables.encoding import naming_the_encoding
from netalloc.files.tables.table import Dialect
from netalloc.model import Profile
from netalloc.model.daily import (
    DAY_S,
    HOUR_S,
    HOURS,
    NO_HOURS,
    THURSDAY_S,
    WEEK,
    DayCurve,
    by_hour,
    folding,
    lacks_hours,
    span_s,
)
from netalloc.units import number

_UTILISATION = re.compile(r"(?i)util|prb|occup|auslastung")
_SECTIONS = {"load": "demand", "price": "price"}


class Curve(NamedTuple):
    """A file, and the choices that are its own. `unit` is a price's."""

    source: Source
    column: str | None = None
    time_column: str | Sequence[str] | None = None
    unit: str | None = None


class _ByFlags(Attachments):
    def reworded(self, message: str, section: str) -> str:
        return message


def _as_flags(message: str, what: str) -> str:
    """A remedy in the words of `netalloc day`, which has flags for each file and no TOML."""
    message = re.sub(r"--(column|time-column)\b", rf"--{what}-\1", message)
    message = re.sub(r'unit = ("[^"]*")(?: under \[price\])?', r"--price-unit \1", message)
    return re.sub(r", \[(?:price|demand)\](?:: (?:unit|scale))?", "", message).replace("Write --", "Give --")


def read_curves(
    files: Mapping[str, Curve], dialect: Dialect, slot_s: float, time_zone: str | None, warnings: list[str]
) -> dict[str, Profile]:
    """By "load" or "price". A condition picks rows from each file that has its column, and some file must."""
    if time_zone:
        zone_rules(time_zone)  # most files never consult it, and a misspelling would pass
    if not files:
        if dialect.where or dialect.rename:
            raise InputError("`where` and `rename` are for a file of load or price, and none is given.")
        return {}
    label = next(iter(files.values())).source._replace(name=" and ".join(one.source.name for one in files.values()))
    findings = Findings(warnings=warnings)
    attachments, curves = _ByFlags(label, dialect, slot_s, findings), dict[str, Profile]()
    read: list[Series] = []
    for what, curve in files.items():
        keys = {
            "file": curve.source,
            "column": curve.column,
            "time_column": curve.time_column,
            "unit": curve.unit,
            "time_zone": time_zone,
            "scale": "peak" if what == "load" else None,
        }
        before = len(warnings)
        try:
            with naming_the_encoding(findings.guesses):
                profile, series = attachments.sourced_profile(_SECTIONS[what], {k: v for k, v in keys.items() if v})
        except InputError as error:
            raise InputError(*(_as_flags(problem, what) for problem in error.problems)) from None
        warnings[before:] = [_as_flags(warning, what) for warning in warnings[before:]]
        assert series
        _check_sheet(what, series, read)
        read.append(series)
        if not curve.column and names_the_other(series.stated[-1], _SECTIONS[what]):
            warnings.append(f"{series.table.at(None, series.column)} was taken for the {what}, despite its heading.")
        if what == "load" and is_daily(profile, series):
            raise InputError(
                f"{series.table.at(None, series.column)}: {NO_HOURS} Or leave out --load, for a usual day."
            )
        end_s = span_s(profile, series.end and series.end * (slot_s if series.in_slots else 1))
        hourly, weekly = by_hour(profile, end_s), _weekly(profile, series, end_s, time_zone)
        warnings += _doubts(profile, series, slot_s, time_zone, weekly is not None)
        source = f"{origin(curve.source, series.table)}, column {quote(series.table.headers[series.column])}"
        source += f", in the hours of {time_zone}" if time_zone else ""
        if what == "load":
            highest = (hourly if weekly is None else profile.values @ weekly).max()
            source += f", whose highest hourly mean is {number(highest * series.values.max(), 4)}"
        elif curve.unit:
            source += f", as {quote(curve.unit)}"
        curves[what] = DayCurve(
            times_s=HOUR_S * np.arange(HOURS),
            values=hourly,
            period_s=DAY_S,
            unit=profile.unit,
            source=source,
            week=None if weekly is None else profile.values @ weekly,
            **(_of_a_load(profile, series, end_s, weekly) if what == "load" else {}),
        )
    attachments.check_names()
    return curves


def _check_sheet(what: str, series: Series, read: list[Series]) -> None:
    """One workbook often holds both curves, and the sheet that was guessed may be the other's."""
    table, is_again = series.table, any(np.array_equal(one.values, series.values) for one in read)
    if table.other_sheets and (is_again or names_the_other(series.stated[-1], _SECTIONS[what])):
        raise InputError(
            f"{table.name}: the sheet with {quote(series.stated[-1])} does not seem to hold the {what}. It also has "
            f"{listing(table.other_sheets)}. Name one with --read {what}.sheet=NAME."
        )


def is_daily(profile: Profile, series: Series) -> bool:
    """A lone row is a flat load, unless it is the volume of a date."""
    return lacks_hours(profile) or (len(series.times) == 1 and series.dated and series.are_volumes)


def _weekly(profile: Profile, series: Series, end_s: float, time_zone: str | None) -> Floats | None:
    """What folds it into a week, if it has dates of weekdays and of a weekend, or seven days with no dates."""
    if series.dated and (clock_s := wall_clock_s(series, time_zone)) is not None:
        return folding(profile.times_s, clock_s + THURSDAY_S, end_s, WEEK)
    first_s = 0 if profile.clock_s is None else profile.clock_s[0]
    return folding(profile.times_s, profile.times_s + first_s, end_s, WEEK) if end_s >= WEEK * HOUR_S else None


def _of_a_load(profile: Profile, series: Series, end_s: float, weekly: Floats | None) -> dict[str, Any]:
    """A share of a cell's resources is told by its heading, or by a heading of load over values below 1."""
    peak, stated = float(series.values.max()), " ".join(series.stated)
    is_named = bool(_UTILISATION.search(stated))
    scale = 100.0 if is_named and peak > 1 else 1.0  # a percentage with no sign
    is_share = peak / scale <= 1 and (is_named or (peak < 1 and (series.percent or "load" in stated.casefold())))
    clock_s = profile.times_s if profile.clock_s is None else profile.clock_s
    means = folding(profile.times_s, clock_s, end_s, HOURS) if weekly is None else weekly
    cells = {}
    if series.cells and means is not None:
        hourly = held(np.array(list(series.cells.values())), series.at_end) @ means / peak
        cells = dict(zip(series.cells, hourly, strict=True))
    return {"scale": peak / scale, "is_utilisation": is_share, "cells": cells}


def _doubts(profile: Profile, series: Series, slot_s: float, time_zone: str | None, has_week: bool) -> Iterator[str]:
    name = printable(series.table.name)
    end_s = series.end and series.end * (slot_s if series.in_slots else 1)
    if series.zoned and not (time_zone or series.offset_s) and own_offsets_s(series) is None:
        yield f"{name}: its hours are taken in UTC. Give --time-zone for local ones."
    days = round(span_s(profile, end_s) / DAY_S)
    if has_week and days > 7:
        yield f"{name}: each hour of the week is its mean over {days:,} days, so the worst day is not in it."
    elif days > 1 and not has_week:
        yield f"{name}: each hour is its mean over {days:,} days, so the worst day is not in it."
    elif (end_s or profile.times_s[-1] + np.diff(profile.times_s).max(initial=0)) < DAY_S / 2:
        yield f"{name} covers part of a day, and its last value holds for the rest."
