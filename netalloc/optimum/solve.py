"""The best fixed powers and shares for a problem: by levels or by shares where that is exact, else by mixing."""

from functools import partial

import numpy as np

from netalloc.arrays import Bools, Floats
from netalloc.optimum.levels import by_levels
from netalloc.optimum.mixing import Column, Prices, mix
from netalloc.optimum.problem import Obstacle, Problem, Shape, Solution
from netalloc.optimum.shares import by_shares
from netalloc.radio.power import above_sleep_w
from netalloc.roots import HIGHEST

NEARBY = (0.997, 1.003)  # levels about a first answer, from which mixing starts
_AGAIN = (0.9, 0.99, 0.999, 1, 1.001, 1.01, 1.1)


def entangled(problem: Problem, throughput: bool) -> Bools:
    """The spans of clusters in which a link can shift work between spans, is paid to use energy, or vies for time."""
    tied = problem.turn >= 0 if throughput else problem.cost < 0
    for period in (problem.target, problem.link_budget):
        tied |= (period >= 0) & (np.bincount(period + 1)[period + 1] > 1)
    return np.isin(problem.cluster, problem.cluster[tied])


def solve(problem: Problem, throughput: bool, before: Solution | None = None) -> Solution:
    """`before`, the solution of a like problem, saves time."""
    solution, chosen = directly(problem, throughput, before)
    if not chosen.any():
        return solution
    part = problem.select(chosen)
    levels_w = [np.full(chosen.sum(), np.inf), *(solution.level_w[chosen] * factor for factor in NEARBY)]
    levels_w += [before.level_w[chosen] * factor for factor in _AGAIN] if before else []
    return solution.patched(_mixed(part, throughput, levels_w), chosen, problem.channels.span)


def directly(problem: Problem, throughput: bool, before: Solution | None = None) -> tuple[Solution, Bools]:
    """A solution without mixing, and the spans for which it is only a start."""
    scheduled = problem.turn >= 0
    chosen = entangled(problem._replace(cluster=problem.block), throughput)
    if not scheduled.any():
        return by_levels(problem, throughput), chosen
    solution = by_shares(
        problem if scheduled.all() else problem.select(scheduled), before and before.level_w[scheduled]
    )
    if not scheduled.all():
        solution = by_levels(problem, throughput).patched(solution, scheduled, problem.channels.span)
    for budget in (problem.link_budget, problem.site_budget):
        spent = problem.summed(budget, solution.power_w * problem.duty)
        troubled = np.append(spent > problem.limits, False)[budget] | (solution.obstacle == Obstacle.SITE_BUDGET)
        chosen |= np.isin(problem.block, np.intersect1d(problem.block[troubled], problem.block[scheduled]))
    return solution, chosen


def _mixed(problem: Problem, throughput: bool, levels_w: list[Floats]) -> Solution:
    """On a carrier the weights are shares of the slot, and sending their mean power throughout does no worse."""
    seeds, span = [_column(problem, level_w) for level_w in levels_w], problem.channels.span
    mixture = mix(problem, throughput, partial(_respond, problem), seeds)
    share = np.where(problem.turn < 0, 1.0, mixture.weights.sum(axis=0))
    settings = np.array([column.setting for column in mixture.columns])
    found = problem.at((settings * mixture.weights[:, span]).sum(axis=0) / np.maximum(share, 1e-300)[span])
    share /= np.where(problem.turn < 0, 1.0, np.maximum(problem.together(share), 1))
    prices = mixture.prices
    return Solution(
        band_power_w=found.band_power_w,
        level_w=_level_w(problem, prices),
        share=share,
        power_w=share * found.power_w,
        rate_bps=share * found.rate_bps,
        bit_price=prices.bit / np.where(prices.cost > 0, prices.cost, np.inf),
        obstacle=mixture.obstacle,
        possible_bps=mixture.possible_bps,
    )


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
    cost = above_sleep_w(problem.awake_cost, problem.cost, problem.duty, radiated_w)
    return Column(radiated_w=radiated_w, cost=cost, rate_bps=found.rate_bps, setting=found.band_power_w)
