"""The time of day at which each of a profile's steps starts."""

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.files.profiles.series import Series
from netalloc.files.profiles.timeline import zone_rules
from netalloc.model.daily import DAY_S


def times_of_day_s(series: Series, time_zone: str | None) -> Floats | None:
    """None if the file has no clock, or if that shows just the time since a midnight."""
    if (clock_s := series.clock_s) is None:
        return None
    if series.zoned and time_zone:
        utc = pd.to_datetime(clock_s - series.offset_s, unit="s", utc=True)
        local = utc.tz_convert(zone_rules(time_zone)).tz_localize(None)
        clock_s = np.asarray((local - pd.Timestamp(0)).total_seconds())
    return None if np.array_equal(clock_s % DAY_S, series.times % DAY_S) else clock_s % DAY_S
