"""The best powers where each target and each link's budget covers one span.

The problem is convex, and its optimality conditions leave one number a span: a water level. A target sets the
least level, a budget the greatest, and under the throughput objective the spans of a site share one price.
Each is the root of a rising function.
"""

import numpy as np

from netalloc.arrays import Floats
from netalloc.optimum.problem import Obstacle, Problem, Shape, Solution
from netalloc.radio.rate import sinr_for
from netalloc.roots import HIGHEST, rising_root
from netalloc.sim.periods import ROUNDING

_SLACK = 1e-7  # a target this close to the full-power rate takes full power
_TINY = 1e-100


def by_levels(problem: Problem, throughput: bool, shape: Shape = Shape.FIXED) -> Solution:
    """A period of several spans is split evenly over their slots, which is a start and no more."""

    def rate_at(level_w: Floats) -> Floats:
        return problem.respond(level_w, shape).rate_bps

    def power_at(level_w: Floats) -> Floats:
        return problem.respond(level_w, shape).power_w

    need, guess = problem.spread(problem.target, 0.0), _first_guess(problem, shape)
    full = problem.at_peak()
    bound = (need > 0) & (full.rate_bps > need * (1 + _SLACK))
    least = rising_root(lambda level: rate_at(level) / np.where(bound, need, 1), guess, bound, above=True)
    least = np.where(bound, least, np.where(need > 0, HIGHEST, 0.0))
    found = problem.respond(least, shape)

    own_w = problem.spread(problem.link_budget, np.inf) / problem.duty
    site_w = problem.limit(problem.site_budget, np.inf) / (problem.slots * problem.duty)
    obstacle = np.select(
        [full.rate_bps < need * (1 - ROUNDING), found.power_w > own_w, found.power_w > site_w],
        [Obstacle.PEAK, Obstacle.LINK_BUDGET, Obstacle.SITE_BUDGET],
    )
    infeasible, allowed_w = obstacle > 0, np.maximum(np.minimum(own_w, site_w), _TINY)
    wanted = problem.summed(problem.site_budget, found.power_w * problem.duty * ~infeasible)
    crowded = np.append(wanted > problem.limits, False)[problem.site_budget]
    obstacle[crowded & ~infeasible & (need > 0)] = Obstacle.SITE_BUDGET

    level, most, possible_bps = least, np.full(len(need), HIGHEST), full.rate_bps
    if (limited := allowed_w < (full.power_w if throughput else found.power_w)).any():
        most = np.where(limited, rising_root(lambda x: power_at(x) / allowed_w, guess, limited, above=False), most)
        level, possible_bps = np.minimum(least, most), np.where(infeasible, rate_at(most), possible_bps)
    if throughput:
        level = _shared_out(problem, shape, np.where(infeasible, 0, level), np.where(problem.held, level, most), guess)
    if level is not least:
        found = problem.respond(level, shape)
    return Solution(
        band_power_w=found.band_power_w,
        level_w=level,
        share=np.ones(len(level)),
        power_w=found.power_w,
        rate_bps=found.rate_bps,
        bit_price=np.where(bound, level * problem.cost / problem.bps_per_nat, 0.0),
        obstacle=obstacle,
        possible_bps=possible_bps,
    )


def _shared_out(problem: Problem, shape: Shape, least: Floats, most: Floats, guess: Floats) -> Floats:
    """The levels at which a bit costs the same on all of a site's spans, and its budget is spent."""

    def levels(price: Floats) -> Floats:
        wanted: Floats = np.append(price, HIGHEST)[problem.site_budget] * problem.bps_per_nat
        return np.clip(wanted, least, most)

    def load(price: Floats) -> Floats:
        radiated_w = problem.respond(levels(price), shape).power_w * problem.duty
        return problem.summed(problem.site_budget, radiated_w) / np.maximum(problem.limits, _TINY)

    free = np.full(len(problem.limits), HIGHEST)
    tight, start = load(free) > 1, np.ones(len(free) + 1)
    start[problem.site_budget] = guess / problem.bps_per_nat
    return levels(np.where(tight, rising_root(load, start[:-1], tight, above=False), free))


def _first_guess(problem: Problem, shape: Shape) -> Floats:
    """The level that would do on equal bands that do not fade."""
    shannon_bps = np.bincount(problem.channels.span) * problem.bps_per_nat
    sinr = sinr_for(problem.spread(problem.target, 0.0), shannon_bps)
    return np.asarray((sinr if shape == Shape.FLAT else 1 + sinr) / problem.mean_sinr_per_w())
