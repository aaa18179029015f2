"""What each of the default controller's stages earns: it is switched off, and the same scenarios are run again."""

import sys
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from netalloc import Link, Policy, Profile, Result, Scenario, hexagonal, load_example, simulate
from netalloc.control.default import VirtualQueue
from netalloc.control.tuning import Stages
from sims import mixed, output
from sims.accuracy import random_scenario
from sims.cells import random_cell
from sims.delay import drawn_cell
from sims.drives import shadowed
from sims.networks import triangle

# What to leave out of the default.
OFF = {"nothing: the default": Stages(), **{name: Stages(**{name: False}) for name in Stages._fields}}
OFF["all of those"] = Stages(*[False] * len(Stages._fields))


def families() -> dict[str, list[Scenario]]:
    price = Profile(times_s=[0, 0.5], values=[0.4, 1.6], period_s=1)
    near_cap = [Link(path_loss_db=80, target_bps=rate, rate_model="lte-downlink") for rate in (3.5e6, 4e6, 4.3e6)]
    shared = [random_scenario(seed, True).with_settings(objective="throughput") for seed in range(20)]
    pressed = [one.replace(links=tuple(link.replace(site_budget_w=0.05) for link in one.links)) for one in shared[:10]]
    first, *others = triangle(2, "rayleigh")[0].links
    drowned = Scenario(links=(first, *(link.replace(target_bps=None) for link in others)))
    cell = random_cell(0, 0.3)
    dead = cell.replace(links=(*cell.links, cell.links[0].replace(link="dead", path_loss_db=170)))
    return {
        "i.i.d.": [*(random_scenario(seed) for seed in range(20)), Scenario(links=tuple(near_cap))],
        "slow": [shadowed(50_000, 1, 0.99), shadowed(5000, 1, 0.99), shadowed(1000, 1, 0.99)],
        "priced": [random_scenario(seed).replace(price=price) for seed in range(10)],
        "budgeted": [*shared, *pressed],
        "interfering": [
            load_example("seven-cells"),
            *(triangle(c, "rayleigh")[0] for c in (0.5, 0.7, 0.75)),
            drowned.with_settings(objective="throughput"),
        ],
        "mixed": [mixed.draw(seed).scenario for seed in range(1000, 1060)],
        "carriers": [
            cell.replace(price=price),
            random_cell(1, 0.9),
            hexagonal(spacing_m=200, target_bps=3e6, shared=True),
            dead,
        ],
        "delays": [drawn_cell(seed).with_settings(slots=10_000) for seed in range(1000, 1006)],
    }


def with_stages(stages: Stages) -> type[Policy]:
    return type("Ablated", (VirtualQueue,), {"stages": stages})


def _loss(result: Result, reference: Result) -> float | None:
    """How many times worse than the fixed powers it did, or than the fixed cycle. The floor would hide that."""
    if cycle := reference.baselines.get("fixed-cycle"):
        return result.energy_j / cycle.energy_j
    if not (best := reference.best_fixed):
        return None
    if result.cost and best.cost:
        return result.cost / best.cost
    ratio = replace(result, best_fixed=best).ratio_to_best_fixed
    return ratio and (1 / ratio if result.objective == "throughput" else ratio)


def _cells(scenarios: Iterable[Scenario], policies: dict[str, type[Policy] | str]) -> list[str]:
    """The geometric mean of the loss, and the constraints missed that nothing stood in the way of."""
    losses, missed = {name: list[float]() for name in policies}, dict.fromkeys(policies, 0)
    for scenario in scenarios:
        reference = simulate(scenario)
        for name, policy in policies.items():
            result = simulate(scenario, policy=policy, best_fixed=False)
            missed[name] += int((result.constraints["status"] == "missed").sum())
            losses[name] += filter(None, [_loss(result, reference)])
    means = {name: f"{np.exp(np.log(found).mean()):.3f}" if found else "–" for name, found in losses.items()}
    return [means[name] + (f" ({missed[name]})" if missed[name] else "") for name in policies]


def main() -> None:
    """Arguments name the only families to run."""
    policies: dict[str, type[Policy] | str] = {name: with_stages(stages) for name, stages in OFF.items()}
    policies["`neely-yu`, as published"] = "neely-yu"
    chosen = {name: scenarios for name, scenarios in families().items() if name in (sys.argv[1:] or [name])}
    columns = {name: _cells(scenarios, policies) for name, scenarios in chosen.items()}
    output.table("ablation", pd.DataFrame({"without": list(policies), **columns}))


if __name__ == "__main__":
    main()
