"""A city's day with carriers switched off: the policy's day, and what switching them off changes in each hour."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Bools, Floats, Ints
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.tables.selection import as_names
from netalloc.model import Scenario
from netalloc.model.crowd import Crowd, attention
from netalloc.model.daily import HOUR_S, HOURS
from netalloc.model.drop import Ground
from netalloc.model.population import lowest_bands, populations
from netalloc.optimum.shutdown import Trial
from netalloc.optimum.steady import at_power
from netalloc.policies import BUILT_IN
from netalloc.policies.registry import steady_power
from netalloc.radio.power import OFF_SHARE
from netalloc.sim.run import Progress
from netalloc.sim.sectors import CONGESTED
from netalloc.sim.switching import rules_of
from netalloc.studies import solved
from netalloc.studies.city_trials import City, Hour
from netalloc.studies.demand import Demand, levels
from netalloc.studies.estimate import PARTS, Estimate, Found, Samples
from netalloc.studies.shutdown import protected_of
from netalloc.units import percent, si

NAME = "shutdown"
LEAST_RATE_BPS = 5e6
_REPEATS, _QUANTILES, _STUDENT = 2, (1 / 6, 1 / 2, 5 / 6), 2.45  # other samples; of the hours; for their 6 degrees

Names = str | Sequence[str] | None


class Limits(NamedTuple):
    """`cells` and `hours` of the day are those that are protected."""

    least_bps: float
    cells: Bools
    hours: Bools

    def design(self) -> list[object]:
        return [self.least_bps, np.flatnonzero(self.cells).tolist(), np.flatnonzero(self.hours).tolist()]


def limits_of(scenario: Scenario, least_bps: float | None, protect: Names, protect_hours: Names) -> Limits:
    least_bps = LEAST_RATE_BPS if least_bps is None else least_bps
    if not (isinstance(least_bps, int | float) and 0 <= least_bps < np.inf):
        raise InputError(f"--min-rate is a rate of 0 or more, such as 5Mbps, and not {quote(least_bps)}.")
    names = pd.DataFrame(
        [(one.name, one.carrier, one.site) for one in scenario.cells], columns=["cell", "sector", "site"]
    )
    rules = rules_of(round(HOUR_S), protect_hours or ())
    hours = np.array([rules.protects(hour * rules.step_s) for hour in range(HOURS)])
    return Limits(float(least_bps), protected_of(names, as_names(protect)), hours)


def check(scenario: Scenario, is_solved: bool) -> None:
    if not scenario.area:
        raise InputError(
            "--shutdown moves users between cells, so it needs an area: `netalloc new city.toml --sites FILE`. "
            "For measured loads, use `netalloc shutdown`."
        )
    if not is_solved:
        raise InputError(
            f"--shutdown needs hours that can be solved: steady traffic, no radio that sleeps deeply, one of the "
            f"policies {listing(one for one in BUILT_IN if steady_power(one))} with no options, and no --no-solve."
        )
    if lowest_bands(Ground(scenario.cells, scenario.area)).all():
        raise InputError("There is nothing to switch off: each sector has one band. Give `netalloc new` more --bands.")


def cities(scenario: Scenario, drops: int, kept: Bools, samples: int = 1) -> list[City]:
    assert scenario.area
    ground, seed = Ground(scenario.cells, scenario.area), scenario.settings.seed
    return [City(scenario, one) for one in populations(ground, attention(ground), seed, drops, kept, samples)]


class _Plan(NamedTuple):
    """The states that were solved, each with its level's hour, and the hours' `weights` on them."""

    trials: list[Trial]
    levels: list[Hour]
    weights: Floats

    def of_hour(self, hour: int) -> tuple[Trial, Hour]:
        at = int(self.weights[hour].argmax())
        return self.trials[at], self.levels[at]


def _plan(place: City, crowds: list[Crowd], demand: Demand, limits: Limits, progress: Progress | None) -> _Plan:
    """The levels go from the highest down, so a cell goes off once in each trough.

    An hour between two has the cells of the higher.
    """
    chosen, peak_w, best, on = levels(demand, HOURS), place.cells.peak_w, dict[int, Trial](), None
    hours = [
        place.at(np.mean([at_power(one.cover, demand.of_crowd(row, one, peak_w), peak_w).asked for one in crowds], 0))
        for row in chosen.rows
    ]
    for done, level in enumerate(np.argsort([-one.loads.asked.sum() for one in hours], kind="stable").tolist()):
        if progress:
            progress("Switching carriers off", done / len(hours))
        best[level] = hours[level].best(limits.least_bps, on)
        on = best[level].on
    plans = np.where(np.resize(limits.hours, len(chosen.above)), -1, chosen.above)
    pairs = sorted({(int(plans[hour]), int(level)) for hour, level in zip(*np.nonzero(chosen.weights), strict=True)})
    trials = [
        best[level] if plan == level else hours[level].whole if plan < 0 else hours[level].judge(best[plan].on)
        for plan, level in pairs
    ]
    weights = np.stack([chosen.weights[:, level] * (plans == plan) for plan, level in pairs], axis=1)
    return _Plan(trials, [hours[level] for _, level in pairs], weights)


def _changed(scenario: Scenario, ours: Estimate, plan: _Plan) -> Estimate:
    """A cell that stays on has its own figures and their change, so that an hour with none off is just as it was."""
    on = plan.weights @ np.array([trial.on for trial in plan.trials], float) > 0.5
    cells = {"on": on.astype(float)}
    for key in (*PARTS, "asked", "throughput_bps"):
        after = plan.weights @ np.array([trial.detail.by_cell[key] for trial in plan.trials])
        change = after - plan.weights @ np.array([hour.whole.detail.by_cell[key] for hour in plan.levels])
        if key == "throughput_bps":  # what the others lose, and no more
            gained, lost = np.maximum(change, 0) * on, (ours.cells[key] * ~on).sum(axis=1, keepdims=True)
            change = gained * lost / np.maximum(gained.sum(axis=1, keepdims=True), 1e-30)
        cells[key] = np.where(on, np.maximum(ours.cells[key] + change, 0), after)
    cells["asked"] = np.minimum(cells["asked"], np.where(ours.cells["asked"] > 1, np.inf, 1))  # as the limit held it
    rows = [[{key: values[hour] for key, values in cells.items()} for hour in range(len(on))]]
    step = solved.estimate(scenario, rows, np.eye(len(on)))
    return step._replace(samples=Samples(ours.samples.watts * step.samples.mean_w / ours.samples.mean_w, False))


def _doubt_w(others: list[City], plan: _Plan, hours: Ints, least_bps: float) -> float:
    """Half the interval of the saving, from planning a few of the `hours` again on other samples of the users."""
    variances = []
    for hour in hours[(np.array(_QUANTILES) * len(hours)).astype(int)] if len(hours) else ():
        trial, level = plan.of_hour(hour)
        again = [place.at(level.loads.asked) for place in others]
        saved_w = [one.whole.drawn_w - one.best(least_bps).drawn_w for one in again]
        variances.append(np.var([level.whole.drawn_w - trial.drawn_w, *saved_w], ddof=1))
    return float(_STUDENT * np.sqrt(np.mean(variances or 0)) * len(hours) / len(plan.weights))


def _notes(place: City, plan: _Plan, least_bps: float, quietest: int) -> Iterator[str]:
    needed = place.people.needed
    yield (
        f"Shutdown knows each hour's mean load. Of the {count(len(needed), 'cell')}, {(~needed).sum():,} may go off. "
        "The rest are a sector's lowest band, protected, or needed for someone's coverage. One that is off draws "
        f"{OFF_SHARE:.0%} of its idle power, unless its radio's model says otherwise. No load at full power is taken "
        f"past {CONGESTED:.0%}, and the 5th-percentile rate keeps {si(least_bps, 'bit/s', 2)} on the users sampled."
    )
    trial, level = plan.of_hour(quietest)
    if not trial.on.all() and trial.loads.asked.any():
        before, after = level.whole.detail.service, trial.detail.service
        rates = [
            si(getattr(one, f"rate_{name}_bps"), "bit/s", 2) for name in ("median", "p5") for one in (before, after)
        ]
        yield (
            "The saving costs users speed. In the quietest hour, their median rate goes from {} to {}, and the 5th "
            "percentile from {} to {}."
        ).format(*rates)


def with_shutdown(
    found: Found, scenario: Scenario, crowds: list[Crowd], demand: Demand, limits: Limits, progress: Progress | None
) -> Found:
    """As one more step, which becomes the first policy."""
    ours = next(iter(found.policies.values()))
    place, *others = cities(scenario, len(crowds), limits.cells, 1 + _REPEATS)
    plan, order = _plan(place, crowds, demand, limits, progress), np.argsort(ours.hours["drawn_w"].to_numpy())
    step, (busiest, quietest) = _changed(scenario, ours, plan), (plan.of_hour(order[at])[0] for at in (-1, 0))
    errors = [place.error(trial, progress) for trial in (busiest, quietest)]
    worst, switched = max(map(abs, errors)), order[~step.cells["on"][order].all(axis=1)]
    step = step._replace(
        doubt=max(worst, ours.doubt) + _doubt_w(others, plan, switched, limits.least_bps) / step.samples.mean_w,
        service=ours.service if busiest.on.all() else busiest.detail.service,
    )
    checked = (
        f"With those cells off, the busiest hour is {percent(errors[0], signed=True)} from the slot simulator's, and "
        f"the quietest {percent(errors[1], signed=True)}. The interval covers that, and other samples of users."
    )
    warning = (
        f"With cells off, the solved hours differ from the simulator by {percent(worst)}, so the interval is wider."
    )
    low = sum(plan.of_hour(hour)[0].rate_p5_bps < limits.least_bps for hour in order)
    slow = (
        f"In {count(low, 'hour')} the 5th-percentile rate is below {si(limits.least_bps, 'bit/s', 2)} with every cell "
        "on, so none goes off. A lower --min-rate would allow it."
    )
    return found._replace(
        policies={NAME: step} | found.policies,
        notes=(*found.notes, *_notes(place, plan, limits.least_bps, order[0]), checked),
        warnings=(*found.warnings, *[warning] * (worst > solved.AGREED), *[slow] * bool(low)),
    )
