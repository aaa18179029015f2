"""A fitted power model and its error, and those in words and tables."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from netalloc.errors import count, printable
from netalloc.metering.findings import EXCESS, LEAST_ALIKE
from netalloc.metering.models import FittedModel
from netalloc.report.words import Figure
from netalloc.result import strict
from netalloc.units import MISSING, duration, number, percent
from netalloc.version import __version__

MOST_KINDS = 12  # that get a chart
_WORST = 8
KEY = (
    "The error is the sum of all misses, as a share of all that was measured. The last two columns are of each "
    "unit's total. Each unit is also judged as if it had no meter, "
    "by what it would borrow from others. The preset is one EARTH macro chain a cell."
)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted `model`, and how good it is. docs/counters.md lists the columns of the tables.

    `errors` are those on the days from `judged_from` on, which were held out. If `refitted`, the model was then fitted
    again on all days. `units`, `kinds` and `modes` have a row for each. `predictions` has one for each unit and step of
    `step_s` that has counters. `offset_s` is added to a reading's stamp to find them. `over_time` and `by_load` are
    what the report draws. `notes` say what was done, and `warnings` what to check.
    """

    model: FittedModel = field(repr=False)
    errors: pd.DataFrame
    units: pd.DataFrame = field(repr=False)
    kinds: pd.DataFrame = field(repr=False)
    modes: pd.DataFrame = field(repr=False)
    predictions: pd.DataFrame = field(repr=False)
    over_time: pd.DataFrame = field(repr=False)
    by_load: pd.DataFrame = field(repr=False)
    offset_s: int
    step_s: int
    judged_from: str
    refitted: bool
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...]

    def summary(self, tables: bool = True) -> dict[str, Any]:
        """As plain data, fit for strict JSON, with the `tables` of errors, kinds, modes and units."""
        facts = ("offset_s", "step_s", "judged_from", "refitted", "notes", "warnings")
        head = {"format": 1, "version": __version__, "has_unit": self.model.has_unit}
        rows = {name: getattr(self, name).to_dict("records") for name in ("errors", "kinds", "modes", "units") * tables}
        return dict(strict(head | {name: getattr(self, name) for name in facts} | rows))


def _by_step(found: Fit) -> str:
    return {3600: "by the hour", 86_400: "by the day"}.get(found.step_s, f"by steps of {duration(found.step_s)}")


def _fitted(found: Fit, case: str) -> Any:
    return found.errors[(found.errors["case"] == case) & (found.errors["model"] == "fitted")].iloc[0]


def draw_unit(found: Fit) -> str:
    return "W" if found.model.has_unit else "no unit"


def _numbers(values: Iterable[float], digits: int = 3) -> list[str]:
    return [MISSING if pd.isna(value) else number(value, digits) for value in values]


def _percents(shares: Iterable[float], signed: bool = False) -> list[str]:
    return [percent(share, signed) for share in shares]


def clocks(found: Fit) -> str:
    if not found.offset_s:
        return "The two files' clocks agree."
    way = "later" if found.offset_s > 0 else "earlier"
    return f"Each reading goes with the counters stamped {duration(abs(found.offset_s))} {way}."


def verdict(found: Fit) -> str:
    metered, unmetered = _fitted(found, "metered"), _fitted(found, "unmetered")
    sentences = [
        f"On the days from {found.judged_from}, which it was not fitted on, the model is {percent(metered['error'])} "
        f"off {_by_step(found)}, and {percent(abs(metered['total_error']))} in total."
        if metered["readings"]
        else f"No unit has readings both before {found.judged_from} and after, so metered units could not be judged.",
        f"A unit with no meter is {percent(unmetered['error'])} off." * bool(unmetered["readings"]),
        clocks(found),
        "The saved model was then fitted on all days." * found.refitted,
        "The meters have no unit, so its figures are not watts." * (not found.model.has_unit),
    ]
    return " ".join(filter(None, sentences))


def figures(found: Fit) -> list[Figure]:
    metered, preset, unmetered, network = found.errors["error"][:4]
    saved = found.modes["saved_share"].sum(min_count=1)
    return [
        Figure(f"Error {_by_step(found)}", percent(metered), f"the preset, scaled: {percent(preset)}"),
        Figure("With no meter", percent(unmetered), f"the preset, scaled: {percent(network)}"),
        Figure("Units", f"{len(found.units):,}", f"{found.units['borrowed'].sum():,} take the terms of similar ones"),
        *([] if pd.isna(saved) else [Figure("Saving modes saved", percent(saved), "of the draw without them")]),
    ]


def errors(found: Fit) -> pd.DataFrame:
    table = found.errors
    columns = {
        "Case": table["case"],
        "Power model": table["model"],
        "Units": [f"{units:,}" for units in table["units"]],
        "Readings": [f"{readings:,}" for readings in table["readings"]],
        "Error": _percents(table["error"]),
        "In total": _percents(table["total_error"], signed=True),
        "Median unit": _percents(table["median_unit_error"]),
        "95% of units": _percents(table["p95_unit_error"]),
    }
    return pd.DataFrame(columns)


def kinds(found: Fit) -> pd.DataFrame:
    """The commonest first."""
    table = found.kinds.sort_values("units", ascending=False, kind="stable")
    watts = " (W)" * found.model.has_unit
    terms = {"Idle": "idle", "Full load adds": "load"} | {printable(one): f"mode {one}" for one in found.model.modes}
    terms |= {"Shutdown saves": "shutdown"} if table["shutdown"].notna().any() else {}
    names = [printable(kind) + " (borrowed)" * borrowed for kind, borrowed in table[["kind", "borrowed"]].to_numpy()]
    return pd.DataFrame(
        {"Kind": names, "Units": [f"{units:,}" for units in table["units"]]}
        | {heading + watts: _numbers(table[column]) for heading, column in terms.items()}
    )


def modes(found: Fit) -> pd.DataFrame:
    table = found.modes
    columns = {
        "Mode": [printable(name) for name in table["mode"]],
        "Units": [f"{units:,}" for units in table["units"]],
        "Measured on": [f"{units:,}" for units in table["measured_units"]],
        "Time in it": _percents(table["time_share"]),
        "Saved" + " (kWh)" * found.model.has_unit: _numbers(table["saved"]),
        "Of all energy": _percents(table["saved_share"]),
        "Of idling in it": _percents(table["saved_of_idle"]),
    }
    return pd.DataFrame(columns)


def _units(table: pd.DataFrame, columns: dict[str, list[str]]) -> pd.DataFrame:
    names = {"Unit": map(printable, table["unit"]), "Kind": map(printable, table["kind"])}
    return pd.DataFrame({heading: list(cells) for heading, cells in names.items()} | columns)


def hungry(found: Fit) -> pd.DataFrame:
    """The units that draw more than their like, by what that wastes."""
    table = found.units[found.units["excess"] > EXCESS]
    table = table.assign(more=table["mean_draw"] * (1 - 1 / (1 + table["excess"]))).sort_values("more", ascending=False)
    watts = " (W)" * found.model.has_unit
    columns = {
        "Mean load": _percents(table["mean_load"]),
        f"Mean draw{watts}": _numbers(table["mean_draw"]),
        f"More than its like{watts}": _numbers(table["more"]),
        "Excess": _percents(table["excess"], signed=True),
    }
    return _units(table, columns)


def excess(found: Fit) -> str:
    shares = found.units["excess"]
    if not shares.count():
        return f"No {LEAST_ALIKE} metered units are alike, so none could be compared."
    return (
        f"Over {EXCESS:.0%} more than their like at the same load: {(shares > EXCESS).sum():,} of the "
        f"{count(shares.count(), 'unit')} that could be compared."
    )


def worst(found: Fit) -> pd.DataFrame:
    table = found.units.dropna(subset="error").nlargest(_WORST, "error")
    columns = {
        "Readings fitted": [f"{readings:,}" for readings in table["readings"]],
        f"Error {_by_step(found)}": _percents(table["error"]),
        "In total": _percents(table["total_error"], signed=True),
    }
    return _units(table, columns)
