"""The least rate that a link must be offered to keep its delay, by bisection over passes of the channels."""

import numpy as np

from netalloc.arrays import Bools, Floats
from netalloc.model.constraint import Constraint
from netalloc.sim.periods import Periods

_CLOSE = 1.0003
_WIDENING = 1.5


class LeastOffer:
    def __init__(self, periods: Periods, unreachable: Bools, wanted: bool) -> None:
        is_delay = periods.kind == Constraint.DELAY
        self.ignored = is_delay & (np.isnan(periods.achieved) | (not wanted))
        delay = periods.find(Constraint.DELAY, periods.owner, periods.start)
        pursued = np.append(is_delay & ~self.ignored & ~unreachable, False)[delay]
        self._delay = np.where((periods.kind == Constraint.TARGET) & pursued, delay, -1)  # by target
        self._too_little, self._last = np.zeros((2, len(delay)))
        self._enough = np.full(len(delay), np.inf)
        self.settled = True

    def least_offer(self, played: Periods, offered: Floats) -> Floats:
        """By target: the rate to try next, given what the last pass offered. Both are sums over slots."""
        kept = np.append(played.met, True)[self._delay]
        self._too_little = np.where(kept, self._too_little, np.maximum(self._too_little, offered))
        # Under interference, what was once enough may no longer be.
        self._enough = np.where(kept, np.minimum(self._enough, offered), np.maximum(self._enough, offered * _CLOSE))
        low, high = self._too_little, np.where(self._too_little > 0, self._enough, 0.0)
        close = high <= low * _CLOSE**2
        stuck = np.isinf(high) & (offered <= self._last * _CLOSE)  # a budget or interference allows no more
        self.settled, self._last = bool((close | stuck).all()), offered
        return np.where(np.isinf(high), low * _WIDENING, np.where(close, high, np.sqrt(low * np.minimum(high, 1e100))))
