"""Reports: a table of powers, of which each slot uses and improves the entry for its last channel report.

Where reports say nothing of the next slot, every entry learns the same power. Only `channel-aware` has one.

    step = step_w / √(visits to the entry)
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Ints
from netalloc.compiling import inlined
from netalloc.radio.band import float_bits

LEVELS = 64  # octaves of full-power SINR
_WEAKEST = int(float_bits(2.0**-20)) >> 52


class Reports(NamedTuple):
    table_w: Floats  # (bands, levels)
    visits: Floats
    recent: Ints  # (delay, bands), a ring


def start(bands: int, delay: int) -> Reports:
    """With no delay there are no reports, and the arrays are empty."""
    shape = bands, LEVELS if delay else 0
    return Reports(table_w=np.zeros(shape), visits=np.zeros(shape), recent=np.zeros((delay, bands), np.int64))


@inlined
def look_up(reports: Reports, tuning: Entry, slot: int, step_w: Floats, asked_w: Floats, entry_step_w: Floats) -> None:
    levels = reports.recent[slot % len(reports.recent)]
    for band in range(len(levels)):
        asked_w[band] = reports.table_w[band, levels[band]]
        entry_step_w[band] = step_w[band] / np.sqrt(reports.visits[band, levels[band]] + tuning.report_youth)


@inlined
def store(reports: Reports, slot: int, asked_w: Floats, sending: Floats, sinr_per_w: Floats, peak_w: Floats) -> None:
    levels = reports.recent[slot % len(reports.recent)]
    for band in range(len(levels)):
        reports.table_w[band, levels[band]] = asked_w[band]
        reports.visits[band, levels[band]] += sending[band]
        octave = float_bits(sinr_per_w[band] * peak_w[band]) >> 52
        levels[band] = min(max(octave - _WEAKEST, 0), LEVELS - 1)


@inlined
def mean_w(reports: Reports, first: int, end: int) -> float:
    """What these bands ask for, on average over the reports."""
    total = visits = 0.0
    for band in range(first, end):
        for level in range(LEVELS):
            weight = reports.visits[band, level] + 1e-9
            total += weight * reports.table_w[band, level]
            visits += weight
    return total / visits
