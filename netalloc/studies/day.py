"""A day and a year, from a sample of each hour."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.files.profiles.units import amount
from netalloc.files.reading import PathLike, from_path
from netalloc.files.results.journal import open_journal
from netalloc.files.results.output import to_json, write_folder
from netalloc.files.scenarios.curves import Curve, read_curves
from netalloc.files.tables.selection import Rename, Where, dialect_of
from netalloc.files.tables.write import table_csv
from netalloc.model import Profile, Scenario
from netalloc.model.daily import DAYS_A_YEAR, NO_HOURS, by_hour, lacks_hours
from netalloc.oco.checks import whole
from netalloc.policies.registry import PolicyChoice, maker, policy_name
from netalloc.report.day import Day
from netalloc.results.cautions import cautions
from netalloc.sim.run import Progress
from netalloc.sim.world import World
from netalloc.studies import day_notes, running
from netalloc.studies.hours import OWN, PRESETS, USUAL_LOAD, Hours, long_enough, under
from netalloc.studies.intervals import checked_seeds, half_width_of_sum

_FIGURES = 2  # the version of what an hour records, so that a resumed day does not mix two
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
    where: Where = None,
    rename: Rename = None,
    encoding: str | None = None,
) -> Day:
    """What a day and a year draw, under a policy and its baselines. Each hour is simulated for `slots` slots.

    The scenario's targets are those of the busy hour, and follow `load` over its peak. Without one, a link follows
    its own `demand`, or else a measured curve. `price` is for each kWh, and by default the scenario's.
    Either is a file or a profile. `where`, `rename` and `encoding` are for those files, as in `load_scenario`.
    `seeds` give the interval, and `presets` repeats the day under the built-in power models.
    `out`, `jobs`, `scheduler` and `progress` are as for `sweep`. The scenario's objective must be energy.
    """
    if scenario.settings.objective != "energy":
        raise InputError(
            "A day is the least energy that carries each hour's targets, and this scenario's objective is throughput. "
            "Give --objective energy, if its targets are the busy hour's traffic."
        )
    scenario = scenario.with_settings(policy=policy and policy_name(policy))
    maker(policy or scenario.settings.policy, scenario)
    doubts: list[str] = []
    given = {"load": load, "price": price}
    files = {what: Curve(from_path(one)) for what, one in given.items() if one and not isinstance(one, Profile)}
    curves = {what: one for what, one in given.items() if isinstance(one, Profile)}
    curves |= read_curves(files, dialect_of(where, rename, encoding=encoding), scenario.settings.slot_s, None, doubts)
    price, factors = curves.get("price", scenario.price), _factors(scenario, curves.get("load"))
    prices = by_hour(price) if price else np.full(len(factors), np.nan)
    links = tuple(link.model_copy(update={"demand": None}) for link in scenario.links)
    plain = scenario.model_copy(update={"links": links, "events": (), "price": None})
    others = {name: under(plain, name) for name in (PRESETS if presets else ())}
    models = {OWN: plain} | {name: one for name, one in others.items() if one.sites() != plain.sites()}
    models = {
        name: one.with_settings(slots=long_enough(one) if slots is None else slots) for name, one in models.items()
    }
    study = Hours(models=models, factors=factors, seeds=checked_seeds(seeds), policy=policy or scenario.settings.policy)
    jobs, unit = None if jobs is None else whole("jobs", jobs, 1), price.unit if price else ""
    described = partial(
        Day,
        unit=unit,
        is_carbon="carbon" in amount(unit)[1],
        notes=tuple(day_notes.notes(scenario, study, curves)),
        warnings=tuple(dict.fromkeys([*cautions(World(models[OWN])), *doubts])),
        inputs=day_notes.inputs(scenario, study, curves),
    )
    if out is None:
        runs: dict[int, dict[str, Any]] = {}
        running.finish(study, runs, runs.__setitem__, jobs, scheduler, progress)
        return described(*_tables(study, runs, prices))
    distinct = np.unique(factors, axis=1, return_inverse=True)
    design = {
        "load": [part.ravel().tolist() for part in distinct],
        "seeds": seeds,
        "models": list(models),
        "slots": slots,
        "figures": _FIGURES,
    }
    with open_journal(Path(out), models[OWN], design, _FILES) as journal:
        running.finish(study, journal.runs, journal.add, jobs, scheduler, progress)
        found = described(*_tables(study, journal.runs, prices))
        contents = to_json(found.summary()), *map(table_csv, (found.table, found.hours, found.models))
        write_folder(Path(out), dict(zip(_FILES, contents, strict=True)))
    return found


def _factors(scenario: Scenario, load: Profile | None) -> Floats:
    curve = USUAL_LOAD if load is None else by_hour(load)
    if curve.min() < 0 or not curve.any():
        raise InputError("A load curve cannot be negative, or 0 all day.")
    own = [None if load else link.demand for link in scenario.links]
    if any(profile and lacks_hours(profile) for profile in (load, *own)):
        raise InputError(f"A load or a demand with {NO_HOURS}")
    return np.stack([by_hour(demand) if demand else curve / curve.max() for demand in own], axis=1)


def _tables(
    study: Hours, runs: dict[int, dict[str, Any]], prices: Floats
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """By policy, by hour and by power model."""
    if errors := dict.fromkeys(run["error"] for run in runs.values() if "error" in run):
        raise InputError(*(f"An hour could not be run: {error}" for error in errors))
    rows = pd.DataFrame(
        dict(zip(("model", "seed", "hour"), study.point(index), strict=True)) | {"policy": name} | figures
        for index in range(study.runs)
        for name, figures in runs[index]["policies"].items()
    ).astype(dict.fromkeys(("mean_load", "worst_load", "worst_p95_delay_s", "missed_by"), float))
    rows["kwh"] = rows["drawn_w"] / 1000
    rows["price"] = prices[rows["hour"]]
    rows["cost"] = rows["kwh"] * rows["price"]
    own = rows[rows["model"] == OWN].drop(columns="model")
    worst = dict.fromkeys(("worst_load", "worst_p95_delay_s", "missed", "missed_by"), "max")
    hours = own.groupby(["policy", "hour"], sort=False).agg(
        dict.fromkeys(own.columns.drop(["policy", "hour", "seed", "worst_miss"]), "mean") | worst
    )
    hours["worst_miss"] = _misses(own).groupby(["policy", "hour"])["worst_miss"].first()
    models = pd.concat(_policies(one).assign(model=model) for model, one in rows.groupby("model", sort=False))
    return (
        _policies(own),
        hours.reset_index(),
        models[["model", "policy", "kwh_a_day", "saving", "hours_missed"]].reset_index(drop=True),
    )


def _misses(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that missed a constraint, the worst first."""
    return runs[runs["missed"] > 0].sort_values("missed_by", ascending=False, kind="stable")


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
    worst = next(iter(_misses(runs).to_dict("records")), {})
    return row | {
        "worst_load": hours["worst_load"].max(),
        "worst_p95_delay_s": hours["worst_p95_delay_s"].max(),
        "hours_missed": int((hours["missed"] > 0).sum()),
        "most_missed": int(hours["missed"].max()),
        "worst_miss": worst.get("worst_miss"),
        "worst_hour": worst.get("hour", np.nan),
        "missed_by": worst.get("missed_by", np.nan),
    }


def _policies(runs: pd.DataFrame) -> pd.DataFrame:
    """Each one's totals, and what the first saves against it, as a share of the latter's energy."""
    table = pd.DataFrame(_totals(str(name), one) for name, one in runs.groupby("policy", sort=False))
    return table.assign(saving=1 - table["kwh_a_day"][0] / table["kwh_a_day"].where(table["kwh_a_day"] > 0))
