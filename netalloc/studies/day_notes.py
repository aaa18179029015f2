"""What a day was made from, and what a reader must know before quoting it."""

from collections.abc import Iterator, Mapping
from typing import Any

from netalloc.errors import count
from netalloc.model import Profile, Scenario
from netalloc.model.daily import DAY_S, DAYS_A_YEAR, HOURS, DayCurve, by_hour, span_s
from netalloc.studies.hours import OWN, PRESETS, Hours, long_enough
from netalloc.units import si


def inputs(scenario: Scenario, study: Hours, curves: Mapping[str, Profile]) -> dict[str, Any]:
    """`curves` are those given beside the scenario. One that was not given is None."""
    sources = {what: one.source if isinstance(one, DayCurve) else "a profile" for what, one in curves.items()}
    return {
        "scenario": scenario.name,
        "description": scenario.description,
        **study.models[OWN].settings.model_dump(),
        "seeds": study.seeds,
        "load": sources.get("load"),
        "price": sources.get("price", "the scenario" if scenario.price else None),
    }


def notes(scenario: Scenario, study: Hours, curves: Mapping[str, Profile]) -> Iterator[str]:
    own = study.models[OWN]
    yield (
        f"Each of the {HOURS} hours was simulated for {si(own.slots * own.settings.slot_s, 's')} at its mean "
        f"load and price, with {count(study.seeds, 'seed')}, and its energy taken from the second half. "
        f"The interval covers chance in those runs, and not the model. A year is {DAYS_A_YEAR} such days."
    )
    if any(one.slots < long_enough(one) for one in study.models.values()):
        yield (
            f"{own.slots:,} slots are too few for the controller to settle, or for whole sleeps, so the energy may be "
            "far too high. Before you quote it, run with the default number of slots."
        )
    yield from (f"The {what} is from {one.source}." for what, one in curves.items() if isinstance(one, DayCurve))
    if load := curves.get("load"):
        yield (
            f"The load was rescaled, so that its highest hour, from {by_hour(load).argmax():02}:00, has the scenario's "
            "targets. Only its shape counts."
        )
    elif not all(link.demand for link in scenario.links):
        yield (
            "The targets are the busy hour's, and follow the mean daily load of the radio units in the ITU AI/ML in 5G "
            "Challenge 2023 (data of the Huawei Netop Team)."
        )
    demand = None if load else next((link.demand for link in scenario.links if link.demand), None)
    profiles = {"price": None if "price" in curves else scenario.price, "demand": demand}
    if names := [name for name, one in profiles.items() if one and one.clock_s is None]:
        yield f"The first row of the scenario's {' and '.join(names)} is taken for 00:00."
    for name, one in {**profiles, **curves}.items():
        if one and span_s(one) > 1.5 * DAY_S:
            yield f"Each hour's {name} is its mean over all the days, so the worst day is not in it."
    if scenario.events:
        yield f"The day leaves out the scenario's {count(len(scenario.events), 'event')}."
    if any(name in study.models for name in PRESETS[1:]):
        yield "TR 38.864 gives no watts, so under its presets a site draws as much as yours when awake and silent."
