"""Delays and sleep: the default against the timers on random cells, and energy against the delay allowed."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from netalloc import Scenario, simulate
from netalloc.report.charts.studies import curves
from netalloc.studies.curves import energy_against_delay
from sims import output
from sims.cells import random_cell

CELLS, SLOTS = 100, 60_000


def sleepy_cell(seed: int, load: float, **fields: Any) -> Scenario:
    """`random_cell` under TR 38.864's category 1, with Poisson traffic."""
    cell, fields = random_cell(seed, load), {"site_type": "nr-cat1", "traffic": "poisson"} | fields
    return cell.replace(links=tuple(link.replace(**fields) for link in cell.links)).with_settings(slots=SLOTS)


def drawn_cell(seed: int) -> Scenario:
    """Loads of 0.02 to 0.5. Half the cells have one delay of 5 to 300 ms, and the rest one for each user."""
    rng = np.random.default_rng([seed, 1])
    cell = sleepy_cell(seed, rng.uniform(0.02, 0.5), traffic=str(rng.choice(["poisson", "poisson", "steady"])))
    delays_s = np.exp(rng.uniform(np.log(0.005), np.log(0.3), 10 if seed % 2 else 1)) * np.ones(10)
    packets = np.exp(rng.uniform(np.log(320), np.log(12_000), 10))
    links = zip(cell.links, delays_s, packets, strict=True)
    return cell.replace(links=tuple(one.replace(max_delay_s=delay, packet_bits=bits) for one, delay, bits in links))


def random_cells(first: int) -> None:
    rows: list[tuple[str, float, float, float]] = []
    for seed in range(first, first + CELLS):
        ours = simulate(cell := drawn_cell(seed))
        timer = simulate(cell, policy="idle-timer", best_fixed=False)
        cycle_j = ours.baselines["fixed-cycle"].energy_j
        for result in (ours, timer):
            status = result.constraints["status"][result.constraints["kind"] == "delay"]
            rows.append(
                (result.policy, result.energy_j / cycle_j, (status == "met").sum(), (status != "unreachable").sum())
            )
        rows += [(name, other.energy_j / cycle_j, np.nan, np.nan) for name, other in ours.baselines.items()]
        rows.append(("lower bound", (ours.least_energy_j or np.nan) / cycle_j, np.nan, np.nan))
    table = []
    for name, runs in pd.DataFrame(rows, columns=["policy", "ratio", "met", "reachable"]).groupby("policy"):
        met = f"{runs['met'].sum():,.0f} of {runs['reachable'].sum():,.0f}" if runs["met"].notna().any() else ""
        table.append((name, *(f"{x:.3f}" for x in runs["ratio"].agg(["mean", "min", "max"])), met))
    columns = ["policy", "mean", "best", "worst", "reachable delays met"]
    output.table("delay", pd.DataFrame(table, columns=columns).sort_values("mean"))


def against_delay() -> None:
    frame = energy_against_delay(sleepy_cell(0, 0.1))
    output.table(
        "energy_against_delay", frame.pivot_table("drawn_power_w", "max_delay_s", "policy", sort=False).reset_index()
    )
    chart = curves(frame, "max_delay_s", "drawn_power_w", ["policy"], log=True)
    output.figure("energy_against_delay", chart.properties(width=620))


def main() -> None:
    """An argument is the first seed."""
    against_delay()
    random_cells(int(sys.argv[1]) if sys.argv[1:] else 0)


if __name__ == "__main__":
    main()
