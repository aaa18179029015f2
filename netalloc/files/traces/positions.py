"""A trace with no header, read by the position of its columns."""

from dataclasses import replace

import numpy as np

from netalloc.errors import listing
from netalloc.files.tables.numbers import read_numbers
from netalloc.files.tables.read import no_header
from netalloc.files.tables.table import Table
from netalloc.files.tables.times import read_times


def _is_clock(table: Table, at: int) -> bool:
    times = read_times(table, at)
    if times is None:
        return False
    return times.absolute or bool(
        times.seconds[0] >= 0 and (np.diff(times.seconds) >= 0).all() and np.ptp(times.seconds)
    )


def by_position(table: Table, unit: str | None) -> Table:
    """Plain are a time in front, if any, then words that name the link, and one column of numbers."""
    width = len(table.headers)
    timed = width > 1 and _is_clock(table, 0)
    numeric = [at for at in range(timed, width) if np.isfinite(read_numbers(table, at).values).mean() > 0.1]
    if len(numeric) != 1:
        raise no_header(
            table.name,
            f", or choose among {listing(table.headers)} with --column, --link-column and --time-column",
        )
    if unit is None:
        raise no_header(table.name, f", or say what {table.headers[numeric[0]]} holds with --unit")
    headers = ["time" if timed and not at else "value" if at in numeric else f"link {at + 1}" for at in range(width)]
    table.warnings.append(f"{table.name}: there is no header, so the columns were read as {listing(headers)}.")
    return replace(table, headers=headers)
