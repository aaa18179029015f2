"""What a run is judged against: the best fixed powers, or the best turns on channels where those do better."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from netalloc.arrays import Bools, Floats
from netalloc.model.constraint import Constraint
from netalloc.optimum import best_fixed
from netalloc.optimum.best_fixed import Allocation
from netalloc.optimum.problem import Obstacle
from netalloc.optimum.survey import SurveyedRun
from netalloc.optimum.turns.hindsight import BestSchedule, Hindsight
from netalloc.optimum.turns.plan import may_take_turns
from netalloc.optimum.turns.programme import SHORT
from netalloc.sim.periods import Spans
from netalloc.sim.policy import Turn
from netalloc.sim.run import Progress

_AS_GOOD = 0.999  # of a schedule's throughput, at which fixed powers are preferred to it


def find(
    run: SurveyedRun,
    unreachable: Bools,
    full_bps: Floats,
    throughput: bool,
    progress: Progress | None,
    obstacles_only: bool = False,
) -> Allocation:
    """The arguments are those of `best_fixed.find`. Interference is named as an obstacle only after turns fail too."""
    network = run.network
    periods = run.ledger.periods
    hindsight = Hindsight(run, progress)
    search = partial(best_fixed.find, progress=progress, obstacles_only=obstacles_only)
    if hindsight.links.all():
        found = _combined(run, hindsight.best(None), None, unreachable)
        if obstacles_only and found.met.all():
            return found
        # Modes are planned for mean gains, which may describe a recorded or a slow channel badly.
        if network.slow.any() or (throughput and found.met.all() and not _shares_time(found.turns)):
            return _better(run, found, search(run, unreachable, full_bps, throughput))
        return found

    # The search passes over targets that are out of reach. So it may over those in turns, unless they share a budget.
    is_budgeted = np.isin(network.site, periods.owner[periods.kind == Constraint.SITE_BUDGET])
    passed_over = periods.of_links(hindsight.links & ~is_budgeted) & (periods.kind != Constraint.LINK_BUDGET)
    if throughput:  # it would not descend
        passed_over[:] = False
    fixed = search(run, unreachable | passed_over, full_bps, throughput)

    is_stuck = (periods.kind == Constraint.TARGET) & ~fixed.met & ~unreachable
    is_stuck &= np.isin(fixed.obstacle, [Obstacle.NONE, Obstacle.INTERFERENCE])
    stuck = np.isin(network.channel, network.channel[periods.owner[is_stuck]]) & may_take_turns(network)
    if (stuck & ~hindsight.links).any():
        hindsight = Hindsight(run, progress, forced=hindsight.links | stuck)
    if not hindsight.links.any():
        return fixed
    return _combined(run, hindsight.best(fixed.spans), fixed, unreachable)


def _better(run: SurveyedRun, in_turns: Allocation, fixed: Allocation) -> Allocation:
    """Fixed powers are preferred if they meet every constraint and do as well."""
    if not fixed.met.all():
        return in_turns
    if not in_turns.met.all():
        return fixed
    if run.network.throughput:
        return fixed if fixed.delivered >= _AS_GOOD * in_turns.delivered else in_turns
    slope = run.network.slope[fixed.spans.link]
    fixed_cost = (slope * fixed.spans.priced_w) @ fixed.spans.slots
    turns_cost = (slope * in_turns.spans.priced_w) @ in_turns.spans.slots
    return fixed if fixed_cost <= turns_cost else in_turns


def _shares_time(turns: Sequence[Turn]) -> bool:
    """Whether some group has two sets of senders in one stretch. If not, the schedule only switches links off."""
    senders = {(turn.group, turn.start, *turn.bands.tolist()) for turn in turns}
    return len(senders) > len({(turn.group, turn.start) for turn in turns})


def _combined(run: SurveyedRun, schedule: BestSchedule, fixed: Allocation | None, unreachable: Bools) -> Allocation:
    """The schedule for the links that it covers, and the fixed powers for the rest."""
    periods = run.ledger.periods
    problem = run.problem
    spans = schedule.spans
    obstacle = np.where(unreachable, Obstacle.PEAK, schedule.obstacle)
    possible_bps = schedule.possible_bps
    met = obstacle == Obstacle.NONE
    if fixed:
        in_turns = schedule.links[spans.link]
        spans = Spans._make(np.where(in_turns, ours, theirs) for ours, theirs in zip(spans, fixed.spans, strict=True))
        is_covered = periods.of_links(schedule.links)
        obstacle = np.where(is_covered, obstacle, fixed.obstacle)
        possible_bps = np.where(is_covered, possible_bps, fixed.possible_bps)
        site_w = problem.summed(problem.site_budget, spans.power_w) / periods.slots
        met = np.where(is_covered, met, fixed.met)
        met = np.where(periods.kind == Constraint.SITE_BUDGET, site_w <= periods.required * (1 + SHORT), met)
    return Allocation(
        band_power_w=np.zeros(0),
        share=spans.share,
        spans=spans,
        delivered=_delivered(run, spans),
        met=met,
        obstacle=obstacle,
        possible_bps=possible_bps,
        settled=fixed is None or fixed.settled or bool(met.all()),
        in_turns=schedule.links,
        turns=schedule.turns,
        unsure=schedule.unsure,
    )


def _delivered(run: SurveyedRun, spans: Spans) -> float:
    """Bit/s, summed over links and slots. No more is delivered than arrives."""
    offered = np.bincount(spans.link, spans.rate_bps * spans.slots, len(run.network.links))
    arrived = run.ledger.need_bps.sum(axis=0)
    return float(np.where(run.network.traffic, np.minimum(offered, arrived), offered).sum())
