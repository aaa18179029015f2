"""A day's load or price from a file of its own, by the hour of the file's clock."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.errors import printable
from netalloc.files.profiles.timeline import zone_rules
from netalloc.files.reading import Source
from netalloc.files.scenarios.attachments import Attachments
from netalloc.files.scenarios.entries import Findings
from netalloc.files.tables.table import Dialect
from netalloc.scenario import Profile
from netalloc.scenario.daily import DAY_S, by_hour, one_day, span_s

_SECTIONS = {"load": "demand", "price": "price"}


class Curve(NamedTuple):
    source: Source
    column: str | None = None


class _ByFlags(Attachments):
    def reworded(self, message: str, section: str) -> str:
        if "--time-column" in message:
            return super().reworded(message, section)
        return message.replace("--column", "--load-column" if section == "demand" else "--price-column")


def read_curves(
    files: Mapping[str, Curve], dialect: Dialect, slot_s: float, time_zone: str | None, warnings: list[str]
) -> dict[str, Profile]:
    """By "load" or "price". A condition picks rows from each file that has its column, and some file must."""
    if not files:
        return {}
    label = next(iter(files.values())).source._replace(name=" and ".join(one.source.name for one in files.values()))
    attachments, curves = _ByFlags(label, dialect, slot_s, Findings(warnings=warnings)), {}
    for what, (source, column) in files.items():
        keys = {"file": source, "column": column, "time_zone": time_zone, "scale": "peak" if what == "load" else None}
        profile, series = attachments.sourced_profile(_SECTIONS[what], {key: one for key, one in keys.items() if one})
        assert series
        clock_s, end_s = series.clock_s, series.end and series.end * (slot_s if series.in_slots else 1)
        if clock_s is not None and series.zoned and time_zone:
            local = pd.to_datetime(clock_s, unit="s", utc=True).tz_convert(zone_rules(time_zone)).tz_localize(None)
            clock_s = np.asarray((local - pd.Timestamp(0)).total_seconds())
        elif series.zoned:
            warnings.append(f"{printable(source.name)}: its hours are taken in UTC. Give --time-zone for local ones.")
        if (days := round(span_s(profile, end_s) / DAY_S)) > 1:
            warnings.append(
                f"{printable(source.name)}: each hour is its mean over {days:,} days, so the worst day is not in it."
            )
        elif (end_s or profile.times_s[-1] + np.diff(profile.times_s).max(initial=0)) < DAY_S / 2:
            warnings.append(f"{printable(source.name)} covers part of a day, and its last value holds for the rest.")
        curves[what] = one_day(by_hour(profile, clock_s, end_s), profile.unit)
    attachments.check_where()
    return curves
