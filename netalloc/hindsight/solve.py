"""The best fixed powers for a problem: by levels where that is exact, and by mixing elsewhere."""

from functools import partial

import numpy as np

from netalloc.arrays import Bools, Floats
from netalloc.hindsight.levels import by_levels
from netalloc.hindsight.mixing import Column, Prices, mix
from netalloc.hindsight.problem import Problem, Shape, Solution
from netalloc.hindsight.roots import HIGHEST

NEARBY = (0.997, 1.003)  # levels about a first answer, from which mixing starts
_AGAIN = (0.9, 0.99, 0.999, 1, 1.001, 1.01, 1.1)


def entangled(problem: Problem, throughput: bool) -> Bools:
    """The spans of clusters in which a link can shift work between spans, or is paid to use energy."""
    tied = (problem.cost < 0) & (not throughput)
    for period in (problem.target, problem.link_budget):
        tied |= (period >= 0) & (np.bincount(period + 1)[period + 1] > 1)
    return np.isin(problem.cluster, problem.cluster[tied])


def solve(problem: Problem, throughput: bool, before: Solution | None = None) -> Solution:
    """`before`, the solution of a like problem, saves time."""
    solution = by_levels(problem, throughput)
    if not (chosen := entangled(problem, throughput)).any():
        return solution
    part = problem.select(chosen)
    levels_w = [np.full(chosen.sum(), np.inf), *(solution.level_w[chosen] * factor for factor in NEARBY)]
    levels_w += [before.level_w[chosen] * factor for factor in _AGAIN] if before else []
    mixture = mix(part, throughput, partial(_respond, part), [_column(part, level_w) for level_w in levels_w])
    settings = np.array([column.setting for column in mixture.columns])
    found = part.at((settings * mixture.weights[:, part.channels.span]).sum(axis=0))
    solution = Solution._make(np.copy(field) for field in solution)
    solution.band_power_w[chosen[problem.channels.span]] = found.band_power_w
    solution.level_w[chosen] = _level_w(part, mixture.prices)
    solution.power_w[chosen], solution.rate_bps[chosen] = found.power_w, found.rate_bps
    solution.obstacle[chosen], solution.possible_bps[chosen] = mixture.obstacle, mixture.possible_bps
    return solution


def _respond(problem: Problem, prices: Prices) -> Column:
    return _column(problem, _level_w(problem, prices))


def _level_w(problem: Problem, prices: Prices) -> Floats:
    watt = (prices.cost * problem.cost + prices.watt) * problem.duty
    worth = prices.bit * problem.bps_per_nat
    level_w = np.minimum(worth / np.maximum(watt, np.maximum(worth / HIGHEST, 1e-300)), HIGHEST)
    return np.where(watt < 0, np.inf, level_w)


def _column(problem: Problem, level_w: Floats) -> Column:
    found = problem.respond(level_w, Shape.FIXED)
    radiated_w = found.power_w * problem.duty
    return Column(
        radiated_w=radiated_w, cost=radiated_w * problem.cost, rate_bps=found.rate_bps, setting=found.band_power_w
    )
