"""How the power that a span needs grows with the others' powers."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints, totals
from netalloc.optimum.problem import Obstacle, Problem, Solution
from netalloc.radio.rate import sinr_for

_MOST_STEPS = 5000


class Coupling(NamedTuple):
    """To first order, a band needs `quiet + sum(per_w * emitted[source])` times the power that it was found to need.

    Bands are those of `Problem.channels`. An emitter is one of them, or the same band of all that share a carrier.
    """

    # By band
    quiet: Floats
    marginal: Floats  # power × d nats / d power
    emitter: Ints
    on: Floats  # the part of its span in which it radiates what it is given
    # By pair of a band and an emitter that it hears
    band: Ints
    source: Ints
    per_w: Floats

    def growth(self, power_w: Floats) -> Floats:
        """`power_w` is each band's mean over the slot."""
        emitted_w = np.bincount(self.emitter, power_w * self.on)
        return self.quiet + totals(self.band, self.per_w * emitted_w[self.source], len(self.quiet))

    def harm(self, worth: Floats) -> Floats:
        """By band: what one more watt from it costs the others, given what a nat is `worth` to each band."""
        lost = (worth * self.marginal)[self.band] * self.per_w
        return totals(self.source, lost, self.emitter.max() + 1)[self.emitter] * self.on


def anticipate(problem: Problem, coupling: Coupling, solution: Solution, tried_w: Floats) -> Floats:
    """The least powers once all have answered one another, from each one's answer to `tried_w`.

    This is Foschini and Miljanic's iteration on the linearised coupling, so each pass is a Newton step.
    """
    span, peak_w = problem.channels.span, problem.channels.peak_w
    # A span at its peak would like more: about as much as Shannon's formula says.
    rates = np.array([problem.spread(problem.target, 0.0), solution.rate_bps])
    wanted, reached = np.maximum(sinr_for(rates, np.bincount(span) * problem.bps_per_nat), 1e-30)
    wanted_w = solution.band_power_w * np.where(solution.obstacle > 0, np.maximum(wanted / reached, 1), 1)[span]
    stopped = (solution.obstacle > Obstacle.NONE) & (wanted > reached)
    allowed_w = np.minimum(
        problem.spread(problem.link_budget, np.inf), problem.limit(problem.site_budget, np.inf) / problem.slots
    )
    share = solution.band_power_w / np.maximum(solution.power_w, 1e-300)[span]
    budgeted_w = share * np.minimum(allowed_w / problem.duty, 1e300)[span]
    most_w = np.where(stopped[span], solution.band_power_w, np.clip(budgeted_w, solution.band_power_w, peak_w))
    power_w, now = solution.band_power_w, np.maximum(coupling.growth(tried_w), 1e-300)
    for _ in range(_MOST_STEPS):
        before = power_w
        power_w = np.minimum(wanted_w * np.bincount(span, share * coupling.growth(before) / now)[span], most_w)
        if (np.abs(power_w - before) <= 1e-9 * power_w).all():
            break
    return power_w
