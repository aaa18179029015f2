"""Which of a city's cells are on in each hour of a day or a week, within the operator's limits."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Bools, Floats
from netalloc.errors import InputError, quote
from netalloc.files.tables.options import as_names
from netalloc.model import Scenario
from netalloc.model.crowd import Crowd
from netalloc.model.daily import HOUR_S, HOURS
from netalloc.optimum.shutdown import Trial
from netalloc.optimum.steady import at_power
from netalloc.sim.run import Progress
from netalloc.sim.switching import Rules, rules_of
from netalloc.studies.city_trials import City, Hour
from netalloc.studies.demand import Demand, levels
from netalloc.studies.shutdown import protected_of

LEAST_RATE_BPS = 5e6

Names = str | Sequence[str] | None


class Limits(NamedTuple):
    """`cells` are those that are protected."""

    least_bps: float
    cells: Bools
    rules: Rules

    @property
    def hours(self) -> Bools:
        """Of the day, those that are protected."""
        return np.array([self.rules.protects(hour * self.rules.step_s) for hour in range(HOURS)])

    def design(self) -> list[object]:
        protected = (np.flatnonzero(one).tolist() for one in (self.cells, self.hours))
        return [self.least_bps, *protected, *filter(None, [self.rules.max_switches])]


def limits_of(
    scenario: Scenario, least_bps: float | None, protect: Names, protect_hours: Names, max_switches: int | None
) -> Limits:
    least_bps = LEAST_RATE_BPS if least_bps is None else least_bps
    if not (isinstance(least_bps, int | float) and 0 <= least_bps < np.inf):
        raise InputError(f"--min-rate is a rate of 0 or more, such as 5Mbps, and not {quote(least_bps)}.")
    names = pd.DataFrame(
        [(one.name, one.carrier, one.site) for one in scenario.cells], columns=["cell", "sector", "site"]
    )
    rules = rules_of(round(HOUR_S), protect_hours or (), max_switches)
    return Limits(float(least_bps), protected_of(names, as_names(protect)), rules)


class Step(NamedTuple):
    """A level of load, as it is planned, and as it would be with no rule on hours or switches."""

    level: Hour
    trial: Trial
    best: Trial


class Plan(NamedTuple):
    """The states that were solved, and the hours' `weights` on them."""

    steps: list[Step]
    weights: Floats

    def of_hour(self, hour: int) -> Step:
        return self.steps[int(self.weights[hour].argmax())]


def _best(hours: list[Hour], least_bps: float, progress: Progress | None) -> list[Trial]:
    """The levels go from the highest down, so a cell goes off once in each trough."""
    best, on = dict[int, Trial](), None
    for done, level in enumerate(np.argsort([-one.loads.asked.sum() for one in hours], kind="stable").tolist()):
        if progress:
            progress("Switching carriers off", done / len(hours))
        best[level] = hours[level].best(least_bps, on)
        on = best[level].on
    return [best[level] for level in range(len(hours))]


def plan_of(place: City, crowds: list[Crowd], demand: Demand, limits: Limits, progress: Progress | None) -> Plan:
    """An hour between two levels has the cells of the higher."""
    chosen, peak_w = levels(demand, HOURS), place.cells.peak_w
    hours = [
        place.at(np.mean([at_power(one.cover, demand.of_crowd(row, one, peak_w), peak_w).asked for one in crowds], 0))
        for row in chosen.rows
    ]
    best = _best(hours, limits.least_bps, progress)

    @cache
    def trial(level: int, on: bytes) -> Trial:
        return best[level] if on == best[level].on.tobytes() else hours[level].with_on(np.frombuffer(on, bool))

    def is_broken(level: int, on: Bools) -> bool:
        return not (on.all() or hours[level].is_worthwhile(trial(level, on.tobytes()), limits.least_bps))

    on = np.array([best[level].on for level in chosen.above]) | np.resize(limits.hours, len(chosen.above))[:, None]
    # A cell that is put back on interferes, which can break a limit. All on in that hour may then need more switches.
    while ((trimmed := limits.rules.trimmed(on)) != on).any():
        on = trimmed | np.array([*map(is_broken, chosen.above.tolist(), trimmed)])[:, None]

    weights = dict[tuple[int, bytes], Floats]()
    for hour, level in np.argwhere(chosen.weights).tolist():
        weights.setdefault((level, on[hour].tobytes()), np.zeros(len(on)))[hour] = chosen.weights[hour, level]
    steps = [Step(hours[level], trial(level, cells), best[level]) for level, cells in weights]
    return Plan(steps, np.stack(list(weights.values()), axis=1))
