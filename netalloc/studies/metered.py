"""A day from an operator's counters and a fitted power model. No site list is needed, and nothing is simulated."""

from pathlib import PurePath

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, count
from netalloc.files.counters.frames import by_cell
from netalloc.files.counters.loads import Counters
from netalloc.metering.models import FittedModel
from netalloc.model.daily import DAYS_A_YEAR, HOUR_S, HOURS, THURSDAY_S, WEEK, folding
from netalloc.studies import day_tables
from netalloc.studies.estimate import MEANS, WORST, Estimate, Found, Samples
from netalloc.studies.predict import predict

POLICY = "as it ran"


def _by_hour(values: Floats, weights: Floats) -> Floats:
    """As (hours, series). An hour that a series lacks is NaN."""
    known = ~np.isnan(values) @ weights
    return np.asarray((np.nan_to_num(values) @ weights / np.where(known > 0, known, np.nan)).T)


def metered(counters: Counters, model: FittedModel, scale: float | None, hours: int) -> tuple[Found, pd.DataFrame]:
    """Over its week if it has one, repeated to at least so many `hours`. Also the table of its units."""
    grid, prediction = counters.grid, predict(counters, model, scale)
    times_s = grid.clock.times_s - grid.clock.step_s * float(grid.at_end)
    steps = times_s + THURSDAY_S * grid.dated, np.full(grid.clock.steps, float(grid.clock.step_s))
    weights = folding(*steps, WEEK) if grid.dated else None
    if (weights := folding(*steps, HOURS) if weights is None else weights) is None:
        raise InputError(f"{counters.name}: it covers only part of a day. Give counters for every hour.")
    weights = weights[:, np.arange(max(hours, weights.shape[1])) % weights.shape[1]]
    drawn_w = _by_hour(prediction.kwh * 1000 * HOUR_S / grid.clock.step_s, weights)
    warnings, lacking = list(prediction.warnings), np.isnan(drawn_w)
    if lacking.any():
        warnings.append(
            f"{count(int(lacking.any(axis=0).sum()), 'unit')} had no counters for some hours, {lacking.mean():.0%} of "
            "all. Each such hour has the unit's mean for that time of day, or else its mean."
        )
        frame = pd.DataFrame(drawn_w)
        drawn_w = frame.fillna(frame.groupby(frame.index % HOURS).transform("mean")).fillna(frame.mean()).to_numpy()
    load, total_w = pd.DataFrame(_by_hour(by_cell(counters.load), weights)), np.nansum(drawn_w, axis=1)
    table = pd.DataFrame(np.nan, range(len(total_w)), [*MEANS, *WORST, "missed_by", "worst_miss"]).assign(
        drawn_w=total_w, mean_load=load.mean(axis=1), worst_load=load.max(axis=1), constraints=0, missed=0
    )
    units = pd.DataFrame(
        {"site": prediction.units, "kwh_a_day": drawn_w.mean(axis=0) * HOURS / 1000, "gb_a_day": np.nan}
    )
    notes = (
        f"Each hour is what the fitted model gives for the counters of {PurePath(counters.name).name}, with the "
        "saving modes that they show. It has no interval: `netalloc fit` reports the model's error.",
        f"A year is {DAYS_A_YEAR} " + ("mean days of this week." if len(total_w) > HOURS else "such days."),
    )
    found = Found(
        {POLICY: Estimate(table, {}, Samples(np.array([[total_w.mean()]])))}, notes=notes, warnings=tuple(warnings)
    )
    return found, day_tables.with_rates(units)
