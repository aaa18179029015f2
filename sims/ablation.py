"""What each of the default controller's additions earns: it is switched off, and the same scenarios are run again."""

import math
import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from netalloc import Link, Policy, Profile, Scenario, load_example, simulate
from netalloc.policies.virtual_queue import VirtualQueue
from netalloc.policies.virtual_queue.tuning import Tuning
from sims import mixed, output
from sims.accuracy import random_scenario
from sims.networks import triangle
from sims.slow_channels import shadowed

# The constants at which each addition does nothing.
OFF: dict[str, dict[str, float]] = {
    "nothing: the default": {},
    "scale: running units": {"learning": 0},
    "step: limit on the gradient": {"steepest": math.inf},
    "scale: slots below a cap": {"least_uncapped": 1},
    "margin: all of it": {"most_urgency": 0, "most_easing": 0},
    "margin: bits in hand": {"margin_sigmas": 0},
    "margin: slow build under interference": {"build_slots": 1},
    "memory: slower queue": {"most_memory": 1},
    "memory: longer power steps": {"most_following": 1},
    "memory: insurance": {"insurance": 0, "price_insurance": 0},
    "margin: quick repayment after a price": {"quick_roots": math.inf},
    "damping": {"damping": 0},
    "budgets: guard": {"advance_slots": 1e12},
    "reach: hopeless links go last": {"sure_samples": math.inf},
    "motion: lead": {"lead": 0},
    "backlog: barrier": {"barrier": 0},
    "courtesy": {"courtesy": 0},
}


def families() -> dict[str, list[Scenario]]:
    price = Profile(times_s=[0, 0.5], values=[0.4, 1.6], period_s=1)
    near_cap = [Link(path_loss_db=80, target_bps=rate, rate_model="lte-downlink") for rate in (3.5e6, 4e6, 4.3e6)]
    return {
        "i.i.d.": [*(random_scenario(seed) for seed in range(20)), Scenario(links=tuple(near_cap))],
        "slow": [shadowed(2500, 20, 0.99), shadowed(50_000, 1, 0.99), shadowed(5000, 1, 0.99)],
        "priced": [random_scenario(seed).replace(price=price) for seed in range(10)],
        "budgeted": [random_scenario(seed, True).with_settings(objective="throughput") for seed in range(20)],
        "interfering": [load_example("seven-cells"), *(triangle(c, "rayleigh")[0] for c in (0.5, 0.7, 0.75))],
        "mixed": [mixed.draw(seed).scenario for seed in range(1000, 1100)],
    }


def without(constants: dict[str, float]) -> type[Policy]:
    return type("Ablated", (VirtualQueue,), {"tuning": Tuning(**constants)})


def _cells(scenarios: Iterable[Scenario], policies: dict[str, type[Policy] | str]) -> list[str]:
    """The geometric mean of the loss against the fixed powers, and the constraints missed that those meet."""
    ratios, missed = {name: list[float]() for name in policies}, dict.fromkeys(policies, 0)
    for scenario in scenarios:
        fixed = simulate(scenario, policy="full-power")
        possible = fixed.links["best_fixed_power_w"].notna().to_numpy()
        # Static power would hide the differences.
        metric = "mean_power_w" if fixed.metric == "energy_j" else fixed.metric
        for name, policy in policies.items():
            result = simulate(scenario, policy=policy, best_fixed=False)
            rows = result.constraints[~result.constraints["met"]]
            missed[name] += int(((rows["kind"] != "target") | possible[rows["owner"]]).sum())
            if fixed.best_fixed:
                ratio = getattr(result, metric) / getattr(fixed.best_fixed, metric)
                ratios[name].append(1 / ratio if metric == "throughput_bps" else ratio)
    return [
        f"{np.exp(np.log(ratios[name]).mean()):.3f}" + (f" ({missed[name]})" if missed[name] else "")
        for name in policies
    ]


def main() -> None:
    """Arguments name the only families to run."""
    policies: dict[str, type[Policy] | str] = {name: without(constants) for name, constants in OFF.items()}
    policies["everything: `neely-yu`"] = "neely-yu"
    chosen = {name: scenarios for name, scenarios in families().items() if name in (sys.argv[1:] or [name])}
    columns = {name: _cells(scenarios, policies) for name, scenarios in chosen.items()}
    output.table("ablation", pd.DataFrame({"without": list(policies), **columns}))


if __name__ == "__main__":
    main()
