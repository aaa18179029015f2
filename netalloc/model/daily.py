"""A profile of any length, folded into the hours of one day."""

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.model.series import Profile

HOURS, HOUR_S = 24, 3600.0
DAY_S = HOURS * HOUR_S
DAYS_A_YEAR = 365
NO_HOURS = "one value a day or fewer holds no hours, and a flat day would be 24 busy ones. Give hourly values."


class DayCurve(Profile):
    """A day that was folded from a file. `source` says which, and how it was read."""

    source: str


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

    def spent_s(until_s: Floats) -> Floats:
        days, rest_s = np.divmod(until_s[:, None], DAY_S)
        return np.asarray(days * HOUR_S + np.clip(rest_s - HOUR_S * np.arange(HOURS), 0, HOUR_S))

    starts_s = clock_s % DAY_S
    weights = spent_s(starts_s + np.diff(profile.times_s, append=span_s(profile, end_s))) - spent_s(starts_s)
    covered = weights.sum(axis=0) > 0  # the hour that a clock skips is not
    means = (profile.values[:, None] * weights).sum(axis=0)[covered] / weights.sum(axis=0)[covered]
    return np.asarray(np.interp(np.arange(HOURS), np.flatnonzero(covered), means))


def one_day(hourly: Floats, unit: str = "") -> Profile:
    return Profile(times_s=HOUR_S * np.arange(HOURS), values=hourly, period_s=DAY_S, unit=unit)
