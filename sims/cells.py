"""Shared carriers: the default against the best fixed shares, against a joint optimum, and watts against load."""

import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from netalloc import Link, Scenario, hexagonal, radio, simulate
from netalloc.arrays import Floats
from sims import output
from sims.accuracy import POLICIES, full_power_bps

CELLS = 100
MACRO: dict[str, Any] = {
    "site": "cell",
    "shared_carrier": "1",
    "site_type": "macro",
    "site_chains": 1,
    "bandwidth_hz": 10e6,
    "max_power_w": 20,
}


def random_cell(seed: int, load: float, users: int = 10) -> Scenario:
    """Rayleigh users at 105 to 140 dB from a macro chain. At full power their targets take `load` of the time."""
    rng = np.random.default_rng(seed)
    links = [
        Link(path_loss_db=loss_db, target_bps=share * load * full_power_bps(loss_db, 10e6, 20), **MACRO)
        for loss_db, share in zip(rng.uniform(105, 140, users), rng.dirichlet(np.full(users, 3)), strict=True)
    ]
    return Scenario(links=tuple(links)).with_settings(seed=seed)


def steady_cells(target_bps: float, seed: int = 0, users: int = 70, spacing_m: float = 500) -> Scenario:
    layout = hexagonal(7, users, target_bps=target_bps, seed=seed, spacing_m=spacing_m, shared=True)
    return layout.replace(links=tuple(link.replace(fading="none") for link in layout.links))


def joint_optimum_w(scenario: Scenario) -> float:
    """The least power above the sleeping level for `steady_cells`, by SLSQP on a model written out again here.

    Its variables are the logarithms of each user's share and power, and it keeps the best of two starts.
    """
    links = scenario.links
    ends = np.array([link.position for link in links])
    cell = np.unique([link.site or "" for link in links], return_inverse=True)[1]
    masts, own = ends[np.unique(cell, return_index=True)[1], :2], np.eye(cell.max() + 1)[cell]
    gain = 10 ** (-radio.uma_db(np.linalg.norm(ends[:, None, 2:] - masts, axis=2), 3.5e9, los=False) / 10)
    need = np.array([link.target_bps for link in links]) / 20e6

    def drawn_w(x: Floats) -> float:
        share, power_w = np.exp(x.reshape(2, -1))
        return float(share @ (130 - 75 + 4.7 * power_w))

    def room(x: Floats) -> Floats:
        share, power_w = np.exp(x.reshape(2, -1))
        sinr = power_w * (gain * own).sum(axis=1) / (radio.noise_w(20e6) + gain * (1 - own) @ (share * power_w @ own))
        return np.concatenate([np.log(share * np.log2(1 + sinr) / need), 1 - share @ own])

    found = [
        minimize(  # type: ignore[call-overload]  # its stubs want each dictionary typed
            lambda x: np.log(drawn_w(x)),
            np.log(np.concatenate([need / 3, np.full(len(links), start_w)])),
            method="SLSQP",
            bounds=[(-20, 0)] * len(links) + [(-20, np.log(20))] * len(links),
            constraints={"type": "ineq", "fun": room},
            options={"maxiter": 500, "ftol": 1e-10},
        ).x
        for start_w in (20, 1)
    ]
    return min((drawn_w(x) for x in found if room(x).min() > -1e-6), default=np.nan)


def accuracy(first: int) -> None:
    loads, rows = np.random.default_rng(first).uniform(0.05, 0.9, CELLS), []
    for policy, settings in POLICIES.items():
        results = [
            simulate(random_cell(seed, load).with_settings(**settings)) for seed, load in enumerate(loads, first)
        ]
        ratios = np.array([result.ratio_to_best_fixed for result in results], float)
        met = pd.concat(result.constraints["met"] for result in results)
        rows.append((policy, f"{met.sum():,} of {len(met):,}", f"{ratios.mean():.4f}", f"{ratios.max():.4f}"))
    output.rows("cells", ["policy", "targets met", "mean ratio", "worst ratio"], rows)


def interference() -> None:
    rows = []
    for spacing_m, mbps in ((500, 0.3), (500, 1), (500, 2), (500, 4), (500, 5), (200, 2), (200, 4)):
        result = simulate(scenario := steady_cells(mbps * 1e6, spacing_m=spacing_m))
        assert result.best_fixed
        best_j, met = joint_optimum_w(scenario) * result.duration_s, result.constraints["met"]
        ratios = (f"{(one.energy_j - result.floor_energy_j) / best_j:.4f}" for one in (result, result.best_fixed))
        rows.append((spacing_m, mbps, f"{result.carriers['load'].mean():.2f}", f"{met.sum()} of {len(met)}", *ratios))
    columns = ["spacing (m)", "Mbit/s a user", "mean load", "targets met", "default", "best fixed"]
    output.table("cells_interfering", pd.DataFrame(rows, columns=columns))


def against_load() -> None:
    rows = []
    for load in (0.02, *np.arange(1, 10) / 10, 0.98):
        result = simulate(random_cell(0, load))
        assert result.best_fixed
        drawn = {**result.baselines, result.policy: result, "best fixed": result.best_fixed}
        rows += [(load, name, one.energy_j / result.duration_s) for name, one in drawn.items()]  # type: ignore[attr-defined]
    x, y = "load at full power", "drawn (W)"
    frame = pd.DataFrame(rows, columns=[x, "policy", y])
    table = frame.pivot_table(index=x, columns="policy", values=y, sort=False).reset_index()
    output.table("watts_against_load", table[table[x].isin([0.1, 0.3, 0.6, 0.9])])
    output.figure("watts_against_load", output.lines(frame, x, y, "policy", log=False, dashed="best fixed"))


def main() -> None:
    """An argument is the first seed."""
    accuracy(int(sys.argv[1]) if sys.argv[1:] else 0)
    interference()
    against_load()


if __name__ == "__main__":
    main()
