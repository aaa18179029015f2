"""Reports: a table of powers, of which each slot uses and improves the entry for its last channel report.

Where reports say nothing of the next slot, every entry learns the same power. Only `channel-aware` has one.

    step = step_w / √(visits to the entry)
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Ints
from netalloc.compiling import optional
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


@optional
def look_up(reports: Reports, tuning: Entry, now: int, step_w: Floats, asked_w: Floats, entry_step_w: Floats) -> None:
    levels = reports.recent[now % len(reports.recent)]
    for band in range(len(levels)):
        asked_w[band] = reports.table_w[band, levels[band]]
        entry_step_w[band] = step_w[band] / np.sqrt(reports.visits[band, levels[band]] + tuning.report_youth)


@optional
def store(reports: Reports, now: int, asked_w: Floats, sending: Floats, sinr_per_w: Floats, peak_w: Floats) -> None:
    levels = reports.recent[now % len(reports.recent)]
    for band in range(len(levels)):
        reports.table_w[band, levels[band]] = asked_w[band]
        reports.visits[band, levels[band]] += sending[band]
        octave = float_bits(sinr_per_w[band] * peak_w[band]) >> 52
        levels[band] = min(max(octave - _WEAKEST, 0), LEVELS - 1)


@optional
def place(reports: Reports, link: Entry, power_w: float) -> None:
    for band in range(link.first, link.end):
        for level in range(reports.table_w.shape[1]):
            reports.table_w[band, level], reports.visits[band, level] = power_w, 0.0


@optional
def shift(reports: Reports, link: Entry) -> None:
    """Apply the link's factor to every entry, and write down what it asks for on average over its reports."""
    total = visits = 0.0
    for band in range(link.first, link.end):
        for level in range(reports.table_w.shape[1]):
            reports.table_w[band, level] = min(reports.table_w[band, level] * link.power_factor, link.peak_w)
            weight = reports.visits[band, level] + 1e-9
            total += weight * reports.table_w[band, level]
            visits += weight
    if visits:  # each entry shortens its steps by its own visits, so the link's root is taken out of them
        link.asked_w, link.following = total / visits, link.root
