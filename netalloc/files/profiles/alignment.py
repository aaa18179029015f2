"""Whether two profiles start at the same time, for each counts from its own first row."""

from datetime import datetime, timedelta

from netalloc.files.profiles.hours import DAY_S
from netalloc.files.profiles.series import Series


def _start(series: Series, in_utc: bool) -> float:
    assert series.clock_s is not None
    return series.utc_start_s if in_utc and series.utc_start_s is not None else float(series.clock_s[0])


def _shown(series: Series, in_utc: bool) -> str:
    start = datetime(1970, 1, 1) + timedelta(seconds=round(_start(series, in_utc)))
    text = (start if series.dated else start.time()).isoformat().replace("T", " ").removesuffix(":00")
    return f"{series.table.name} starts at {text}{' UTC' * (in_utc or series.zoned)}"


def misalignment(first: Series, second: Series) -> str | None:
    """A warning, unless they are known to start together. Both have clocks."""
    in_utc = first.utc_start_s is not None and second.utc_start_s is not None
    dated, apart_s = first.dated and second.dated, _start(first, in_utc) - _start(second, in_utc)
    starts = f"{_shown(first, in_utc)}, and {_shown(second, in_utc)}."
    if dated and not in_utc and first.zoned != second.zoned:
        local = second if first.zoned else first
        return f"{starts} Each counts from its own first row. To compare them, give {local.table.name} a `time_zone`."
    if abs(apart_s if dated else apart_s % DAY_S) < 1:
        return None
    return (
        f"{starts} Each counts from its own first row, so they are shifted against each other. To line them up, "
        "remove rows until both start together."
    )
