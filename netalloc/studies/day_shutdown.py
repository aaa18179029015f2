"""A city's day with carriers switched off: the policy's day, and what switching them off changes in each hour."""

from collections.abc import Iterator

import numpy as np

from netalloc.arrays import Bools, Ints
from netalloc.errors import InputError, count, listing
from netalloc.model import Scenario
from netalloc.model.crowd import Crowd, attention
from netalloc.model.daily import HOURS
from netalloc.model.drop import Ground
from netalloc.model.population import lowest_bands, populations
from netalloc.policies import BUILT_IN
from netalloc.policies.registry import steady_power
from netalloc.radio.power import OFF_SHARE
from netalloc.sim.run import Progress
from netalloc.sim.sectors import CONGESTED
from netalloc.studies import solved
from netalloc.studies.city_plan import Limits, Plan, plan_of
from netalloc.studies.city_trials import City
from netalloc.studies.demand import Demand
from netalloc.studies.estimate import PARTS, Estimate, Found, Samples
from netalloc.units import percent, si

NAME = "shutdown"
_REPEATS, _QUANTILES, _STUDENT = 2, (1 / 6, 1 / 2, 5 / 6), 2.45  # other samples; of the hours; for their 6 degrees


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


def _changed(scenario: Scenario, ours: Estimate, plan: Plan) -> Estimate:
    """A cell that stays on has its own figures and their change, so that an hour with none off is just as it was."""
    on = plan.weights @ np.array([step.trial.on for step in plan.steps], float) > 0.5
    cells = {"on": on.astype(float)}
    for key in (*PARTS, "asked", "throughput_bps"):
        after = plan.weights @ np.array([step.trial.detail.by_cell[key] for step in plan.steps])
        change = after - plan.weights @ np.array([step.level.whole.detail.by_cell[key] for step in plan.steps])
        if key == "throughput_bps":  # what the others lose, and no more
            gained, lost = np.maximum(change, 0) * on, (ours.cells[key] * ~on).sum(axis=1, keepdims=True)
            change = gained * lost / np.maximum(gained.sum(axis=1, keepdims=True), 1e-30)
        cells[key] = np.where(on, np.maximum(ours.cells[key] + change, 0), after)
    cells["asked"] = np.minimum(cells["asked"], np.where(ours.cells["asked"] > 1, np.inf, 1))  # as the limit held it
    # With less interference, an overloaded cell carries more.
    cells["throughput_bps"] *= np.maximum(ours.cells["asked"], 1) / np.maximum(cells["asked"], 1)
    rows = [[{key: values[hour] for key, values in cells.items()} for hour in range(len(on))]]
    step = solved.estimate(scenario, rows, np.eye(len(on)))
    return step._replace(samples=Samples(ours.samples.watts * step.samples.mean_w / ours.samples.mean_w, False))


def _doubt_w(others: list[City], plan: Plan, hours: Ints, least_bps: float) -> float:
    """Half the interval of the saving, from planning a few of the `hours` again on other samples of the users."""
    steps = [plan.of_hour(hours[int(share * len(hours))]) for share in _QUANTILES if len(hours)]
    by_level = {}
    for key, (level, _, best) in {id(step.level): step for step in steps}.items():
        again = [place.at(level.loads.asked) for place in others]
        saved_w = [one.whole.drawn_w - one.best(least_bps).drawn_w for one in again]
        by_level[key] = np.var([level.whole.drawn_w - best.drawn_w, *saved_w], ddof=1)
    variances = [by_level[id(step.level)] for step in steps]
    return float(_STUDENT * np.sqrt(np.mean(variances or 0)) * len(hours) / len(plan.weights))


def _notes(place: City, plan: Plan, limits: Limits, switched: Ints) -> Iterator[str]:
    needed, least_bps, most = place.people.needed, limits.least_bps, limits.rules.max_switches
    yield (
        f"Shutdown knows each hour's mean load. Of the {count(len(needed), 'cell')}, {(~needed).sum():,} may go off. "
        "The rest are a sector's lowest band, protected, or needed for someone's coverage. One that is off draws "
        f"{OFF_SHARE:.0%} of its idle power, unless its radio's model says otherwise. No load at full power is taken "
        f"past {CONGESTED:.0%}, nor the 5th-percentile rate below {si(least_bps, 'bit/s', 2)}, on the users sampled."
    ) + f" No cell switches more than {most} times a day." * bool(most)
    steps = {hour: plan.of_hour(hour) for hour in switched.tolist()}
    served = {hour: (one.level.whole.detail.service, one.trial.detail.service) for hour, one in steps.items()}
    kept = {
        hour: new.rate_median_bps / old.rate_median_bps
        for hour, (old, new) in served.items()
        if old.rate_median_bps > 0
    }
    if kept and kept[hour := min(kept, key=kept.__getitem__)] < 1:
        rates = [si(vars(one)[f"rate_{name}_bps"], "bit/s", 2) for name in ("median", "p5") for one in served[hour]]
        yield (
            "The saving costs users speed, and most at {:02}:00. Their median rate then goes from {} to {}, and the "
            "5th percentile from {} to {}."
        ).format(hour % HOURS, *rates)


def _below_the_floor(plan: Plan, least_bps: float) -> Iterator[str]:
    rates_bps = [plan.of_hour(hour).level.whole.rate_p5_bps for hour in range(len(plan.weights))]
    if low := [rate for rate in rates_bps if rate < least_bps]:
        yield (
            f"In {count(len(low), 'hour')} the 5th-percentile rate is below {si(least_bps, 'bit/s', 2)} even with "
            f"every cell on, and as low as {si(min(low), 'bit/s', 2)}. "
            "Cells then go off only if it falls no further, and no more traffic is below the floor."
        )


def with_shutdown(
    found: Found, scenario: Scenario, crowds: list[Crowd], demand: Demand, limits: Limits, progress: Progress | None
) -> Found:
    """As one more step, which becomes the first policy."""
    ours = next(iter(found.policies.values()))
    place, *others = cities(scenario, len(crowds), limits.cells, 1 + _REPEATS)
    plan, order = plan_of(place, crowds, demand, limits, progress), np.argsort(ours.hours["drawn_w"].to_numpy())
    step, busiest = _changed(scenario, ours, plan), plan.of_hour(order[-1]).trial
    switched = order[~step.cells["on"][order].all(axis=1)]
    # Hours with all on have been checked already.
    checked = dict.fromkeys([*switched[-1:], *switched[:1]])
    errors = {hour: place.error(plan.of_hour(hour).trial, progress) for hour in checked}
    worst = max(map(abs, errors.values()), default=0.0)
    step = step._replace(
        doubt=max(worst, ours.doubt) + _doubt_w(others, plan, switched, limits.least_bps) / step.samples.mean_w,
        service=ours.service if busiest.on.all() else busiest.detail.service,
    )
    each = " and ".join(f"{percent(error, signed=True)} at {hour % HOURS:02}:00" for hour, error in errors.items())
    note = (
        f"Of the hours with cells off, the busiest and the quietest differ from the slot simulator by {each}. The "
        "interval covers that, and other samples of users."
    )
    warning = (
        f"With cells off, the solved hours differ from the simulator by {percent(worst)}, so the interval is wider."
    )
    return found._replace(
        policies={NAME: step} | found.policies,
        notes=(*found.notes, *_notes(place, plan, limits, switched), *[note] * bool(errors)),
        warnings=(*found.warnings, *[warning] * (worst > solved.AGREED), *_below_the_floor(plan, limits.least_bps)),
    )
