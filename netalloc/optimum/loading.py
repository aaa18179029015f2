"""Shares and powers for carriers that interfere by their load.

Each carrier answers the others' interference, and pays an interference price on its watts, for the bits that they
cost the others. Where that settles, no small change does better. Without that price it would be a mere equilibrium.
"""

import numpy as np

from netalloc.arrays import Floats
from netalloc.optimum.coupling import Coupling
from netalloc.optimum.problem import Obstacle, Problem, Solution
from netalloc.optimum.solve import directly, solve

_MOST_STEPS, _MOST_MIXED_STEPS = 100, 2
# Where a target has an obstacle, no best powers are at stake, and a carrier at the edge of overload swings for ever.
_ROUGH_STEPS = 5
_SETTLED = 1e-5
_MOST_PRICE = 1e6  # times the cost of a watt


class Loading:
    """Keeps the prices from one pass over the channels to the next. If `rough`, any powers that suffice will do."""

    def __init__(self, problem: Problem, rough: bool) -> None:
        self._rough = rough
        self._price = np.zeros(len(problem.slots))

    def settle(self, problem: Problem, coupling: Coupling, before: Solution, tried_w: Floats) -> Solution:
        """`problem` holds the interference that was heard while the bands were given `tried_w`, as means."""
        span, solution = problem.channels.span, before
        heard = growth = np.maximum(coupling.growth(tried_w), 1e-300)
        steps = _MOST_MIXED_STEPS if directly(problem, False, before)[1].any() else _MOST_STEPS
        for step in range(1, steps + 1):
            priced = problem.scaled(heard / growth)._replace(cost=problem.cost + self._price)
            solution = solve(priced, False, solution)
            price, earlier = self._prices(problem, coupling, solution, growth), growth
            growth = np.maximum(coupling.growth(solution.band_power_w * solution.share[span]), 1e-300)
            steady = np.abs(price - self._price) <= 100 * _SETTLED * np.abs(priced.cost)
            self._price = (self._price + price) / 2  # whole steps would swing
            if steady.all() and (np.abs(growth / earlier - 1) <= _SETTLED).all():
                break
            if step >= _ROUGH_STEPS and (self._rough or (solution.obstacle > Obstacle.PEAK).any()):
                break
        return solution

    def _prices(self, problem: Problem, coupling: Coupling, solution: Solution, growth: Floats) -> Floats:
        """By span: the mean over its bands, weighted by their power."""
        span = problem.channels.span
        worth = solution.bit_price * solution.share * problem.duty * problem.bps_per_nat * problem.slots
        weight = np.maximum(solution.band_power_w, 1e-300)
        harm = np.bincount(span, coupling.harm(worth[span] / growth) * weight) / np.bincount(span, weight)
        price = harm / (problem.slots * problem.duty) * (problem.turn >= 0)
        return np.asarray(np.minimum(price, _MOST_PRICE * np.abs(problem.cost)))
