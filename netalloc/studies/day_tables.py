"""From what was found of each policy's hours to the tables of a day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.model import Scenario
from netalloc.model.daily import DAYS_A_YEAR, HOUR_S, HOURS
from netalloc.model.geometry import plane_m
from netalloc.result import serves_less
from netalloc.studies.estimate import MEANS, WORST, Estimate, Found, saving_half_width

_BITS_A_GB = 8e9


def week(found: Found, prices: Floats) -> pd.DataFrame:
    """A row for each policy and hour, of the week or of the one day."""
    day, hour = np.divmod(np.arange(len(prices)), HOURS)
    frame = pd.concat(
        one.hours.assign(policy=name, day=day, hour=hour, price=prices) for name, one in found.policies.items()
    )
    frame = frame.assign(kwh=frame["drawn_w"] / 1000, cost=frame["drawn_w"] / 1000 * frame["price"])
    order = ["policy", "day", "hour", *MEANS, *WORST, "missed_by", "kwh", "price", "cost", "worst_miss"]
    return frame[order].astype({"constraints": int, "missed": int}).reset_index(drop=True)


def _misses(hours: pd.DataFrame) -> pd.DataFrame:
    """The worst first."""
    return hours[hours["missed"] > 0].sort_values("missed_by", ascending=False, kind="stable")


def hours(whole: pd.DataFrame) -> pd.DataFrame:
    """A week's mean day, with the worst of its days."""
    figures = whole.columns.drop(["policy", "day", "hour", "worst_miss"])
    day = whole.groupby(["policy", "hour"], sort=False).agg(
        {name: "max" if name in (*WORST, "missed_by") else "mean" for name in figures}
    )
    return day.assign(worst_miss=_misses(whole).groupby(["policy", "hour"])["worst_miss"].first()).reset_index()


def _totals(own: pd.DataFrame, one: Estimate, drawn: float) -> dict[str, Any]:
    row: dict[str, Any] = {}
    share = np.hypot(one.chance, drawn) + one.doubt
    for name in ("kwh", "cost"):
        a_day = HOURS * own[name].mean()
        row |= {
            f"{name}_a_day": a_day,
            f"{name}_a_day_ci95": share * HOURS * own[name].abs().mean(),
            f"{name}_a_year": DAYS_A_YEAR * a_day,
        }
    worst = next(iter(_misses(own).to_dict("records")), {})
    return row | {
        "worst_load": own["worst_load"].max(),
        "worst_p95_delay_s": own["worst_p95_delay_s"].max(),
        "hours_missed": int((own["missed"] > 0).sum()),
        "most_missed": int(own["missed"].max()),
        "worst_miss": worst.get("worst_miss"),
        "worst_hour": worst.get("hour", np.nan),
        "missed_by": worst.get("missed_by", np.nan),
        "throughput_bps": own["throughput_bps"].mean(),
        "rate_p5_bps": one.service.rate_p5_bps if one.service else np.nan,
        "rate_median_bps": one.service.rate_median_bps if one.service else np.nan,
    }


def _gave_less(one: Estimate, other: Estimate) -> bool:
    (missed, bps, constraints), (their_missed, their_bps, _) = (
        each.hours[["missed", "throughput_bps", "constraints"]].sum().tolist() for each in (one, other)
    )
    return serves_less(missed, bps, their_missed, their_bps, constraints)


def policies(found: Found, whole: pd.DataFrame) -> pd.DataFrame:
    """Each one's totals, and what the first saves against it, unless that is by giving less service."""
    ours, rows = next(iter(found.policies.values())), []
    for name, one in found.policies.items():
        saving = 1 - ours.samples.mean_w / (one.samples.mean_w or np.nan)
        service = {"gave_less": _gave_less(one, ours), "gave_more": _gave_less(ours, one)}
        saved = {"saving": saving, "saving_ci95": saving_half_width(ours, one) * (one is not ours)}
        saved = dict.fromkeys(saved, np.nan) if service["gave_more"] and saving > 0 else saved
        rows.append({"policy": name} | _totals(whole[whole["policy"] == name], one, found.drawn) | saved | service)
    return pd.DataFrame(rows)


def models(found: Mapping[str, Found], hours: int) -> pd.DataFrame:
    tables = (policies(one, week(one, np.full(hours, np.nan))).assign(model=name) for name, one in found.items())
    columns = ["model", "policy", "kwh_a_day", "saving", "hours_missed", "saving_ci95", "gave_less", "gave_more"]
    return pd.concat(tables)[columns].reset_index(drop=True)


def with_rates(frame: pd.DataFrame) -> pd.DataFrame:
    gb = frame["gb_a_day"].where(frame["gb_a_day"] > 0)
    return frame.assign(kwh_a_year=DAYS_A_YEAR * frame["kwh_a_day"], kwh_per_gb=frame["kwh_a_day"] / gb)


def cells(scenario: Scenario, found: Found) -> pd.DataFrame:
    """Under the first policy. A cell has its equal part of its site's overhead."""
    own, rows = next(iter(found.policies.values())).cells, scenario.cells
    if not own:
        return pd.DataFrame()
    shared = np.where([cell.shared for cell in rows], 1, np.nan)
    east_m, north_m = plane_m(scenario.links, rows)[len(scenario.links) :, :2].T
    fields = ("frequency_hz", "bandwidth_hz", "azimuth_deg", "lat", "lon")
    frame = pd.DataFrame(
        {"site": [cell.site for cell in rows], "cell": [cell.carrier for cell in rows]}
        | {field: np.array([vars(cell)[field] for cell in rows], float) for field in fields}
        | {
            "east_m": east_m,
            "north_m": north_m,
            "kwh_a_day": own["drawn_w"].mean(axis=0) * HOURS / 1000,
            "gb_a_day": own["throughput_bps"].mean(axis=0) * HOURS * HOUR_S / _BITS_A_GB,
            "busy_hour_load": own["load"].max(axis=0) * shared,
            "full_power_load": shared * (np.nan if found.full_load is None else found.full_load),
            "growth_to_congestion": shared * (np.nan if found.growth is None else found.growth),
        }
    )
    if "on" in own:
        on = own["on"] > 0.5
        switched = on != np.roll(on, 1, axis=0)
        frame = frame.assign(hours_off=HOURS * (~on).mean(axis=0), switches_a_day=HOURS * switched.mean(axis=0))
    return with_rates(frame)


def schedule(scenario: Scenario, found: Found) -> pd.DataFrame:
    """A row for each hour and cell, if any may be off."""
    if (on := next(iter(found.policies.values())).cells.get("on")) is None:
        return pd.DataFrame()
    names = pd.DataFrame(
        {"site": [cell.site for cell in scenario.cells], "cell": [cell.carrier for cell in scenario.cells]}
    )
    times = pd.DataFrame(dict(zip(("day", "hour"), np.divmod(np.arange(len(on)), HOURS), strict=True)))
    return times.merge(names, how="cross").assign(on=on.ravel() > 0.5)


def sites(cells: pd.DataFrame) -> pd.DataFrame:
    """Each is as busy as its busiest cell."""
    if cells.empty:
        return cells
    kinds = dict.fromkeys(("lat", "lon", "east_m", "north_m"), "first") | dict.fromkeys(
        ("kwh_a_day", "gb_a_day"), "sum"
    )
    kinds |= {"busy_hour_load": "max", "full_power_load": "max", "growth_to_congestion": "min"}
    frame = cells.groupby("site", sort=False).agg({"cell": "size"} | kinds).rename(columns={"cell": "cells"})
    return with_rates(frame.reset_index())
