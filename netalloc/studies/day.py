"""A day and a year, from a sample of each hour."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.engine.run import Progress
from netalloc.errors import InputError, count
from netalloc.files.reading import PathLike, from_path
from netalloc.files.results.journal import open_journal
from netalloc.files.results.output import to_json, write_folder
from netalloc.files.scenarios.curves import Curve, read_curves
from netalloc.files.tables.table import Dialect
from netalloc.files.tables.write import table_csv
from netalloc.oco.checks import whole
from netalloc.policies.registry import PolicyChoice, maker, policy_name
from netalloc.report.day import Day
from netalloc.scenario import Profile, Scenario
from netalloc.scenario.daily import DAY_S, HOURS, by_hour, span_s
from netalloc.studies import workers
from netalloc.studies.hours import OWN, PRESETS, USUAL_LOAD, Hours, long_enough, under
from netalloc.studies.intervals import half_width_of_sum
from netalloc.units import si

DAYS_A_YEAR = 365
_FILES = ("day.json", "day.csv", "hours.csv", "models.csv")


def day(
    scenario: Scenario,
    load: Profile | PathLike | None = None,
    price: Profile | PathLike | None = None,
    *,
    slots: int | None = None,
    seeds: int = 2,
    policy: PolicyChoice | None = None,
    presets: bool = True,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Day:
    """What a day and a year draw, under a policy and its baselines. Each hour is simulated for `slots` slots.

    The scenario's targets are those of the busy hour, and follow `load` over its peak. Without one, a link follows
    its own `demand`, or else a measured curve. `price` is for each kWh, and by default the scenario's.
    Either is a file, or a profile whose time 0 is midnight.
    `seeds` give the interval, and `presets` repeats the day under the built-in power models.
    `out`, `jobs`, `scheduler` and `progress` are as for `sweep`.
    """
    scenario = scenario.with_settings(policy=policy and policy_name(policy), objective="energy")
    maker(policy or scenario.settings.policy, scenario)
    doubts: list[str] = []
    given = {"load": load, "price": price}
    files = {what: Curve(from_path(one)) for what, one in given.items() if one and not isinstance(one, Profile)}
    curves = {what: one for what, one in given.items() if isinstance(one, Profile)}
    curves |= read_curves(files, Dialect(), scenario.settings.slot_s, None, doubts)
    price, factors = curves.get("price", scenario.price), _factors(scenario, curves.get("load"))
    links = tuple(link.model_copy(update={"demand": None}) for link in scenario.links)
    plain = scenario.model_copy(update={"links": links, "events": (), "price": None})
    others = {name: under(plain, name) for name in (PRESETS if presets else ())}
    models = {OWN: plain} | {name: one for name, one in others.items() if one.sites() != plain.sites()}
    models = {
        name: one.with_settings(slots=long_enough(one) if slots is None else slots) for name, one in models.items()
    }
    study = Hours(
        models=models, factors=factors, seeds=whole("seeds", seeds, 1), policy=policy or scenario.settings.policy
    )
    notes, jobs = (*_notes(scenario, study, curves), *doubts), None if jobs is None else whole("jobs", jobs, 1)
    if out is None:
        runs: dict[int, dict[str, Any]] = {}
        workers.finish(study, runs, runs.__setitem__, jobs, scheduler, progress)
        return _day(study, runs, price, notes)
    distinct = np.unique(factors, axis=1, return_inverse=True)
    design = {
        "load": [part.ravel().tolist() for part in distinct],
        "seeds": seeds,
        "models": list(models),
        "slots": slots,
    }
    with open_journal(Path(out), models[OWN], design, _FILES) as journal:
        workers.finish(study, journal.runs, journal.add, jobs, scheduler, progress)
        found = _day(study, journal.runs, price, notes)
        contents = to_json(found.summary()), *map(table_csv, (found.table, found.hours, found.models))
        write_folder(Path(out), dict(zip(_FILES, contents, strict=True)))
    return found


def _factors(scenario: Scenario, load: Profile | None) -> Floats:
    curve = USUAL_LOAD if load is None else by_hour(load)
    if curve.min() < 0 or not curve.any():
        raise InputError("A load curve cannot be negative, or 0 all day.")
    own = [None if load else link.demand for link in scenario.links]
    return np.stack([by_hour(demand) if demand else curve / curve.max() for demand in own], axis=1)


def _day(study: Hours, runs: dict[int, dict[str, Any]], price: Profile | None, notes: tuple[str, ...]) -> Day:
    if errors := dict.fromkeys(run["error"] for run in runs.values() if "error" in run):
        raise InputError(*(f"An hour could not be run: {error}" for error in errors))
    rows = pd.DataFrame(
        dict(zip(("model", "seed", "hour"), study.point(index), strict=True)) | {"policy": name} | figures
        for index in range(study.runs)
        for name, figures in runs[index]["policies"].items()
    ).astype(dict.fromkeys(("mean_load", "worst_load", "worst_p95_delay_s"), float))
    rows["kwh"] = rows["drawn_w"] / 1000
    rows["price"] = by_hour(price)[rows["hour"]] if price else np.nan
    rows["cost"] = rows["kwh"] * rows["price"]
    own = rows[rows["model"] == OWN].drop(columns="model")
    worst = dict.fromkeys(("worst_load", "worst_p95_delay_s", "missed"), "max")
    hours = own.groupby(["policy", "hour"], sort=False).agg(
        dict.fromkeys(own.columns.drop(["policy", "hour", "seed"]), "mean") | worst
    )
    return Day(
        table=_savings(pd.DataFrame(_totals(str(name), one) for name, one in own.groupby("policy", sort=False))),
        hours=hours.reset_index(),
        models=pd.concat(
            _savings(pd.DataFrame(_totals(str(name), one) for name, one in runs.groupby("policy", sort=False))).assign(
                model=model
            )[["model", "policy", "kwh_a_day", "saving", "hours_missed"]]
            for model, runs in rows.groupby("model", sort=False)
        ).reset_index(drop=True),
        unit=price.unit if price else "",
        notes=notes,
    )


def _totals(policy: str, runs: pd.DataFrame) -> dict[str, Any]:
    days = runs.groupby("seed")[["kwh", "cost"]].sum(min_count=1)
    hours = runs.groupby("hour")[["worst_load", "worst_p95_delay_s", "missed", "mean_load"]].max()
    row: dict[str, Any] = {"policy": policy}
    for name in ("kwh", "cost"):
        mean = days[name].mean()
        row |= {
            f"{name}_a_day": mean,
            f"{name}_a_day_ci95": half_width_of_sum(runs.pivot(index="seed", columns="hour", values=name)),
            f"{name}_a_year": DAYS_A_YEAR * mean,
        }
    return row | {
        "worst_load": hours["worst_load"].max(),
        "worst_p95_delay_s": hours["worst_p95_delay_s"].max(),
        "hours_missed": int((hours["missed"] > 0).sum()),
        "most_missed": int(hours["missed"].max()),
    }


def _savings(table: pd.DataFrame) -> pd.DataFrame:
    """What the first policy saves against each, as a share of the latter's energy."""
    return table.assign(saving=1 - table["kwh_a_day"][0] / table["kwh_a_day"].where(table["kwh_a_day"] > 0))


def _notes(scenario: Scenario, study: Hours, curves: dict[str, Profile]) -> Iterator[str]:
    own = study.models[OWN]
    yield (
        f"Each of the {HOURS} hours was simulated for {si(own.slots * own.settings.slot_s, 's')} at its mean "
        "load and price, "
        f"with {count(study.seeds, 'seed')}, and its energy taken from the second half. "
        "The interval covers chance in those runs, and not the model. "
        f"A year is {DAYS_A_YEAR} such days."
    )
    if "load" not in curves and not all(link.demand for link in scenario.links):
        yield (
            "The targets are the busy hour's, and follow the mean daily load of the radio units in the ITU AI/ML in 5G "
            "Challenge 2023 (data of the Huawei Netop Team)."
        )
    demand = next((link.demand for link in scenario.links if link.demand and "load" not in curves), None)
    profiles = {"price": None if "price" in curves else scenario.price, "demand": demand}
    if names := [name for name, one in profiles.items() if one]:
        yield f"The first row of the scenario's {' and '.join(names)} is taken for 00:00."
    for name, one in (profiles | curves).items():
        if one and span_s(one) > 1.5 * DAY_S:
            yield f"Each hour's {name} is its mean over all the days, so the worst day is not in it."
    if scenario.events:
        yield f"The scenario's {count(len(scenario.events), 'event')} are left out of the day."
    if any(name in study.models for name in PRESETS[1:]):
        yield "TR 38.864 gives no watts, so under its presets a site draws as much as yours when awake and silent."
