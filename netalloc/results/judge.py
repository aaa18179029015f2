"""Whether each constraint was met, and if not, whether it could have been.

What could have been is a fact of the scenario and its channels. It owes nothing to the policy that ran.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Bools, Floats, Ints
from netalloc.model.constraint import Constraint
from netalloc.optimum import reference
from netalloc.optimum.best_fixed import Allocation, apart
from netalloc.optimum.levels import by_levels
from netalloc.optimum.overload import find_overload
from netalloc.optimum.problem import Obstacle, Problem
from netalloc.optimum.shares import loads
from netalloc.optimum.solve import entangled
from netalloc.optimum.survey import SurveyedRun
from netalloc.sim.fixed import Peak
from netalloc.sim.network import has_delays
from netalloc.sim.periods import ROUNDING, Periods
from netalloc.sim.run import Progress, Run

_NEAR = 1e-3  # a histogram cannot tell a target this close to the full-power rate from one just beyond it


class Judgement(NamedTuple):
    """By period: what stood in the way of each target that was missed, and what rate that allows."""

    periods: Periods
    obstacle: Ints
    possible_bps: Floats
    best: Allocation | None  # if it was asked for
    undecided: Bools  # the search for the cause stopped without one


class _Cause(NamedTuple):
    """By period."""

    obstacle: Ints
    possible_bps: Floats
    undecided: Bools


def judge(run: SurveyedRun, best_fixed: bool, progress: Progress | None) -> Judgement:
    periods, throughput = run.ledger.periods, run.network.throughput
    full_bps = _at_full_power(run, progress)
    unreachable = np.isin(periods.kind, [Constraint.TARGET, Constraint.DELAY]) & (
        full_bps < periods.required * (1 - ROUNDING)
    )
    # Sending ahead makes for a limit on energy. It does not bring a target within reach.
    periods = periods._replace(achieved=np.where(unreachable & periods.met, full_bps, periods.achieved))
    best = reference.find(run, unreachable, full_bps, throughput, progress=progress) if best_fixed else None
    obstacle = np.where(unreachable, Obstacle.PEAK, Obstacle.NONE)
    possible_bps = _within_budgets(run, unreachable, full_bps)
    missed = (periods.kind == Constraint.TARGET) & ~periods.met & ~unreachable
    undecided = np.zeros(len(missed), bool)
    if missed.any() and not (best and best.met.all()):
        cause = _cause(run, missed, unreachable, full_bps, best, progress)
        blocked = missed & (cause.obstacle > Obstacle.PEAK)
        obstacle = np.where(blocked, cause.obstacle, obstacle)
        possible_bps = np.where(blocked, np.minimum(cause.possible_bps, full_bps), possible_bps)
        undecided = missed & ~blocked & cause.undecided
    # What keeps a link from its target keeps it from its delay.
    target = periods.find(Constraint.TARGET, periods.owner, periods.start)
    late = (periods.kind == Constraint.DELAY) & (periods.room < 0) & ~periods.met & ~unreachable & (target >= 0)
    obstacle = np.where(late & (obstacle[target] > Obstacle.PEAK), obstacle[target], obstacle)
    return Judgement(periods=periods, obstacle=obstacle, possible_bps=possible_bps, best=best, undecided=undecided)


def _cause(
    run: SurveyedRun,
    missed: Bools,
    unreachable: Bools,
    full_bps: Floats,
    best: Allocation | None,
    progress: Progress | None,
) -> _Cause:
    """Why the `missed` targets were missed. Each search runs only if it could find a cause for one of them."""
    problem = run.problem
    on_carrier = problem.turn >= 0
    budgeted = np.isin(problem.cluster, problem.cluster[(problem.link_budget >= 0) | (problem.site_budget >= 0)])
    interfered = run.network.channel[problem.link] >= 0
    # Where time is the only limit, the load alone decides.
    by_load = _targets(problem, on_carrier & ~budgeted & ~entangled(problem, False)) & ~_may_split(run)
    by_search = _targets(problem, on_carrier | budgeted | interfered) & ~by_load

    cause = _Cause(np.zeros(len(missed), np.int64), full_bps, np.zeros(len(missed), bool))
    if (missed & by_search).any():
        cause = _by_reference(run, missed & by_search, unreachable, full_bps, best, progress)
    suspected = missed & (by_load | (cause.obstacle == Obstacle.OVERLOAD))
    if not suspected.any():
        return cause

    # That fixed shares fail is no proof of overload. Files need far more than their load to end a run with empty
    # buffers, and where a channel is slow, a scheduler can wait for its peaks.
    overload = find_overload(run, unreachable, np.append(suspected, False)[problem.target], progress)
    even_bps = problem.spread(problem.target, 0.0) / np.maximum(overload.load, 1)
    carried_bps = problem.summed(problem.target, even_bps) / run.ledger.periods.slots
    verdict = np.where(_targets(problem, overload.sure), Obstacle.OVERLOAD, Obstacle.NONE)
    return _Cause(
        obstacle=np.where(suspected, verdict, cause.obstacle),
        possible_bps=np.where(by_load, carried_bps, cause.possible_bps),
        undecided=np.where(suspected, _targets(problem, overload.undecided), cause.undecided),
    )


def _by_reference(
    run: SurveyedRun,
    asked: Bools,
    unreachable: Bools,
    full_bps: Floats,
    best: Allocation | None,
    progress: Progress | None,
) -> _Cause:
    """What stops the least fixed powers or turns, which leave most room in budgets and on a channel."""
    all_in_turns = best is not None and best.in_turns is not None and best.in_turns.all()
    if best and (all_in_turns or not (run.network.throughput or has_delays(run.network))):
        least = best
    else:
        least = reference.find(run, unreachable, full_bps, False, progress=progress, obstacles_only=True)
    doubtful = asked & (_may_split(run) | (not least.settled))
    if least.in_turns is not None and least.unsure is not None:  # a schedule may divide the bands too
        doubtful &= ~run.ledger.periods.of_links(least.in_turns)
        doubtful |= asked & least.unsure
    obstacle = np.where(asked, least.obstacle, Obstacle.NONE)
    possible_bps = least.possible_bps
    if doubtful.any():  # only what holds without interference or queues is sure
        unheard = apart(run, unreachable, False)
        obstacle = np.where(doubtful, unheard.obstacle, obstacle)
        if not least.settled or least.in_turns is not None:
            possible_bps = np.where(doubtful, unheard.possible_bps, possible_bps)
    return _Cause(obstacle, possible_bps, undecided=doubtful & ~least.met)


def _targets(problem: Problem, spans: Bools) -> Bools:
    """By period: whether it is the target of one of these spans."""
    return problem.summed(problem.target, spans.astype(float)) > 0


def _at_full_power(run: SurveyedRun, progress: Progress | None) -> Floats:
    """By period: what each link delivers at its peak, all the time and with no other link sending."""
    problem, periods = run.problem, run.ledger.periods
    full_bps = problem.summed(problem.target, problem.at_peak().rate_bps) / periods.slots
    near = (periods.kind == Constraint.TARGET) & np.isclose(full_bps, periods.required, rtol=_NEAR, atol=0)
    if not (near.any() or run.network.traffic.any()):
        return full_bps
    alone = Run(run.world, Peak, alone=True, totals_only=True)
    return alone.play(progress and partial(progress, "Trying full power")).ledger.periods.achieved


def _within_budgets(run: SurveyedRun, unreachable: Bools, full_bps: Floats) -> Floats:
    """By period: what a link delivers alone, at the most power that its peak and its budgets allow."""
    problem = run.problem
    limited = np.append(unreachable, False)[problem.target] & ((problem.link_budget >= 0) | (problem.site_budget >= 0))
    if not limited.any():
        return full_bps
    part = problem.select(limited)
    allowed_bps = part.summed(part.target, by_levels(part, False).possible_bps) / run.ledger.periods.slots
    return np.where(allowed_bps > 0, np.minimum(allowed_bps, full_bps), full_bps)


def _may_split(run: SurveyedRun) -> Bools:
    """By period: links that interfere on several bands might divide them up, which the search does not try."""
    network, periods = run.network, run.ledger.periods
    return periods.of_links((np.diff(network.first_band) > 1) & (network.channel >= 0))


def is_proven(run: SurveyedRun) -> bool:
    """Whether no fixed powers can beat those that the search finds."""
    network, problem = run.network, run.problem
    if network.traffic.any() and not (network.throughput and not problem.held.any()):
        return False  # a higher power may happen to empty a buffer before the channel worsens
    # Under interference, only least power on one band of its own is known to have a single optimum.
    doubtful: Bools = network.throughput | (np.diff(network.first_band)[problem.link] > 1) | entangled(problem, False)
    doubtful |= problem.turn >= 0
    return not (doubtful & (network.channel[problem.link] >= 0)).any()


def constraint_table(judgement: Judgement, links: list[str], sites: list[str]) -> pd.DataFrame:
    """One row for each constraint and period. `owner` is the row of its link or site."""
    periods, obstacle = judgement.periods, judgement.obstacle
    is_target = periods.kind == Constraint.TARGET
    names = np.array([*links, *sites], object)
    causes = np.array([one.name.lower().replace("_", " ") for one in Obstacle])
    statuses = [
        periods.met,
        np.isnan(periods.achieved),
        obstacle == Obstacle.PEAK,
        obstacle == Obstacle.OVERLOAD,
        obstacle > Obstacle.PEAK,
    ]
    table = pd.DataFrame(
        {
            "kind": _of(periods, "label"),
            "name": pd.array(names[periods.owner + len(links) * _of(periods, "of_site")], "str"),
            "owner": periods.owner,
            "start_slot": periods.start,
            "stop_slot": periods.stop,
            "slots": periods.slots,
            "unit": _of(periods, "unit"),
            "required": periods.required,
            "achieved": periods.achieved,
            "margin": periods.room / np.where(periods.required > 0, periods.required, np.nan),
            "met": periods.met,
            "status": np.select(statuses, ["met", "unresolved", "unreachable", "overloaded", "conflict"], "missed"),
            "possible_bps": np.where(is_target, judgement.possible_bps, np.nan),
            "obstacle": np.where(judgement.undecided, "unknown", causes[obstacle]),
        }
    )
    if (is_delay := periods.kind == Constraint.DELAY).any():
        table["max_delay_s"] = np.where(is_delay, periods.asked, np.nan)
        table["possible_on_time"] = np.where(is_delay, judgement.possible_bps, np.nan)
    return table


def _of(periods: Periods, trait: str) -> np.ndarray:
    return np.array([getattr(kind, trait) for kind in Constraint])[periods.kind]


def carried(run: SurveyedRun, judgement: Judgement) -> Floats:
    """By carrier: the share of its targets that it can carry at full power, when they are at their highest."""
    network, problem, periods = run.network, run.problem, judgement.periods
    least = np.ones(len(network.carriers) + 1)
    if network.shared:
        failed = np.append(judgement.obstacle != Obstacle.NONE, False)[problem.target]
        load = np.where(problem.together(failed * 1.0) > 0, loads(problem)[1], 0)
        np.minimum.at(least, network.carrier[problem.link], 1 / np.maximum(load, 1))
        crowded = (
            (judgement.obstacle == Obstacle.OVERLOAD) & (periods.kind == Constraint.TARGET) & (periods.required > 0)
        )
        shares = judgement.possible_bps[crowded] / periods.required[crowded]
        np.minimum.at(least, network.carrier[periods.owner[crowded]], shares)
    return least[:-1]
