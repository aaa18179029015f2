"""The runs of a day: each hour's load, under each power model, for long enough at the real slot length."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from netalloc.arrays import Floats, dot
from netalloc.engine.baselines import played
from netalloc.engine.run import Run
from netalloc.engine.supply import Supply
from netalloc.engine.world import World
from netalloc.policies.base import Role
from netalloc.policies.registry import PolicyChoice, policies_for, policy_class
from netalloc.radio.supply import NR
from netalloc.scenario import Profile, Scenario
from netalloc.scenario.sites import emitters

HOURS, HOUR_S = 24, 3600.0
OWN = "yours"
PRESETS = ("macro", *NR)
# The mean load by hour from 00:00 of the radio units in the data of the Huawei Netop Team, for the ITU AI/ML in 5G
# Challenge 2023.
USUAL_LOAD = np.array([
    0.293, 0.224, 0.151, 0.103, 0.075, 0.064, 0.062, 0.096, 0.177, 0.235, 0.248, 0.264,
    0.285, 0.321, 0.344, 0.321, 0.332, 0.350, 0.355, 0.364, 0.339, 0.321, 0.328, 0.327,
])  # fmt: skip
_SLOTS = (2000, 100_000)  # the fewest and the most that an hour gets unasked
_WAITS = 12  # of the longest delay or sleep, that they should hold


def days_in(profile: Profile) -> int:
    span_s = profile.period_s or profile.times_s[-1] + np.diff(profile.times_s)[-1:].sum()
    return max(round(span_s / (HOURS * HOUR_S)), 1)


def by_hour(profile: Profile) -> Floats:
    """Its mean in each hour of the day, over all its days. Hour 0 begins at its time 0."""
    return np.asarray(profile.at(np.arange(HOURS * days_in(profile)), HOUR_S).reshape(-1, HOURS).mean(axis=0))


def under(scenario: Scenario, preset: str) -> Scenario:
    """With one chain of a preset for each carrier. TR 38.864 has no watts, so its static power is the site's own."""
    links = list(scenario.links)
    for site in scenario.sites():
        supply = dict.fromkeys(("site_sleep_w", "site_slope")) | {
            "site_type": preset,
            "site_chains": len(emitters(links, site.links)) if links[site.links[0]].shared_carrier else 1,
            "site_static_w": (site.static_w or None) if preset in NR else None,
        }
        for index in site.links:
            links[index] = links[index].model_copy(update=supply)
    return scenario.model_copy(update={"links": tuple(links)})


def long_enough(scenario: Scenario) -> int:
    waits_s = [link.max_delay_s or 0 for link in scenario.links]
    waits_s += [one.max_sleep_s for one in scenario.carriers() if one.states]
    return int(np.clip(_WAITS * max(waits_s) / scenario.settings.slot_s, *_SLOTS))


@dataclass(frozen=True)
class Hours:
    """The user's own model has every seed and every baseline. A preset has one seed, and none that must be fitted."""

    models: dict[str, Scenario]
    factors: Floats  # (hours, links): on each target
    seeds: int
    policy: PolicyChoice

    @property
    def runs(self) -> int:
        return HOURS * (self.seeds + len(self.models) - 1)

    def point(self, index: int) -> tuple[str, int, int]:
        """A run's model, seed and hour."""
        day, hour = divmod(index, HOURS)
        seed = self.models[OWN].settings.seed
        return (OWN, seed + day, hour) if day < self.seeds else (list(self.models)[day - self.seeds + 1], seed, hour)

    def figures(self, index: int) -> dict[str, Any]:
        model, seed, hour = self.point(index)
        world = copy(self._world(model, seed))
        scenario = world.scenario
        world.start = world.start._replace(target_bps=world.start.target_bps * self.factors[hour])
        others = policies_for(scenario, Role.REFERENCE) or policies_for(scenario, Role.TODAY)
        policies: dict[str, PolicyChoice] = {scenario.settings.policy: self.policy}
        policies |= {
            name: name for name in others if name not in policies and (model == OWN or not policy_class(name).fitted)
        }
        return {"policies": {name: _figures(run, supply) for name, run, supply in played(world, policies, None)}}

    def _world(self, model: str, seed: int) -> World:
        """The last is kept, for the hours of a day follow one another."""
        key, world = vars(self).get("_last", (None, None))
        if key != (model, seed):
            world = World(self.models[model].with_settings(seed=seed))
            vars(self)["_last"] = (model, seed), world
        assert isinstance(world, World)
        return world


def _figures(run: Run, supply: Supply) -> dict[str, float | None]:
    spans, duration_s = run.ledger.spans, run.world.slots * run.network.slot_s
    carriers, delays_s = supply.carrier_table(np.ones(len(supply.carriers))), run.backlogs.delays_s()[1]
    drawn_w, asleep_w = supply.energy_j(spans) / duration_s, float(carriers["asleep_energy_j"].sum()) / duration_s
    radiating_w = float(dot(spans.power_w * run.network.slope[spans.link], spans.slots)) / run.world.slots
    return {
        "drawn_w": drawn_w,
        "asleep_w": asleep_w,
        "awake_w": drawn_w - asleep_w - radiating_w,
        "radiating_w": radiating_w,
        "throughput_bps": run.delivered() / run.world.slots,
        "mean_load": float(carriers["load"].mean()) if len(carriers) else None,
        "worst_load": float(carriers["load"].max()) if len(carriers) else None,
        "worst_p95_delay_s": float(np.nanmax(delays_s)) if np.isfinite(delays_s).any() else None,
        "constraints": len(run.ledger.periods.met),
        "missed": int((~run.ledger.periods.met).sum()),
    }
