"""The best fixed powers, and on shared carriers the best fixed shares, for a run's channels.

The histograms settle them where links neither interfere, queue nor meet a rate cap. Elsewhere each answer is
played over the same channels, and what it was seen to deliver corrects the next, until they agree.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, dot, totals
from netalloc.model.constraint import Constraint
from netalloc.model.streams import stream
from netalloc.optimum.coupling import anticipate
from netalloc.optimum.delay import LeastOffer
from netalloc.optimum.descent import Descent
from netalloc.optimum.loading import Loading
from netalloc.optimum.problem import Obstacle, Problem, Solution
from netalloc.optimum.solve import entangled, solve
from netalloc.optimum.survey import SurveyedRun
from netalloc.radio.power import above_sleep_w
from netalloc.sim.fixed import planned
from netalloc.sim.periods import Periods, Spans
from netalloc.sim.policy import Turn
from netalloc.sim.run import Progress

_MOST_PASSES, _DESCENTS = 50, 12
# Passes in which to show an obstacle: fewer for more links, between these limits.
_CAUSE_LINK_PASSES = 800
_CAUSE_PASSES = (6, 20)
_MOST_CONFLICTS = 100  # with budgets, on carriers. Beyond this the linear programmes of a pass cost more than a run
_SETTLED = 2e-4  # the change in power from one pass to the next
_MARGIN = 2e-6  # the share by which a pass aims inside each limit
_NEARLY_ALL = 0.9995
_PATIENT_PASSES = 10  # after which the margin and the tolerance grow
_GROWTH = 3.0  # their growth from pass to pass on shared carriers, whose passes are dear
_FULL_STEPS = 6  # after which links on several bands may be swapping them back and forth, which half steps prevent


class _Plan(NamedTuple):
    """By band."""

    power_w: Floats
    share: Floats

    @property
    def mean_w(self) -> Floats:
        return self.power_w * self.share

    def halfway_to(self, other: "_Plan") -> "_Plan":
        share = (self.share + other.share) / 2
        return _Plan(power_w=(self.mean_w + other.mean_w) / 2 / np.maximum(share, 1e-300), share=share)


class Allocation(NamedTuple):
    band_power_w: Floats  # while sending, for the bands of `Problem.channels`
    share: Floats  # offered, by span
    spans: Spans  # as these powers leave them
    delivered: float  # bit/s, summed over links and slots
    # By period
    met: Bools
    obstacle: Ints
    possible_bps: Floats
    settled: bool
    stationary: bool = False  # no small change does better
    in_turns: Bools | None = None  # by link, if some take turns. There is then no `band_power_w`
    turns: Sequence[Turn] = ()
    unsure: Bools | None = None  # by period, with turns: its obstacle is in doubt


def find(
    run: SurveyedRun,
    unreachable: Bools,
    full_bps: Floats,
    throughput: bool,
    progress: Progress | None,
    obstacles_only: bool = False,
) -> Allocation:
    """By period, `full_bps` is what full power achieves, and `unreachable` says where that is too little.

    For `obstacles_only`, delays do not count, and the first powers that meet the targets and budgets end the search.
    """
    problem, periods, network = run.problem, run.ledger.periods, run.world.start
    if run.world.cross or network.buffered or np.isfinite(network.sinr_cap).any():
        found = _Search(run, periods.required, unreachable, throughput, progress, obstacles_only).search()
        if throughput and problem.held.any() and found.met.all():
            # Traffic that competes for power has had the least that it may. It may be worth giving it all.
            held = problem.summed(problem.target, problem.held.astype(float)) > 0
            generous = np.where(held, np.maximum(periods.required, _NEARLY_ALL * full_bps), periods.required)
            other = _Search(run, generous, unreachable, throughput, progress, obstacles_only).search()
            return other if other.met.all() and other.delivered > found.delivered else found
        return found
    return apart(run, unreachable, throughput)


def apart(run: SurveyedRun, unreachable: Bools, throughput: bool) -> Allocation:
    """By the histograms alone: as if no link interfered or queued."""
    problem, periods, spans = run.problem, run.ledger.periods, run.ledger.spans
    solution = solve(problem._replace(limits=np.where(unreachable, np.inf, problem.limits)), throughput)
    obstacle, possible_bps = _by_period(problem, periods, solution)
    power_w, share = solution.power_w, solution.share
    return Allocation(
        band_power_w=solution.band_power_w,
        share=share,
        spans=spans._replace(
            power_w=power_w,
            priced_w=power_w * spans.price,
            rate_bps=solution.rate_bps,
            share=share,
            priced_share=share * spans.price,
        ),
        delivered=float((solution.rate_bps * spans.slots).sum()),
        met=(obstacle == Obstacle.NONE) & ~unreachable,
        obstacle=obstacle,
        possible_bps=possible_bps,
        settled=True,
        stationary=True,
    )


def _by_period(problem: Problem, periods: Periods, solution: Solution) -> tuple[Ints, Floats]:
    obstacle = np.zeros(len(periods.kind) + 1, np.int64)
    obstacle[problem.target] = solution.obstacle
    return obstacle[:-1], problem.summed(problem.target, solution.possible_bps) / periods.slots


class _Search:
    def __init__(
        self,
        run: SurveyedRun,
        wanted: Floats,
        unreachable: Bools,
        throughput: bool,
        progress: Progress | None,
        obstacles_only: bool,
    ) -> None:
        self.world, self.throughput, self.progress = run.world, throughput, progress
        self.wanted = wanted  # by period
        self.problem, self.periods, self.spans = run.problem, run.ledger.periods, run.ledger.spans
        self.unreachable, self.is_target = unreachable, self.periods.kind == Constraint.TARGET
        self.queued = self.is_target & self.world.start.traffic[np.where(self.is_target, self.periods.owner, 0)]
        # By period: what the last pass offered and achieved, and how much of a further bit offered is delivered.
        self.offered, self.achieved = np.zeros((2, len(unreachable)))
        self.slope = np.ones(len(unreachable))
        self.delays = LeastOffer(self.periods, unreachable, not obstacles_only)
        self.obstacles_only = obstacles_only
        self.loading = Loading(self.problem, rough=obstacles_only)
        self.cause_passes = np.clip(_CAUSE_LINK_PASSES // len(self.world.start.traffic), *_CAUSE_PASSES)

    def search(self) -> Allocation:
        """Where links answer one another with their least powers, that is the optimum. Elsewhere it is a start."""
        problem = self.problem
        network = self.world.start
        unheard = solve(problem._replace(limits=self._aims(_MARGIN)), self.throughput)
        found = self._settle(unheard)
        if self._is_enough(found) or (self.obstacles_only and not found.settled):
            return found
        heard = network.channel[problem.link] >= 0
        # Between links on several bands no descent can show a conflict.
        banded = (np.diff(network.first_band)[problem.link] > 1) & (not self.obstacles_only)
        priced = not network.shared or (problem.turn >= 0)[heard].all()
        if self.world.cross and (self.throughput or not priced or (heard & (banded | entangled(problem, False))).any()):
            # What stops a target without interference stops every descent too.
            is_hopeless = self.unreachable.any() or (unheard.obstacle.any() and not found.met.all())
            return found if is_hopeless else self._descend(found)
        return found._replace(stationary=found.settled and not network.buffered)

    def _is_enough(self, found: Allocation) -> bool:
        return self.obstacles_only and bool((found.met | self.unreachable).all())

    def _descend(self, best: Allocation) -> Allocation:
        """Descend on what each pass heard, until two passes agree. The first tries several starts."""
        span, rng, before = self.problem.channels.span, stream(0, "starts"), np.nan
        plan, sign, stationary = _Plan(best.band_power_w, best.share[span]), -1 if self.throughput else 1, False
        for number in range(_DESCENTS):
            run = self._play(plan)
            problem = self._corrected(run, plan, _SETTLED / 4 * 1.5**number)
            found = self._outcome(run, plan, problem, None)
            if self._is_enough(found):
                return found
            if found.met.all():
                objective, kept = self._objective(found), best.met.all()
                steady = stationary and math.isclose(objective, before, rel_tol=5 * _SETTLED)
                if not kept or sign * (objective - self._objective(best)) <= 5 * _SETTLED * abs(objective) * steady:
                    best = found._replace(stationary=steady and not self.world.start.buffered)
                if steady:
                    break
            assert run.coupling
            coupling = run.coupling._replace(on=run.coupling.on * problem.duty[span])
            descent = Descent(problem, coupling, plan.mean_w, self.throughput)
            point = descent.search(plan.power_w, self._by_span(plan.share), None if number else rng)
            if not point.feasible and (number or not best.met.all()):
                break
            before, stationary = self._objective(found), point.stationary
            plan = _Plan(np.minimum(point.power_w, problem.channels.peak_w), point.share[span])
        return best

    def _settle(self, solution: Solution) -> Allocation:
        """From the `solution` that ignores interference and queues. If it does not settle, it names no obstacle."""
        problem = self.problem
        fallback = None
        conflicts = np.isin(solution.obstacle[problem.turn >= 0], [Obstacle.LINK_BUDGET, Obstacle.SITE_BUDGET]).sum()
        span, shared, obstacles = problem.channels.span, self.world.start.shared, list[Ints]()
        plan = _Plan(power_w=solution.band_power_w, share=solution.share[span])
        for number in range(_MOST_PASSES):
            slack = _GROWTH ** max(number - _FULL_STEPS // 2, 0) if shared else 1.4 ** max(number - _PATIENT_PASSES, 0)
            run = self._play(plan)
            if conflicts > _MOST_CONFLICTS and not run.ledger.periods.met.all():
                found = self._outcome(run, plan, problem, None)
                break
            problem = self._corrected(
                run, plan, min(_MARGIN * slack, _SETTLED if shared and number < _PATIENT_PASSES else 1e-3)
            )
            solution, answer = self._answer(run, problem, solution, plan)
            found = self._outcome(run, plan, problem, solution)
            if self._is_enough(found):
                return found
            steady = all(
                (np.bincount(span, np.abs(new - old)) <= min(_SETTLED * slack, 0.01) * np.bincount(span, new)).all()
                for new, old in ((answer.mean_w, plan.mean_w), (answer.share, plan.share))
            )
            # Time that is spare, or given and not used, can move about for ever at no cost.
            if shared and fallback and found.met.all():
                steady |= math.isclose(self._objective(found), self._objective(fallback), rel_tol=_SETTLED)
            if shared and found.obstacle.any() and obstacles[1:]:
                steady |= bool((np.array(obstacles[-2:]) == found.obstacle).all())
            explained = found.met | (found.obstacle > 0) | ~self.is_target
            steady &= self.delays.settled
            if steady and explained.all() and (found.met.all() or found.obstacle.any()):
                return found
            fallback = found if found.met.all() else fallback
            is_blocked = (found.obstacle > Obstacle.PEAK).any() and self.delays.settled and not fallback
            if number + 1 >= self.cause_passes and (self.obstacles_only or is_blocked):
                break
            obstacles.append(found.obstacle)
            plan = plan.halfway_to(answer) if run.coupling and number >= _FULL_STEPS else answer
        unproven = found._replace(obstacle=np.where(self.unreachable, Obstacle.PEAK, Obstacle.NONE))
        return (fallback or unproven)._replace(settled=False)

    def _answer(self, run: SurveyedRun, problem: Problem, before: Solution, tried: _Plan) -> tuple[Solution, _Plan]:
        """The next plan. For least energy, it allows for the interference that it will cause itself."""
        span, coupling = problem.channels.span, None if self.throughput else run.coupling
        coupling = coupling and coupling._replace(on=coupling.on * problem.duty[span])
        if coupling and self.world.start.shared:
            solution = self.loading.settle(problem, coupling, before, tried.mean_w)
            power_w = solution.band_power_w
        else:
            solution = solve(problem, self.throughput, before)
            power_w = anticipate(problem, coupling, solution, tried.power_w) if coupling else solution.band_power_w
        return solution, _Plan(power_w=power_w, share=solution.share[span])

    def _objective(self, found: Allocation) -> float:
        spans, network = found.spans, self.world.start
        drawn_w = above_sleep_w(
            network.awake_w[spans.link], network.slope[spans.link], spans.priced_share, spans.priced_w
        )
        return found.delivered if self.throughput else float(dot(drawn_w, spans.slots))

    def _by_span(self, by_band: Floats) -> Floats:
        return by_band[np.unique(self.problem.channels.span, return_index=True)[1]]

    def _play(self, plan: _Plan) -> SurveyedRun:
        channels, share = self.problem.channels, plan.share if self.world.start.shared else None
        make = planned(channels.band, self.spans.start[channels.span], plan.power_w, share)
        run = SurveyedRun(self.world, make, coupled=True, totals_only=True)
        run.play(self.progress and partial(self.progress, "Finding the best fixed powers"))
        return run

    def _aims(self, margin: float) -> Floats:
        periods = self.periods
        aims = self.wanted * np.where(self.is_target, 1 + margin, 1 - margin)
        aims = np.where(self.queued, np.minimum(aims, periods.asked), aims)
        return np.where(self.unreachable, np.inf, aims * periods.slots)

    def _corrected(self, run: SurveyedRun, plan: _Plan, margin: float) -> Problem:
        """The problem with its targets moved by what the histograms and the buffers leave out."""
        problem = run.problem if run.world.cross else self.problem
        spans, periods, aims = run.ledger.spans, run.ledger.periods, self._aims(margin)
        modelled, share = problem.at(plan.power_w), self._by_span(plan.share)
        offered, achieved = problem.summed(problem.target, spans.rate_bps), periods.achieved * periods.slots
        moved = np.abs(offered - self.offered) > 1e-9 * offered
        secant = (achieved - self.achieved) / np.where(moved, offered - self.offered, np.inf)
        self.slope = np.where((secant > 1e-9) & (self.offered > 0), np.minimum(secant, 1), self.slope)
        self.offered, self.achieved = offered, achieved
        wanted = np.clip(
            offered + (aims - achieved) / self.slope, np.maximum(aims, offered / 1.5), np.maximum(aims, 4 * offered)
        )
        error = np.divide(
            problem.summed(problem.target, modelled.rate_bps * share),
            offered,
            out=np.ones(len(aims)),
            where=offered > 0,
        )
        duty = np.divide(spans.power_w, modelled.power_w * share, out=np.ones(len(spans.link)), where=spans.power_w > 0)
        wanted = np.maximum(wanted, self.delays.least_offer(periods, offered))
        return problem._replace(limits=np.where(self.queued, wanted, aims) * error, duty=duty)

    def _outcome(self, run: SurveyedRun, plan: _Plan, problem: Problem, solution: Solution | None) -> Allocation:
        periods = run.ledger.periods
        obstacle = _by_period(problem, periods, solution)[0] if solution else np.zeros(len(periods.met), np.int64)
        overspent = np.append(~periods.met, False)[problem.site_budget]
        crowded = totals(problem.target + 1, overspent, len(obstacle) + 1)[1:] > 0
        obstacle = np.where(periods.met & ~crowded, Obstacle.NONE, obstacle)
        shared = self.world.start.channel[np.where(self.is_target, periods.owner, 0)] >= 0
        obstacle = np.where(obstacle == Obstacle.PEAK, Obstacle.INTERFERENCE * shared, obstacle)
        return Allocation(
            band_power_w=plan.power_w,
            share=self._by_span(plan.share),
            spans=run.ledger.spans,
            delivered=run.delivered(),
            met=periods.met | self.delays.ignored,
            obstacle=np.where(self.unreachable, Obstacle.PEAK, obstacle),
            possible_bps=np.where(periods.met, np.inf, periods.achieved),
            settled=True,
        )
