"""Tables of text, in readable units."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from netalloc.errors import printable
from netalloc.model.constraint import Constraint
from netalloc.report import steps
from netalloc.report.words import METRICS, cost, fixed_label, rungs
from netalloc.result import Result
from netalloc.units import MISSING, number, percent, si

STATUS = {"met": "✓ met"} | {
    name: f"✗ {name}" for name in ("missed", "overloaded", "unreachable", "conflict", "unresolved")
}
_SEVERITY = {status: rank for rank, status in enumerate(STATUS)}


def _si(values: Iterable[float], unit: str, digits: int = 3) -> list[str]:
    return [si(value, unit, digits) for value in values]


def amount(value: float, unit: str) -> str:
    """A constraint's figure."""
    return f"{value:.2%} on time" if unit == Constraint.DELAY.unit and np.isfinite(value) else si(value, unit, 4)


def worst_first(result: Result) -> pd.DataFrame:
    """The constraints, each with a `label` of its own."""
    frame = result.constraints.sort_values(["met", "margin"], kind="stable")
    label = frame["name"].map(printable).astype(str) + " · " + frame["kind"]
    if "max_delay_s" in frame:
        label += frame["max_delay_s"].map(lambda delay_s: f" of {si(delay_s, 's')}" if delay_s > 0 else "").astype(str)
    period = " from slot " + frame["start_slot"].astype(str)
    return frame.assign(label=label.where(~label.duplicated(keep=False), label + period))


def links(result: Result, most: int | None = None) -> pd.DataFrame:
    """In the scenario's order. If there are more than `most`, those that missed and then the hungriest."""
    frame, own = result.links, result.constraints[result.constraints["kind"] != "site budget"]
    worst = own.sort_values("status", key=lambda status: status.map(_SEVERITY)).groupby("owner")["status"].last()
    if most is not None and len(frame) > most:
        frame = frame.sort_values(["met", "mean_power_w"], ascending=[True, False], kind="stable").head(most)
    columns = {
        "Link": [printable(name) for name in frame["link"]],
        "Power": _si(frame["mean_power_w"], "W"),
        fixed_label(result): _si(frame["best_fixed_power_w"], "W"),
        **({"Share of time": [percent(share) for share in frame["share"]]} if len(result.carriers) else {}),
        "Throughput": _si(frame["throughput_bps"], "bit/s", 4),
        "Target": _si(frame["target_bps"], "bit/s", 4),
    }
    if "mean_delay_s" in frame:
        columns |= {"Delay": _si(frame["mean_delay_s"], "s"), "95% delay": _si(frame["p95_delay_s"], "s")}
    if "on_time" in frame:
        del columns["Delay"]  # for room
        columns |= {
            "Allowed": _si(frame["max_delay_s"], "s"),
            "On time": [percent(share) for share in frame["on_time"]],
        }
    columns["Status"] = [STATUS.get(worst.get(index, ""), MISSING) for index in frame.index]
    return pd.DataFrame({name: cells for name, cells in columns.items() if set(cells) != {MISSING}})


def carriers(result: Result, most: int | None = None) -> pd.DataFrame:
    """If there are more than `most`, the busiest. Energies are given as mean powers."""
    frame = result.carriers.assign(label=carrier_labels(result.carriers))
    if most is not None and len(frame) > most:
        frame = frame.sort_values(["carried", "load"], ascending=[True, False], kind="stable").head(most)
    parts = {"Asleep": "asleep_energy_j", "Awake": "awake_energy_j", "Radiating": "radiating_energy_j"}
    parts |= {"Overhead": "overhead_energy_j"} if "overhead_energy_j" in frame else {}
    columns = {
        "Carrier": frame["label"].tolist(),
        "Links": [f"{links:,}" for links in frame["links"]],
        "Load": [percent(load) for load in frame["load"]],
        **{label: _si(frame[name] / result.duration_s, "W") for label, name in (parts | {"Drawn": "energy_j"}).items()},
    }
    for name in frame.columns[frame.columns.str.endswith("_sleeps")]:
        state = name.removesuffix("_sleeps")
        columns[f"In {state} sleep"] = [percent(share) for share in frame[f"{state}_sleep_s"] / result.duration_s]
    if frame["overloaded"].any():
        columns["Status"] = [f"✗ carries {percent(share)}" if share < 1 else "✓ fits" for share in frame["carried"]]
    return pd.DataFrame(columns)


def saving_steps(result: Result) -> pd.DataFrame | None:
    """On shared carriers."""
    if not (len(result.carriers) and (others := rungs(result))):
        return None
    spent = {name: one.spent for name, one in others.items()} | {result.policy: getattr(result, result.metric)}
    noun, seconds = ("Drawn", result.duration_s) if result.metric == "energy_j" else ("Radiated", 1)
    shown = {name: si(value / seconds, "W", 4) for name, value in spent.items()}
    if result.metric == "cost":
        noun, shown = "Cost", {name: cost(result, value) for name, value in spent.items()}
    return steps.table(result.policy, spent[result.policy], others, shown, noun)


def carrier_labels(frame: pd.DataFrame) -> list[str]:
    """A site's only carrier goes by the site's name."""
    rows = zip(frame["site"], frame["carrier"], frame["site"].duplicated(keep=False), strict=True)
    return [printable(f"{site} · {carrier}" if several else site) for site, carrier, several in rows]


def constraints(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of `worst_first`."""
    pairs = list(zip(frame["unit"], frame["required"], frame["achieved"], strict=True))
    table = pd.DataFrame(
        {
            "Constraint": frame["label"].tolist(),
            "Required": [f"{'≤' if unit == 'W' else '≥'} {amount(required, unit)}" for unit, required, _ in pairs],
            "Achieved": [amount(achieved, unit) for unit, _, achieved in pairs],
            "Margin": [percent(margin, signed=True) for margin in frame["margin"]],
            "Status": [STATUS[status] for status in frame["status"]],
        }
    )
    possible = frame["possible_bps"].where(frame["possible_bps"] < frame["required"]).where(~frame["met"])
    return table.assign(Possible=_si(possible, "bit/s", 4)) if possible.notna().any() else table


def traffic(result: Result) -> pd.DataFrame:
    frame = result.links.dropna(subset="arrived_bits").sort_values("p95_delay_s", ascending=False)
    bits = {name: _si(frame[f"{name.lower()}_bits"], "bit") for name in ("Arrived", "Delivered", "Queued", "Dropped")}
    delays = {"Mean delay": _si(frame["mean_delay_s"], "s"), "95% delay": _si(frame["p95_delay_s"], "s")}
    if frame["transfer_bps"].notna().any():
        delays["In a transfer"] = _si(frame["transfer_bps"], "bit/s")
    lost = {"Lost": [percent(share) for share in frame["loss"]]}
    return pd.DataFrame({"Link": [printable(name) for name in frame["link"]], **bits, **lost, **delays})


def policy_labels(table: pd.DataFrame) -> list[str]:
    """Those that see the present slot's channel are marked."""
    return [printable(name) + " †" * seen for name, seen in zip(table["policy"], table["sees_present"], strict=True)]


def comparison(table: pd.DataFrame, metric: str, baseline: str) -> pd.DataFrame:
    """The table of a Comparison."""
    noun, unit = METRICS[metric]

    def difference(name: str, share: float, half: float, fair: bool) -> str:
        if name == baseline:
            return "baseline"
        interval = "" if pd.isna(half) else f" ± {percent(half)}"
        return percent(share, signed=True) + interval + ("" if fair else " *")

    rows = table[["policy", "difference", "difference_ci95", "like_for_like"]].to_numpy()
    differences = [difference(*row) for row in rows]
    return pd.DataFrame(
        {
            "Rank": ["limit" if pd.isna(rank) else str(rank) for rank in table["rank"]],
            "Policy": policy_labels(table),
            noun.capitalize(): [si(value, unit, 4) if unit else number(value, 4) for value in table[metric]],
            f"Against {printable(baseline)}": differences,
            "Against fixed": [percent(share, signed=True) for share in table["excess_over_best_fixed"]],
            "Constraints": [
                "✓ met" if met else f"✗ missed by {percent(-margin)}" if margin < 0 else "✗ missed"
                for met, margin in zip(table["all_met"], table["worst_margin"], strict=True)
            ],
        }
    )


def sweep(means: pd.DataFrame) -> pd.DataFrame:
    """A sweep's means, with their 95% intervals."""

    def spread(name: str, unit: str) -> list[str]:
        pairs = zip(means[name], means[f"{name}_ci95"], strict=True)
        return [si(mean, unit, 4) + ("" if pd.isna(half) else f" ± {si(half, unit, 2)}") for mean, half in pairs]

    keys = means.columns[: list(means.columns).index("runs")]
    columns = {key: [f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in means[key]] for key in keys}
    drawn = {"Drawn energy": spread("energy_j", "J")}
    statuses = zip(means["runs"], means["all_met"], strict=True)
    return pd.DataFrame(
        columns
        | {"Radiated power": spread("mean_power_w", "W")}
        | ({} if np.allclose(means["energy_j"], means["radiated_energy_j"], atol=0, equal_nan=True) else drawn)
        | {"Throughput": spread("throughput_bps", "bit/s")}
        | {"Constraints": ["✗ failed" if not runs else STATUS["met" if met else "missed"] for runs, met in statuses]}
    )
