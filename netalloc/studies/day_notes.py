"""What a day was made from, and what a reader must know before quoting it."""

from collections.abc import Iterator, Mapping
from typing import Any

from netalloc.errors import count
from netalloc.model import Profile, Scenario
from netalloc.model.daily import DAY_S, DAYS_A_YEAR, HOURS, DayCurve, by_hour_of_week, span_s
from netalloc.studies.demand import Demand, hourly
from netalloc.units import percent

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_ITU = "the radio units in the ITU AI/ML in 5G Challenge 2023 (data of the Huawei Netop Team)"


def inputs(scenario: Scenario, curves: Mapping[str, Profile], seeds: int, slots: int | None) -> dict[str, Any]:
    """`curves` are those given beside the scenario. One that was not given is None, as are a solved day's `slots`."""
    sources = {what: one.source if isinstance(one, DayCurve) else "a profile" for what, one in curves.items()}
    return {
        "scenario": scenario.name,
        "description": scenario.description,
        **scenario.settings.model_dump(),
        "slots": slots,
        "seeds": seeds,
        "load": sources.get("load"),
        "price": sources.get("price", "the scenario" if scenario.price else None),
    }


def _load(scenario: Scenario, load: Profile | None, demand: Demand) -> Iterator[str]:
    whose = "Each cell's" if demand.per == "cell" else "The cells' mean"
    if load and demand.is_utilisation:
        yield (
            f"The load is taken for utilisation. {whose} load at full power is the file's, up to "
            f"{percent(demand.values.max())}, whatever the scenario's own busy hour. "
            "If it is traffic, give --load-is traffic."
        )
    elif load:
        day, hour = divmod(int(hourly(load).argmax()), HOURS)
        when = f"{hour:02}:00" + f" on {_DAYS[day]}" * (by_hour_of_week(load) is not None)
        yield (
            f"The load is taken for traffic, and rescaled so that its highest hour, from {when}, has the scenario's "
            + ("targets in all. Each cell has its own part of that." if demand.per == "cell" else "targets.")
        )
    elif not all(link.demand for link in scenario.links):
        what = (
            "The busy hour's load follows" if demand.is_utilisation else "The targets are the busy hour's, and follow"
        )
        yield f"{what} the mean daily load of {_ITU}."


def notes(scenario: Scenario, curves: Mapping[str, Profile], demand: Demand) -> Iterator[str]:
    is_week = len(demand.values) > HOURS
    yield f"A year is {DAYS_A_YEAR} " + ("mean days of this week." if is_week else "such days, with no weekends.")
    yield from (f"The {what} is from {one.source}." for what, one in curves.items() if isinstance(one, DayCurve))
    yield from _load(scenario, load := curves.get("load"), demand)
    own = None if load else next((link.demand for link in scenario.links if link.demand), None)
    profiles = {"price": None if "price" in curves else scenario.price, "demand": own}
    if names := [name for name, one in profiles.items() if one and one.clock_s is None and one.weekday is None]:
        yield f"The first row of the scenario's {' and '.join(names)} is taken for 00:00."
    for name, one in {**profiles, **curves}.items():
        if not one or isinstance(one, DayCurve):
            continue
        if by_hour_of_week(one) is not None:
            yield from [f"The {name} has no dates, so its first day is taken for a Monday."] * (one.weekday is None)
        elif span_s(one) > 1.5 * DAY_S:
            yield f"Each hour's {name} is its mean over all the days, so the worst day is not in it."
    if scenario.events:
        yield f"The day leaves out the scenario's {count(len(scenario.events), 'event')}."
