"""What a day draws, and that in words and tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from netalloc.errors import count, printable
from netalloc.model import Scenario
from netalloc.report.words import Figure, joined
from netalloc.result import strict
from netalloc.units import MISSING, number, percent, si
from netalloc.version import __version__

_MODELS = {
    "yours": "yours",
    "macro": "EARTH macro",
    "nr-cat1": "TR 38.864, category 1",
    "nr-cat2": "TR 38.864, category 2",
}


@dataclass(frozen=True, eq=False)
class Day:
    """`table` has a row a policy, the one that was asked for first. docs/city.md lists the columns.

    `hours` has a row for each policy and hour, and `models` for each power model and policy. Costs are in `unit`.
    `inputs` say what the day was made from, `notes` how, and `warnings` what to check.
    """

    table: pd.DataFrame
    hours: pd.DataFrame = field(repr=False)
    models: pd.DataFrame = field(repr=False)
    unit: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    inputs: dict[str, Any] = field(default_factory=dict, repr=False)
    is_carbon: bool = False  # the price is an intensity, and the costs are emissions

    def summary(self) -> dict[str, Any]:
        """As plain data, fit for strict JSON."""
        tables = {"policies": self.table, "hours": self.hours, "models": self.models}
        head = {"format": 1, "version": __version__, "inputs": self.inputs, "unit": self.unit}
        head |= {"notes": self.notes, "warnings": self.warnings}
        return dict(strict(head | {name: frame.to_dict("records") for name, frame in tables.items()}))


def _kwh(value: float) -> str:
    return f"{number(value, 4)} kWh"


def _cost(day: Day, value: float) -> str:
    return MISSING if pd.isna(value) else printable(f"{number(value, 4)} {day.unit}".strip())


def _cost_label(day: Day) -> str:
    return "Carbon a year" if day.is_carbon else "Cost a year"


def _less(saving: float) -> str:
    return f"{percent(abs(saving))} {'less' if saving > 0 else 'more'}"


def single_run(scenario: Scenario) -> str:
    """What one run of a scenario is, beside its day."""
    varies = scenario.events or any(link.demand for link in scenario.links)
    return "the scenario's own run" if varies else "the busy hour"


def a_year(day: Day) -> str:
    return f"{_kwh(day.table['kwh_a_year'][0])} a year"


def savings(day: Day) -> str:
    ours, others = day.table.iloc[0], day.table[1:].dropna(subset="saving")
    parts = [
        f"{_less(saving)} than {name}" + (", which missed" if missed and not ours["hours_missed"] else "")
        for name, saving, missed in others[["policy", "saving", "hours_missed"]].to_numpy()
    ]
    return joined(parts)


def constraints_met(day: Day) -> str:
    ours = day.table.iloc[0]
    if not ours["hours_missed"]:
        return "Every constraint was met in every hour."
    by = "which the slots are too long to judge" if pd.isna(ours["missed_by"]) else f"by {percent(ours['missed_by'])}"
    return (
        f"Constraints were missed in {count(ours['hours_missed'], 'hour')}, at most {ours['most_missed']:,} at a time. "
        f"The worst was {ours['worst_miss']}, {by}, in the hour from {ours['worst_hour']:02.0f}:00."
    )


def verdict(day: Day) -> str:
    saved, met = savings(day), constraints_met(day)
    return f"{_kwh(day.table['kwh_a_day'][0])} a day, and {a_year(day)}{': ' if saved else ''}{saved}. {met}"


def figures(day: Day) -> list[Figure]:
    ours, most = day.table.iloc[0], day.table.iloc[day.table["kwh_a_day"].argmax()]
    half = "" if pd.isna(ours["kwh_a_day_ci95"]) else f"± {number(ours['kwh_a_day_ci95'], 2)} kWh"
    found = [
        Figure(label="A year", value=_kwh(ours["kwh_a_year"]), detail=""),
        Figure(label="A day", value=_kwh(ours["kwh_a_day"]), detail=half),
    ]
    if most["policy"] != ours["policy"]:
        found.append(
            Figure(
                label="Saved in a year",
                value=_kwh(most["kwh_a_year"] - ours["kwh_a_year"]),
                detail=f"against {most['policy']}",
            )
        )
    if pd.notna(ours["cost_a_year"]):
        found.append(Figure(label=_cost_label(day), value=_cost(day, ours["cost_a_year"]), detail=""))
    if pd.notna(ours["worst_p95_delay_s"]):
        found.append(
            Figure(
                label="Worst delay",
                value=si(ours["worst_p95_delay_s"], "s"),
                detail="95th percentile, of any link and hour",
            )
        )
    return found


def policies(day: Day) -> pd.DataFrame:
    table = day.table
    halves = ("" if pd.isna(half) else f" ± {number(half, 2)}" for half in table["kwh_a_day_ci95"])
    columns = {
        "Policy": [printable(name) for name in table["policy"]],
        "kWh a day": [number(kwh, 4) + half for kwh, half in zip(table["kwh_a_day"], halves, strict=True)],
        "kWh a year": [number(kwh, 4) for kwh in table["kwh_a_year"]],
        _cost_label(day): [_cost(day, cost) for cost in table["cost_a_year"]],
        "Worst load": [percent(load) for load in table["worst_load"]],
        "Worst 95% delay": [si(delay_s, "s") for delay_s in table["worst_p95_delay_s"]],
        "Constraints": [f"✗ missed in {count(hours, 'hour')}" if hours else "✓ met" for hours in table["hours_missed"]],
    }
    return pd.DataFrame({name: cells for name, cells in columns.items() if set(cells) != {MISSING}})


def models(day: Day) -> pd.DataFrame:
    """The day's energy and savings under each power model."""
    rows = []
    for model, runs in day.models.groupby("model", sort=False):
        ours = runs.iloc[0]
        row = {"Power model": _MODELS[str(model)], "kWh a day": number(ours["kwh_a_day"], 4)}
        row |= {f"Against {name}": _less(saving) for name, saving in runs[1:][["policy", "saving"]].dropna().to_numpy()}
        rows.append(
            row
            | {"Constraints": f"✗ missed in {count(ours['hours_missed'], 'hour')}" if ours["hours_missed"] else "✓ met"}
        )
    frame = pd.DataFrame(rows).fillna(MISSING)
    return frame[[*frame.columns.drop("Constraints"), "Constraints"]]
