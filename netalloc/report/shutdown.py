"""What a replay of carrier shutdown found, and that in words and tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from netalloc.baselines.shutdown import NIGHT_ENDS_S
from netalloc.errors import count, printable
from netalloc.report.words import Figure
from netalloc.result import strict
from netalloc.units import duration, number, percent
from netalloc.version import __version__

OURS, NIGHT, THRESHOLDS, FORESIGHT = "virtual-queue", "night-window", "tuned-thresholds", "foresight"


@dataclass(frozen=True, eq=False)
class Shutdown:
    """A `schedule`, and what it saved. docs/shutdown.md lists the columns of the tables.

    `policies` has a row for the controller, and then one for each baseline. `cells`, `sites`, `over_time` and the
    `congested` sector-steps are the controller's. `trade_off` repeats the replay at other limits than `max_congestion`,
    if that or a report was asked for. Times are the counters' own stamps, `step_s` apart, and `stamps_are_ends` if each
    closes its step.
    `thresholds` are those that were tuned. Costs are in `unit`, and are emissions if `is_carbon`.
    `assumptions` say what the figures rest on, `notes` what was done, and `warnings` what to check.
    """

    policies: pd.DataFrame
    cells: pd.DataFrame = field(repr=False)
    sites: pd.DataFrame = field(repr=False)
    schedule: pd.DataFrame = field(repr=False)
    congested: pd.DataFrame = field(repr=False)
    over_time: pd.DataFrame = field(repr=False)
    trade_off: pd.DataFrame | None = field(repr=False)
    max_congestion: float
    step_s: int
    stamps_are_ends: bool
    thresholds: dict[str, float]
    unit: str | None
    is_carbon: bool
    assumptions: tuple[str, ...] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...]

    def summary(self, tables: bool = True) -> dict[str, Any]:
        """As plain data, fit for strict JSON, with the policies, and the `tables` of sites and cells."""
        facts = (
            "max_congestion",
            "step_s",
            "stamps_are_ends",
            "thresholds",
            "unit",
            "assumptions",
            "notes",
            "warnings",
        )
        rows = {name: getattr(self, name).to_dict("records") for name in ("policies", *("sites", "cells") * tables)}
        head = {"format": 1, "version": __version__}
        return dict(strict(head | {name: getattr(self, name) for name in facts} | rows))


def is_kept(found: Shutdown) -> bool:
    return bool(found.policies["within_limit"][0])


def steps(found: Shutdown) -> str:
    return "sector-hours" if found.step_s == 3600 else "sector-steps"


def cost_label(found: Shutdown) -> str:
    return ("Carbon" if found.is_carbon else "Cost") + " saved" + f" ({printable(found.unit)})" * bool(found.unit)


def _limit(found: Shutdown) -> str:
    return f"{100 * found.max_congestion:g}%"


def _congestion(share: float) -> str:
    """With the digits that tell it from its limit."""
    return f"{number(100 * share)}%"


def verdict(found: Shutdown) -> str:
    ours, span = found.policies.iloc[0], duration(len(found.over_time) * found.step_s)
    return (
        f"Switching carriers off saved {number(ours['saved_kwh'], 4)} kWh in {span}, "
        f"{percent(ours['saved_share'])} of the energy with all of them on. {_congestion(ours['congested_share'])} of "
        f"the {steps(found)} were congested, {'within' if is_kept(found) else 'which breaks'} the limit of "
        f"{_limit(found)}."
    )


def figures(found: Shutdown) -> list[Figure]:
    ours, cells = found.policies.iloc[0], found.cells
    switching = f"{count(cells['switchable'].sum(), 'carrier')}, each with {ours['switches_a_day']:.1f} switches a day"
    return [
        Figure("Energy saved", f"{number(ours['saved_kwh'], 4)} kWh", f"of {number(cells['always_on_kwh'].sum(), 4)}"),
        *[Figure(cost_label(found), number(ours["saved_cost"], 4), "")] * (found.unit is not None),
        Figure("Time off", percent(ours["off_share"]), switching),
        Figure(
            "Congested",
            _congestion(ours["congested_share"]),
            f"{ours['congested_steps']:,} of {found.over_time['sectors'].sum():,} {steps(found)}",
        ),
    ]


def _saved(found: Shutdown, table: pd.DataFrame) -> dict[str, list[str]]:
    costs = {} if found.unit is None else {cost_label(found): [number(cost, 4) for cost in table["saved_cost"]]}
    shares = table["saved_share"] if "saved_share" in table else table["saved_kwh"] / table["always_on_kwh"]
    return {
        "Saved (kWh)": [number(kwh, 4) for kwh in table["saved_kwh"]],
        "Of all on": [percent(share) for share in shares],
    } | costs


def _switching(table: pd.DataFrame) -> dict[str, list[str]]:
    return {
        "Time off": [percent(share) for share in table["off_share"]],
        "Switches a day": [f"{switches:.1f}" for switches in table["switches_a_day"]],
    }


def policies(found: Shutdown) -> pd.DataFrame:
    table = found.policies
    judged = {
        "Congested": [_congestion(share) for share in table["congested_share"]],
        "Status": ["✓ met" if kept else "✗ missed" for kept in table["within_limit"]],
    }
    return pd.DataFrame({"Policy": table["policy"]} | _saved(found, table) | _switching(table) | judged)


def key(found: Shutdown) -> str:
    sleep, wake = (percent(found.thresholds[name]) for name in ("sleep", "wake"))
    return (
        f"{NIGHT} has the highest band off from 00:00 to {NIGHT_ENDS_S // 3600:02}:00. {THRESHOLDS} puts a carrier off "
        f"when the last step's demand would load the others below {sleep}, and wakes it above {wake}: those were tuned "
        f"in hindsight, on these very counters. {FORESIGHT} knows every load, and saves the most that the limit allows."
    )


def sites(found: Shutdown, most: int) -> pd.DataFrame:
    """Those that saved the most."""
    table = found.sites.nlargest(most, "saved_kwh")
    names = {"Site": [printable(name) for name in table["site"]], "Cells": [f"{cells:,}" for cells in table["cells"]]}
    return pd.DataFrame(names | _saved(found, table))


def cells(found: Shutdown, most: int) -> pd.DataFrame:
    """Of those that can be switched, those that saved the most."""
    table = found.cells[found.cells["switchable"]].nlargest(most, "saved_kwh")
    return pd.DataFrame({"Cell": list(map(printable, table["cell"]))} | _saved(found, table) | _switching(table))


def congested(found: Shutdown, most: int) -> pd.DataFrame:
    """The worst first."""
    table = found.congested.nlargest(most, "load")
    columns = {
        "Sector": [printable(name) for name in table["sector"]],
        "Time": table["time"].dt.strftime("%Y-%m-%d %H:%M").tolist(),
        "Demand, of the bandwidth left on": [percent(load) for load in table["load"]],
    }
    return pd.DataFrame(columns)
