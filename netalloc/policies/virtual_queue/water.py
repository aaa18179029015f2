"""Water-filling over a few gains that stand for the slots to come. `forecast` and `motion` both plan by it.

rate = clip(level + ln(SINR), 0, most)        in nats
"""

import numpy as np

from netalloc.arrays import Floats
from netalloc.compiling import called, inlined
from netalloc.oco.update import clip
from netalloc.policies.virtual_queue.tuning import MOST_NATS

LOG_SINR, MOST, WEIGHT = 0, 1, 2  # the rows of a table of points, whose weights sum to 1
_MOST_STEPS, _SETTLED = 60, 1e-4


def start(points: int) -> Floats:
    return np.zeros((WEIGHT + 1, points))


@inlined
def mean_nats(table: Floats, points: int, level: float) -> tuple[float, float]:
    """The mean rate at a level, and its slope."""
    nats = slope = 0.0
    for at in range(points):
        wanted = level + table[LOG_SINR, at]
        nats += table[WEIGHT, at] * clip(wanted, 0.0, table[MOST, at])
        slope += table[WEIGHT, at] * ((wanted > 0) & (wanted < table[MOST, at]))
    return nats, slope


@called
def level_for(table: Floats, points: int, level: float, owed: float) -> float:
    """Newton's method from the last level, kept between bounds."""
    low, high = -MOST_NATS, MOST_NATS
    for _ in range(_MOST_STEPS):
        nats, slope = mean_nats(table, points, level)
        if abs(nats - owed) <= _SETTLED * owed or high - low < _SETTLED:
            break
        low, high = (level, high) if nats < owed else (low, level)
        level += (owed - nats) / slope if slope else np.inf
        level = level if low < level < high else (low + high) / 2
    return level
