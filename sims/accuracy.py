"""The default policy, untuned, and the paper's update, on 100 random scenarios of 8 Rayleigh links."""

import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import hyperu

from netalloc import Link, Scenario, radio, simulate
from sims import output

SCENARIOS = 100
DEFAULT, PAPER = "virtual-queue", "neely-yu, margin=1"
POLICIES: dict[str, dict[str, Any]] = {DEFAULT: {}, PAPER: {"policy": "neely-yu", "options": {"margin": 1}}}


def full_power_bps(path_loss_db: float, bandwidth_hz: float, peak_w: float = 0.2) -> float:
    snr = peak_w * 10 ** (-path_loss_db / 10) / radio.noise_w(bandwidth_hz)
    return float(bandwidth_hz * hyperu(1, 1, 1 / snr) / np.log(2))  # Rayleigh capacity: U(1, 1, x) = exp(x) E1(x)


def random_scenario(seed: int, budgets: bool = False) -> Scenario:
    """75 to 125 dB, 180 kHz to 20 MHz, 1 or 4 bands, and targets of 5% to 85% of the full-power rate.

    With `budgets`, half the links keep a low target, two have a budget of their own, and all share one.
    """
    rng, links = np.random.default_rng(seed), []
    for index in range(8):
        loss_db, bandwidth_hz = rng.uniform(75, 125), float(np.exp(rng.uniform(np.log(180e3), np.log(20e6))))
        target_bps = rng.uniform(0.05, 0.85) * full_power_bps(loss_db, bandwidth_hz)
        link = Link(path_loss_db=loss_db, bandwidth_hz=bandwidth_hz, target_bps=target_bps, bands=rng.choice([1, 4]))
        if budgets:
            link = link.replace(
                target_bps=target_bps / 4 if index % 2 else None,
                budget_w=0.03 if index % 4 == 0 else None,
                site="site",
                site_budget_w=0.4,
            )
        links.append(link)
    return Scenario(links=tuple(links)).with_settings(seed=seed)


def main() -> None:
    """An argument is the first seed."""
    rows = []
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    cases = [("energy", 10_000), ("energy", 100_000), ("throughput", 10_000)]
    for policy, objective, slots in [*((DEFAULT, *case) for case in cases), (PAPER, *cases[0])]:
        scenarios = (random_scenario(seed, objective == "throughput") for seed in range(first, first + SCENARIOS))
        results = [
            simulate(scenario.with_settings(objective=objective, **POLICIES[policy]), slots) for scenario in scenarios
        ]
        ratios = np.array([result.ratio_to_best_fixed for result in results], float)
        met = pd.concat(result.constraints["met"] for result in results)
        worst = ratios.max() if objective == "energy" else ratios.min()
        rows.append(
            (policy, objective, f"{slots:,}", f"{met.sum()} of {len(met)}", f"{ratios.mean():.4f}", f"{worst:.4f}")
        )
    columns = ["policy", "objective", "slots", "constraints met", "mean ratio to best fixed", "worst ratio"]
    output.table("accuracy", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    main()
