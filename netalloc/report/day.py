"""What a day draws, and that in words and tables."""

from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from netalloc.errors import count, printable
from netalloc.model import Scenario
from netalloc.model.assumptions import RADIOS
from netalloc.policies import BUILT_IN
from netalloc.policies.registry import steady_power
from netalloc.report import steps
from netalloc.report.words import Figure, service_figures
from netalloc.result import Service, strict
from netalloc.sim.policy import Steady
from netalloc.units import MISSING, earned, percent, si, significant
from netalloc.version import __version__

BEST_STEADY = "best steady power"  # what a solved hour has in place of a run of our controller
WORST = 10  # sites and cells that are named
_FEW_DIGITS = 3  # of a figure with no interval of its own


@dataclass(frozen=True, eq=False)
class Day:
    """`table` has a row a policy, the one that was asked for first. docs/day.md lists the columns.

    `hours` has a row for each policy and hour, and `week` the same for each day, if the load or the price has a week.
    `models` has one for each power model and policy. `sites`, `cells` and the busy hour's `service` are the first
    policy's. Costs are in `unit`. `inputs` and `assumed` say what the day was made from, `notes` how, and `warnings`
    what to check. A day that answers a `what_if` has the day without it as its `base`. With shutdown, `schedule` says
    which cells are on in each hour.

    `solved` names the power models under which the hours were solved as steady states. No queue runs in those hours:
    their rows for `virtual-queue` hold the best steady power for each user.
    """

    table: pd.DataFrame
    hours: pd.DataFrame = field(repr=False)
    models: pd.DataFrame = field(repr=False)
    unit: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    inputs: dict[str, Any] = field(default_factory=dict, repr=False)
    is_carbon: bool = False  # the price is an intensity, and the costs are emissions
    sites: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    cells: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    week: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    schedule: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    service: Service | None = field(default=None, repr=False)
    assumed: tuple[str, ...] = field(default=(), repr=False)
    is_steady: bool = field(default=False, repr=False)  # no traffic comes in bursts, so its delay says little
    doubts: tuple[str, ...] = field(default=(), repr=False)  # the warnings that bear on its figure
    what_if: str = ""
    base: "Day | None" = field(default=None, repr=False)
    solved: tuple[str, ...] = field(default=(), repr=False)

    def summary(self) -> dict[str, Any]:
        """As plain data, fit for strict JSON."""
        tables = {"policies": self.table, "hours": self.hours, "models": self.models}
        tables |= {"sites": self.sites, "cells": self.cells, "week": self.week}
        head = {"format": 1, "version": __version__, "inputs": self.inputs, "unit": self.unit, "assumed": self.assumed}
        head |= {"notes": self.notes, "warnings": self.warnings, "service": self.service and asdict(self.service)}
        head["solved"] = self.solved
        case = {"what_if": self.what_if, "base": self.base.summary()} if self.base else {}
        return dict(strict(head | {name: frame.to_dict("records") for name, frame in tables.items()})) | case


def _shown(row: Any, name: str, times: float = 1.0) -> str:
    """A day's kWh or cost, or so many times that, with the digits that its interval earns."""
    return MISSING if pd.isna(row[name]) else earned(times * row[name], times * row[f"{name}_ci95"])


def _a_year(row: Any, name: str = "kwh") -> str:
    return _shown(row, f"{name}_a_day", row[f"{name}_a_year"] / row[f"{name}_a_day"] if row[f"{name}_a_day"] else 1)


def _interval(row: Any) -> str:
    half = row["kwh_a_day_ci95"]
    return f"± {significant(max(half, 1e-4 * row['kwh_a_day']), 2 if f'{half:e}' < '3' else 1)}" if half > 0 else ""


def _cost(day: Day, row: Any) -> str:
    return MISSING if pd.isna(row["cost_a_day"]) else printable(f"{_a_year(row, 'cost')} {day.unit}".strip())


def _cost_label(day: Day) -> str:
    return "Carbon a year" if day.is_carbon else "Cost a year"


def single_run(scenario: Scenario) -> str:
    """What one run of a scenario is, beside its day."""
    varies = scenario.events or any(link.demand for link in scenario.links)
    return "the scenario's own run" if varies else "the busy hour"


def a_year(day: Day) -> str:
    return f"{_a_year(day.table.iloc[0])} kWh a year"


def _solved_for(day: Day) -> str | None:
    """The policy whose rows hold the best steady powers, if the day's own hours were solved."""
    if not day.solved or day.models["model"][0] not in day.solved:
        return None
    return next((name for name in day.table["policy"] if name in BUILT_IN and steady_power(name) is Steady.BEST), None)


def step_name(day: Day, policy: str) -> str:
    """What a policy's row is called in words and charts. The day's own tables keep the policy's name."""
    return BEST_STEADY if policy == _solved_for(day) else policy


def no_queue(day: Day) -> str:
    """What the step of the best steady power is, if the day has one."""
    if not (policy := _solved_for(day)):
        return ""
    return (
        f"No virtual queue runs in a solved hour. In place of a run of {policy}, each user gets the best steady power: "
        f"the constant power at which its bits cost least, given the hour's load. JSON and CSV list it as {policy}."
    )


def _rungs(day: Day, table: pd.DataFrame) -> dict[str, steps.Rung]:
    rows = table[1:][["policy", "kwh_a_day", "gave_less", "gave_more", "saving_ci95"]].fillna(0).to_numpy().tolist()
    return {step_name(day, name): steps.Rung(*figures) for name, *figures in rows}


def savings(day: Day) -> str:
    """The policy's own step."""
    claim = steps.claim(day.table["kwh_a_day"][0], _rungs(day, day.table))
    if not claim:
        return ""
    if day.schedule.empty:
        return f"with the {BEST_STEADY} for each user, {claim}" if _solved_for(day) else claim
    if day.schedule["on"].all():
        return "no carrier could be switched off within the limits on load and user rate"
    return "with shutdown, " + claim.replace(", the cheapest baseline", " with every carrier on")


def constraints_met(day: Day) -> str:
    ours = day.table.iloc[0]
    if not day.hours["constraints"].any():
        return ""
    if not ours["hours_missed"]:
        return "Every constraint was met in every hour."
    by = "which the slots are too long to judge" if pd.isna(ours["missed_by"]) else f"by {percent(ours['missed_by'])}"
    hours = count(ours["hours_missed"], "hour") + " of the week" * bool(len(day.week))
    return (
        f"Constraints were missed in {hours}, at most {ours['most_missed']:,} at a time. "
        f"The worst was {ours['worst_miss']}, {by}, in the hour from {ours['worst_hour']:02.0f}:00."
    )


def verdict(day: Day) -> str:
    saved, case = savings(day), f"With {printable(day.what_if)}: " * bool(day.base)
    kwh = _shown(day.table.iloc[0], "kwh_a_day")
    return f"{case}{kwh} kWh a day, and {a_year(day)}{': ' if saved else ''}{saved}. {constraints_met(day)}".strip()


def figures(day: Day) -> list[Figure]:
    ours = day.table.iloc[0]
    found = [
        Figure("A year", f"{_a_year(ours)} kWh", ""),
        Figure("A day", f"{_shown(ours, 'kwh_a_day')} kWh", f"{_interval(ours)} kWh" * bool(_interval(ours))),
    ]
    if pd.notna(ours["cost_a_year"]):
        found.append(Figure(_cost_label(day), _cost(day, ours), ""))
    if pd.notna(ours["worst_p95_delay_s"]) and not day.is_steady:
        found.append(
            Figure("Worst delay", si(ours["worst_p95_delay_s"], "s", 2), "95th percentile, of any link and hour")
        )
    busy = [one._replace(label=f"{one.label}, busy hour") for one in service_figures(day.service)]
    return found + busy


def _load(share: float) -> str:
    return MISSING if pd.isna(share) else f"{share:.0%}" if share >= 0.01 else percent(share)


def _service(day: Day, rows: list[Any]) -> dict[str, list[str]]:
    return {
        "kWh a day": [f"{_shown(row, 'kwh_a_day')} {_interval(row)}".strip() for row in rows],
        "kWh a year": [_a_year(row) for row in rows],
        _cost_label(day): [_cost(day, row) for row in rows],
        "Worst load": [_load(row["worst_load"]) for row in rows],
        "Busy-hour 5% rate": [si(row["rate_p5_bps"], "bit/s", 2) for row in rows],
        "Worst 95% delay": [si(None if day.is_steady else row["worst_p95_delay_s"], "s", 2) for row in rows],
        "Constraints": [_met(row["hours_missed"]) if day.hours["constraints"].any() else MISSING for row in rows],
    }


def _met(hours_missed: int) -> str:
    return f"✗ missed in {count(hours_missed, 'hour')}" if hours_missed else "✓ met"


def _filled(columns: dict[str, list[str]]) -> pd.DataFrame:
    return pd.DataFrame({name: cells for name, cells in columns.items() if set(cells) != {MISSING}})


def own_row(day: Day) -> dict[str, str]:
    """The policy's own figures, by their headings."""
    return {name: cell for name, (cell,) in _service(day, [day.table.iloc[0]]).items() if cell != MISSING}


def policies(day: Day) -> pd.DataFrame:
    """The dearest baseline first, and the policy last. Each change is against the row above."""
    table = day.table.set_axis([step_name(day, name) for name in day.table["policy"]])
    ladder = steps.ladder(table.index[0], table["kwh_a_day"].iloc[0], _rungs(day, day.table))
    rows = [table.loc[name] for name in ladder]
    columns = list(_service(day, rows).items())
    changes = [("Change", [change or MISSING for change in ladder.values()])]
    return _filled(dict([("Policy", list(map(printable, ladder))), *columns[:2], *changes, *columns[2:]]))


def what_if(day: Day) -> pd.DataFrame:
    """The policy's day, beside its base case."""
    assert day.base
    rows = [one.table.iloc[0] for one in (day.base, day)]
    congested = [f"{(one.cells['growth_to_congestion'] <= 1).sum():,}" for one in (day.base, day)]
    change = percent(rows[1]["kwh_a_day"] / rows[0]["kwh_a_day"] - 1, signed=True) if rows[0]["kwh_a_day"] else MISSING
    columns = list(_service(day, rows).items())
    extra = [("Congested cells", congested)] * bool(day.cells["full_power_load"].notna().any())
    names = ("Case", ["as it is", printable(day.what_if)])
    return _filled(dict([names, *columns[:2], ("Change", [MISSING, change]), *extra, *columns[2:]]))


def models(day: Day) -> pd.DataFrame:
    """The day's energy and the policy's own step, under each power model."""
    rows = [
        {
            "Power model": RADIOS.get(str(model), str(model)),
            "kWh a day": significant(runs["kwh_a_day"].iloc[0], _FEW_DIGITS),
            "That is": steps.claim(runs["kwh_a_day"].iloc[0], _rungs(day, runs)) or MISSING,
            "Hours": "solved" if model in day.solved else "simulated",
            "Constraints": _met(runs["hours_missed"].iloc[0]),
        }
        for model, runs in day.models.groupby("model", sort=False)
    ]
    return pd.DataFrame(rows)


def ranked_sites(day: Day) -> pd.DataFrame:
    """`day.sites`, from those that draw most for a gigabyte, or with no traffic known, most of all."""
    order = ["kwh_per_gb", "kwh_a_day"] if day.sites["gb_a_day"].any() else ["kwh_a_day"]
    return day.sites.sort_values(order, ascending=False, na_position="first")


def ranked_cells(day: Day) -> pd.DataFrame:
    """`day.cells`, from those that congest first."""
    return day.cells.sort_values(["growth_to_congestion", "full_power_load"], ascending=[True, False])


def worst_sites(day: Day) -> pd.DataFrame:
    return ranked_sites(day).head(WORST) if len(day.sites) > 1 else day.sites[:0]


def worst_cells(day: Day) -> pd.DataFrame:
    return ranked_cells(day).dropna(subset="full_power_load").head(WORST) if len(day.cells) > 1 else day.cells[:0]


def hours(day: Day) -> pd.DataFrame:
    """The policy's own."""
    rows = day.hours[day.hours["policy"] == day.table["policy"][0]]
    columns = {
        "From": [f"{hour:02}:00" for hour in rows["hour"]],
        "Drawn": [si(watts, "W") for watts in rows["drawn_w"]],
        "Traffic": [si(rate, "bit/s") for rate in rows["throughput_bps"]],
        "Mean load": list(map(_load, rows["mean_load"])),
        "Worst load": list(map(_load, rows["worst_load"])),
        "Constraints": [f"✗ {missed:,.0f} missed" if missed else "✓ met" for missed in rows["missed"]],
    }
    return _filled(columns)


def places(rows: pd.DataFrame) -> pd.DataFrame:
    """Of sites or of cells, numbered in their order."""
    rows = rows.reindex(
        columns=rows.columns.union(["busy_hour_load", "full_power_load", "growth_to_congestion", "hours_off"])
    )

    def few(name: str, digits: int = _FEW_DIGITS) -> list[str]:
        return [MISSING if pd.isna(value) else significant(value, digits) for value in rows[name]]

    columns = {"No.": [str(number + 1) for number in range(len(rows))], "Site": list(map(printable, rows["site"]))}
    if "cell" in rows:
        columns |= {"Cell": list(map(printable, rows["cell"]))}
        columns |= {"MHz": [MISSING if pd.isna(one) else f"{one / 1e6:g}" for one in rows["frequency_hz"]]}
    return _filled(
        columns
        | {
            "kWh a year": few("kwh_a_year"),
        }
        | ({} if "cell" in rows else {"kWh per GB": few("kwh_per_gb", 2)})
        | {"Hours off": [MISSING if pd.isna(one) else f"{one:.0f}" for one in rows["hours_off"]]}
        | {"Busy-hour load": list(map(_load, rows["busy_hour_load"]))}
        | {"At full power": list(map(_load, rows["full_power_load"]))}
        | {"Congests at traffic ×": few("growth_to_congestion", 2)}
    )


def worst(day: Day) -> dict[str, tuple[pd.DataFrame, str]]:
    """By their titles: the rows that are named, and the column that a map shows them by."""
    sites, cells = worst_sites(day), worst_cells(day)
    title = "The sites that draw most" + " for a gigabyte" * bool(len(sites) and sites["gb_a_day"].any())
    found = {title: (sites, "kwh_per_gb"), "The cells that congest first": (cells, "full_power_load")}
    return {title: pair for title, pair in found.items() if len(pair[0])}
