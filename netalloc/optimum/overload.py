"""Which carriers are overloaded, however little their neighbours interfere.

A carrier interferes by its mean power, which is least when it uses all of its time. That least power rises with the
interference that the carrier hears, so iterating from silence approaches the least interference from below (a standard
interference function, in Yates's sense). A carrier that is overloaded at any step is overloaded at the last.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats
from netalloc.optimum.coupling import Coupling
from netalloc.optimum.levels import by_levels
from netalloc.optimum.problem import Problem, Shape
from netalloc.optimum.shares import loads, scheduling_gain
from netalloc.optimum.survey import SurveyedRun
from netalloc.roots import HIGHEST
from netalloc.sim.fixed import planned
from netalloc.sim.run import Progress

_MOST_PASSES = 3
_MOST_STEPS = 60
_SETTLED = 1e-3  # the change in interference from one step to the next
_AGREED = 0.02  # the most by which the load that a pass measured may differ from the load that it then predicts
_TINY = 1e-100


class Overload(NamedTuple):
    """By span."""

    load: Floats  # the time that its carrier's targets need at full power
    sure: Bools  # no scheduler can carry that load
    undecided: Bools


class _Sending(NamedTuple):
    power_w: Floats  # by band, while sending
    share: Floats  # by span


def find_overload(run: SurveyedRun, unreachable: Bools, asked: Bools, progress: Progress | None) -> Overload:
    """`unreachable` is by period, and those targets need no time. `asked` marks the spans whose verdict is wanted."""
    problem = run.problem._replace(limits=np.where(unreachable, 0.0, run.problem.limits))
    bearable = scheduling_gain(problem, run.network.slow[problem.link])
    load = _load(problem)
    if not run.world.cross:
        return Overload(load, sure=load > bearable, undecided=np.zeros(len(load), bool))

    span = problem.channels.span
    overloaded_alone = load > bearable
    share = np.where(problem.turn < 0, 1.0, 1 / problem.together(np.ones(len(load))))
    sending = _Sending(problem.channels.peak_w, share)
    for number in range(_MOST_PASSES):
        make = planned(problem.channels.band, run.ledger.spans.start[span], sending.power_w, sending.share[span])
        trial = SurveyedRun(run.world, make, coupled=True, buffers=False, totals_only=True)
        trial.play(progress and partial(progress, "Looking for overloaded carriers"))
        heard = problem._replace(channels=trial.problem.channels)
        measured = _load(heard)
        if number == 0 and (measured <= bearable)[asked].all():  # even with every neighbour at full power
            return Overload(measured, sure=np.zeros(len(load), bool), undecided=np.zeros(len(load), bool))
        assert trial.coupling
        sending, load, settled = _least_interference(heard, trial.coupling, sending.power_w * sending.share[span])
        sure = overloaded_alone | (np.minimum(load, measured) > bearable)
        agreed = np.isclose(load, measured, rtol=_AGREED)
        undecided = ~sure & ((np.maximum(load, measured) > bearable) | (not settled))
        if not undecided.any() and agreed[sure].all():
            break
    # After the last pass, a verdict stands only by a margin that is wider than the disagreement.
    unsafe = sure & ~overloaded_alone & (load - np.abs(load - measured) <= bearable)
    return Overload(load, sure=sure & ~unsafe, undecided=undecided | unsafe)


def _load(problem: Problem) -> Floats:
    return np.where(problem.turn < 0, 0.0, loads(problem)[1])


def _least_interference(problem: Problem, coupling: Coupling, heard_w: Floats) -> tuple[_Sending, Floats, bool]:
    """How each span then sends, its carrier's load at full power, and whether the iteration settled.

    `problem` and `coupling` are what was heard while the bands radiated `heard_w`, as means over the slot.
    Each carrier has a price of time, in watts, which is moved until its shares sum to 1. A span's level takes one step
    of Dinkelbach's method towards the least (price + power) / rate.
    """
    span = problem.channels.span
    alone = problem.turn < 0
    need_bps = problem.spread(problem.target, 0.0)
    heard = np.maximum(coupling.growth(heard_w), _TINY)
    growth = np.maximum(coupling.growth(np.zeros(len(span))), _TINY)
    found = problem.scaled(heard / growth).at_peak()
    time_w = problem.together(found.power_w) / problem.together(np.ones(len(alone)))
    for _ in range(_MOST_STEPS):
        now = problem.scaled(heard / growth)
        least, load = loads(now)
        full = ~alone & (load >= 1)
        nats = np.maximum(found.rate_bps / problem.bps_per_nat, _TINY)
        level_w = np.where(full, HIGHEST, np.minimum((time_w + found.power_w) / nats, HIGHEST))
        if alone.any():
            level_w[alone] = by_levels(now.select(alone), False).level_w
        found = now.respond(level_w, Shape.FIXED)

        share = np.where(full, least / np.maximum(load, 1), need_bps / np.maximum(found.rate_bps, _TINY))
        used = problem.together(share)
        # The Lagrangian dual: below the least mean power at any price of time, and equal to it at the right price.
        spent_w = problem.together(share * found.power_w)
        slack_w = time_w * (used - 1)
        part = np.clip(1 + slack_w / np.maximum(spent_w, _TINY), 0, np.maximum(used, 1))
        mean_w = found.band_power_w * np.where(alone, 1.0, share * part)[span]
        # Time in use falls at most as the square root of its price, so a cube does not swing.
        time_w = time_w * np.clip(used, 0.3, 2) ** 3

        before = growth
        growth = np.maximum(coupling.growth(mean_w), _TINY)
        is_priced = alone | (np.abs(slack_w) <= _AGREED * spent_w) | (spent_w <= _TINY)
        settled = bool(np.allclose(growth, before, rtol=_SETTLED, atol=0) and is_priced.all())
        if settled:
            break
    share = np.where(alone, 1.0, share / np.maximum(used, 1))
    power_w = np.minimum(mean_w / np.maximum(share, _TINY)[span], problem.channels.peak_w)
    return _Sending(power_w, share), np.where(alone, 0.0, load), settled
