"""A profile of any length, folded into the hours of one day, or one week."""

import numpy as np
from pydantic import Field

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.model.series import Profile, Samples

HOURS, HOUR_S = 24, 3600.0
DAY_S = HOURS * HOUR_S
WEEK, _WEEKDAYS = 7 * HOURS, 5
THURSDAY_S = 3 * DAY_S  # from its Monday to 1 January 1970
DAYS_A_YEAR = 365
NO_HOURS = "one value a day or fewer holds no hours, and a flat day would be 24 busy ones. Give hourly values."


class DayCurve(Profile):
    """A day that was folded from a file. `source` says which, and how it was read.

    `week` has its 168 hours from Monday, if the file has weekdays and a weekend. A load's `values` have a peak of about
    1, and are `scale` times as much in the file. `cells` are its series by name, over the week if there is one.
    """

    source: str
    week: Samples | None = None
    scale: float = 1.0
    is_utilisation: bool = False
    cells: dict[str, Samples] = Field(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DayCurve) and self._plain() == other._plain()

    def _plain(self) -> list[object]:
        cells = {name: values.tolist() for name, values in self.cells.items()}
        return [cells, *(np.asarray(value).tolist() for name, value in vars(self).items() if name != "cells")]


def span_s(profile: Profile, end_s: float | None = None) -> float:
    """At least a day: a shorter profile's last value holds until its first comes round again."""
    times_s = profile.times_s
    usual_s = float(np.median(np.diff(times_s))) if times_s[-1] >= DAY_S else 0.0
    return max(profile.period_s or end_s or times_s[-1] + usual_s, DAY_S)


def lacks_hours(profile: Profile) -> bool:
    """Whether its steps are days or longer, so that every hour would come out as busy as the busiest."""
    return len(profile.times_s) > 1 and bool(np.diff(profile.times_s).min() >= DAY_S - HOUR_S)


def by_hour(profile: Profile, end_s: float | None = None) -> Floats:
    """Its mean in each hour of the day."""
    clock_s = profile.times_s if profile.clock_s is None else profile.clock_s
    if profile.period_s and profile.period_s < DAY_S:
        return np.diff(profile.total(np.arange(HOURS + 1) - clock_s[0] / HOUR_S, HOUR_S))
    if profile.period_s and profile.times_s[-1] < DAY_S and profile.period_s % DAY_S:
        raise InputError(
            f"A price or a demand has its steps within one day, but repeats every {profile.period_s / HOUR_S:g} h, "
            'so no two days are alike. Give it period = "24 h".'
        )

    return folded(profile.times_s, clock_s, profile.values, span_s(profile, end_s))


def _weights(clock_s: Floats, lengths_s: Floats, hours: int) -> Floats:
    """As (steps, hours): the seconds that each step spends in each hour of a day or a week."""

    def spent_s(until_s: Floats) -> Floats:
        periods, rest_s = np.divmod(until_s[:, None], hours * HOUR_S)
        return np.asarray(periods * HOUR_S + np.clip(rest_s - HOUR_S * np.arange(hours), 0, HOUR_S))

    starts_s = clock_s % (hours * HOUR_S)
    return spent_s(starts_s + lengths_s) - spent_s(starts_s)


def folded(times_s: Floats, clock_s: Floats, values: Floats, end_s: float) -> Floats:
    """The mean of a series in each hour of the day. An hour that a clock skips is interpolated."""
    weights = _weights(clock_s, np.diff(times_s, append=end_s), HOURS)
    covered = weights.sum(axis=0) > 0
    means = (values[:, None] * weights).sum(axis=0)[covered] / weights.sum(axis=0)[covered]
    return np.asarray(np.interp(np.arange(HOURS), np.flatnonzero(covered), means))


def folding(clock_s: Floats, lengths_s: Floats, hours: int) -> Floats | None:
    """As (steps, hours): what turns series into their means by hour. For a week, `clock_s` counts from a Monday.

    An hour that a week lacks takes that of its other weekdays, or weekend day. None if it lacks that too.
    """
    weights = _weights(clock_s, lengths_s, hours).reshape(len(clock_s), -1, HOURS)
    for days in np.split(weights, [_WEEKDAYS], axis=1):
        days += days.sum(axis=1, keepdims=True) * (days.sum(axis=0) == 0)
    flat = weights.reshape(len(clock_s), hours)
    return flat / flat.sum(axis=0) if flat.sum(axis=0).all() else None


def by_hour_of_week(profile: Profile) -> Floats | None:
    """None unless it has a week's worth. With no dates, its first day is taken for a Monday."""
    if isinstance(profile, DayCurve):
        return profile.week
    if (end_s := span_s(profile)) < WEEK * HOUR_S:
        return None
    clock_s = profile.times_s + DAY_S * (profile.weekday or 0)
    if profile.clock_s is not None:  # which may change for the summer
        clock_s = clock_s + profile.clock_s[0]
        clock_s = clock_s + (profile.clock_s - clock_s + DAY_S / 2) % DAY_S - DAY_S / 2
    means = folding(clock_s, np.diff(profile.times_s, append=end_s), WEEK)
    return None if means is None else profile.values @ means


def one_day(hourly: Floats, unit: str = "") -> Profile:
    return Profile(times_s=HOUR_S * np.arange(HOURS), values=hourly, period_s=DAY_S, unit=unit)
