"""A link's series as one sample a slot, at its own time stamps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Bools, Floats

_LONGEST_HELD = 20  # samples with no report, in the usual steps from one report to the next
_LONGEST_STEP = 10  # in usual steps. A longer one is a gap in the log
_MOST_DRIFT = 0.02  # of a link's whole time, by which a sample's slot may be off its stamp


class Played(NamedTuple):
    """`left_out` is the share of the link's time that is not played."""

    levels: Floats
    left_out: float


def usual(steps: Floats) -> float:
    """The median of the positive ones, or 0. A sample of them is enough."""
    forward = steps[steps > 0]
    return float(np.median(forward[:: len(forward) // 10_000 + 1])) if len(forward) else 0.0


def is_gap(steps_s: Floats) -> Bools:
    return steps_s > _LONGEST_STEP * usual(steps_s)


def spread(steps_s: Floats) -> Floats:
    """A clock that is coarser than the samples gives many of them one stamp. They are then evenly spaced."""
    if not 0 < np.count_nonzero(steps_s > 0) < 0.6 * len(steps_s):
        return steps_s
    ticks = np.flatnonzero(steps_s > 0)
    in_a_tick = np.diff(ticks).mean() if len(ticks) > 1 else max(ticks[0] + 1, len(steps_s) - ticks[0])
    tick_s = np.quantile(steps_s[ticks], 0.5, method="lower")
    gaps_s = np.where(steps_s > 1.5 * tick_s, steps_s - tick_s, 0)
    return np.asarray(gaps_s + tick_s / in_a_tick)


def _long_silences(levels: Floats) -> Bools:
    silent = np.isnan(levels)
    if not silent.any():
        return silent
    stretches = np.cumsum(~silent)
    most = _LONGEST_HELD * max(usual(np.diff(np.flatnonzero(~silent)).astype(float)), 1)
    return np.asarray(silent & (np.bincount(stretches, silent) > most)[stretches])


def _keep_pace(steps_s: Floats, slot_s: float) -> bool:
    """The usual case, in which every step is a slot, and so nothing need be summed."""
    return bool(0.999 * slot_s < steps_s.min(initial=slot_s) <= steps_s.max(initial=slot_s) < 1.001 * slot_s)


def played(levels: Floats, steps_s: Floats | None = None, slot_s: float | None = None) -> Played:
    """A missing sample holds the last valid one. A long silence or a gap is left out: nobody measured its fades.

    `steps_s` run from each stamp to the next. If they keep pace with the slots, each sample is one slot. If not, each
    slot takes the sample that held in its middle.
    """
    kept = ~_long_silences(levels)
    held = np.asarray(pd.Series(levels[kept]).ffill().bfill(), float) if np.isnan(levels).any() else levels
    if steps_s is None or slot_s is None or _keep_pace(steps_s, slot_s):
        return Played(held, 1 - kept.mean())
    ends_s = np.cumsum(np.append(np.where(is_gap(steps_s), slot_s, steps_s), slot_s)[kept])
    slots_s = slot_s * np.arange(1, len(held) + 1)
    if np.abs(ends_s - slots_s).max() > max(_MOST_DRIFT * ends_s[-1], 3 * slot_s):
        held = held[np.searchsorted(ends_s, np.arange(slot_s / 2, ends_s[-1], slot_s))]
    return Played(held, max(round(1 - ends_s[-1] / (steps_s.sum() + slot_s), 6), 0))
