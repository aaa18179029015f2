"""Which of a city's cells to switch off at a known load. Of many, batches are picked by an estimate."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, totals
from netalloc.model.loads import Cover, Loads
from netalloc.optimum.steady import Cells

_MOST_TRIALS = 12  # of batches, at one load
_SMALLEST = 0.01  # of the cells, in a batch that is worth halving
_WIDER = 3  # times as many cells are blamed after each failure
_FEW = 18  # cells that may go off. Each is then too much of the draw to pick by an estimate
_NOISE = 2e-3  # in a load, that the solver leaves


class Trial(NamedTuple):
    """A steady state with some cells off. `cover` and `loads` are at full power, and the rest under the policy."""

    on: Bools
    cover: Cover
    loads: Loads
    drawn_w: float
    rate_p5_bps: float
    share_below: Callable[[float], float]  # of the traffic, whose users get less than a rate
    detail: Any


def _moves(trial: Trial) -> Any:
    """Sparse (cells, cells): the load that one hands to another as it goes off, if users keep their other bands."""
    from scipy.sparse import csr_array

    cover, (_, link_bps, rates, _) = trial.cover, trial.loads
    user_bps, size = totals(cover.user, link_bps, cover.user.max() + 1), len(trial.on)
    shape = len(user_bps), size
    leaving = link_bps / np.maximum(user_bps[cover.user] - link_bps, 1e-9 * link_bps + 1e-30)
    paired = csr_array((leaving, (cover.user, cover.cell)), shape).T @ csr_array(
        (link_bps / rates.rate_bps, (cover.user, cover.cell)), shape
    )
    moves = csr_array(paired)
    moves.setdiag(0)
    return moves


class Search(NamedTuple):
    """`judge` takes the cells that are on, and the loads to start from. The `whole` trial has all on.

    No cell's load may pass `most`, nor the 5th-percentile rate fall below `least_bps`. If it is below that anyway, it
    may fall no further, and no more traffic may be below it.
    """

    judge: Callable[[Bools, Floats], Trial]
    whole: Trial
    cells: Cells
    off_w: Floats
    at_m: Floats
    most: Floats
    least_bps: float

    def allows(self, trial: Trial) -> bool:
        return self._keeps_rates(trial) and not self._over(trial).size

    def _keeps_rates(self, trial: Trial) -> bool:
        whole, least_bps = self.whole, self.least_bps
        if trial.rate_p5_bps >= least_bps:
            return True
        return trial.rate_p5_bps >= whole.rate_p5_bps and trial.share_below(least_bps) <= whole.share_below(least_bps)

    def _over(self, trial: Trial) -> Ints:
        return np.flatnonzero(trial.loads.asked > self.most + _NOISE)

    def _batch(self, trial: Trial, moves: Any, free: Bools) -> Ints:
        """The best first, by watts saved for the load moved. None hands much to another, or overfills a cell."""
        power, load = self.cells.power, trial.loads.asked.copy()
        load_w = power.awake_w + power.slope * self.cells.peak_w
        gain_w = power.idle_w - power.overhead_w - self.off_w + load_w * load - moves @ load_w
        moved, chosen, taken = moves.sum(axis=1), [], np.zeros(len(load), bool)
        blocked = ~(free & trial.on & (gain_w > 0))
        for cell in np.argsort(-gain_w / (moved + 1e-9), kind="stable"):
            if blocked[cell]:
                continue
            row = slice(*moves.indptr[cell : cell + 2])
            to, added = moves.indices[row], moves.data[row]
            mostly = to[added > 0.2 * moved[cell]]
            if not taken[mostly].any() and (load[to] + added <= self.most[to] + _NOISE)[~taken[to] & (added > 0)].all():
                load[to] += added
                taken[cell], blocked[mostly] = True, True
                chosen.append(cell)
        return np.array(chosen, np.int64)

    def _culprits(self, batch: Ints, moves: Any, over: Ints, each: int) -> Ints:
        """So many for `each` cell that is over its limit: those that handed it most, and then the nearest."""
        apart_m = np.linalg.norm(self.at_m[batch, None] - self.at_m[over], axis=2)
        blame = moves[batch][:, over].toarray() + 1e-3 / (1 + apart_m)
        return np.unique(batch[np.argsort(-blame, axis=0, kind="stable")[:each]])

    def _without(self, trial: Trial, cells: Ints | list[int]) -> Trial:
        on = trial.on.copy()
        on[cells] = False
        return self.judge(on, trial.loads.asked * on)

    def _saves(self, tried: Trial, trial: Trial) -> bool:
        return self.allows(tried) and tried.drawn_w < trial.drawn_w

    def _in_batches(self, trial: Trial, free: Bools) -> Trial:
        free, size, moves, blamed = free.copy(), len(free), _moves(trial), 1
        for _ in range(_MOST_TRIALS):
            if not len(batch := self._batch(trial, moves, free)[:size]):
                break
            if self._saves(tried := self._without(trial, batch), trial):
                trial, moves, blamed = tried, _moves(tried), 1
            elif 0 < 2 * len(culprits := self._culprits(batch, moves, self._over(tried), blamed)) <= len(batch) + 1:
                # A cell with no room hears the traffic that moves all around it, so each failure clears a wider ring.
                free[culprits], blamed = False, _WIDER * blamed
            elif self.whole.rate_p5_bps < self.least_bps and not self._keeps_rates(tried):
                break  # with no rate to spare, a part of this batch could pass only by the sample's chance
            elif len(batch) > max(_SMALLEST * len(free), 1):
                size = len(batch) // 2
            else:
                break
        return trial

    def _one_by_one(self, start: Trial, free: Bools, width: int) -> Trial:
        """A beam search. Each step is judged in full, and those go on that have saved most for the rate they cost."""

        def cost(trial: Trial) -> float:
            return math.log(max(start.rate_p5_bps / max(trial.rate_p5_bps, 1), 1.001)) / (start.drawn_w - trial.drawn_w)

        best, beam = start, [start]
        while beam:
            off = {
                frozenset(np.append(np.flatnonzero(~one.on), cell).tolist()): one
                for one in beam
                for cell in np.flatnonzero(free & one.on)
            }
            steps = [tried for cells, one in off.items() if self._saves(tried := self._without(one, [*cells]), one)]
            best, beam = min([best, *steps], key=lambda one: one.drawn_w), sorted(steps, key=cost)[:width]
        return best

    def descended(self, trial: Trial, free: Bools) -> Trial:
        """From a `trial` that is allowed, switching off more of the `free` cells for as long as that saves."""
        width = _FEW // max(int(free.sum()), 1)
        return self._one_by_one(trial, free, width) if width else self._in_batches(trial, free)
