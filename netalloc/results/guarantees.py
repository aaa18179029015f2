"""Which of the paper's theorems speak for a scenario, and what they promise. docs/paper.md has the reasoning."""

import numpy as np

from netalloc.control.theorems import Evidence
from netalloc.optimum.levels import by_levels
from netalloc.optimum.problem import Problem
from netalloc.optimum.survey import SurveyedRun
from netalloc.policies.registry import paper_policy
from netalloc.result import Guarantee
from netalloc.sim.physical import Phy
from netalloc.sim.policy import Bound, Watcher
from netalloc.sim.trials import Replays
from netalloc.sim.world import World

_BOUNDED = ("none", "uniform")
_LOOSE = "The bounds are in the policy's scaled units. Their constants are loose, by orders of magnitude."


class Extremes(Watcher):
    """Each band's weakest and strongest slot, and the greatest price. Kept only where gains are bounded."""

    def __init__(self, world: World) -> None:
        self.wanted = not _outside(world) and all(link.fading_law in _BOUNDED for link in world.scenario.links)
        self.weakest, self.strongest = np.full(len(world.start.link), np.inf), np.zeros(len(world.start.link))
        self.price = 0.0

    def record(self, phy: Phy) -> None:
        np.minimum(self.weakest, phy.sinr_per_w.min(axis=0), out=self.weakest)
        np.maximum(self.strongest, phy.sinr_per_w.max(axis=0), out=self.strongest)
        self.price = max(self.price, float(np.abs(phy.price).max()))


def _outside(world: World) -> str:
    if world.cross:
        return "Interference makes the joint problem non-convex."
    if world.start.shared:
        return f"{paper_policy()} steps in share and power, in which the problem is not convex."
    if world.start.traffic.any():
        return "A buffer carries bits from slot to slot, so what a slot delivers and radiates depends on the past."
    return "Events change the problem during the run." if world.timeline else ""


def guarantee(run: SurveyedRun, extremes: Extremes) -> Guarantee:
    setting, why, found = _classify(run, extremes)
    return Guarantee(
        setting,
        f"{why} The theorems cover the {paper_policy()} policy only. The default is measured, not proved.",
        found,
    )


def _classify(run: SurveyedRun, extremes: Extremes) -> tuple[str, str, tuple[Bound, ...]]:
    scenario = run.world.scenario
    if why := _outside(run.world):
        return "none", why, ()
    if extremes.wanted:
        worst = _worst_slot(run, extremes)
        best = by_levels(worst, run.network.throughput)
        if best.obstacle.any():
            return (
                "none",
                "Gains are bounded, but no fixed power meets the constraints in every slot, so no bound is claimed.",
                (),
            )
        why = "Gains are bounded, and one fixed power meets the constraints in every slot."
        evidence = Evidence(
            run=run.trial(),
            trials=Replays(run.world, None, ""),
            worst=worst,
            strongest=extremes.strongest,
            most_price=extremes.price,
        )
        found = run.policy.bounds(evidence)
        return "common subset", f"{why} {_LOOSE}" if found else why, found
    if any(
        link.trace or link.moves or (link.doppler is not None and link.fading_law != "none") for link in scenario.links
    ):
        return (
            "none",
            "The slots are not i.i.d., and no fixed power is sure to meet the targets in every one.",
            (),
        )
    unbounded = "But the gains are unbounded, which the theorems exclude, so no bound is claimed."
    if scenario.price:
        return "Model 1", f"The channels are i.i.d. and the price is an arbitrary sequence. {unbounded}", ()
    return "Model 2", f"The channels are i.i.d., and so is the objective. {unbounded}", ()


def _worst_slot(run: SurveyedRun, extremes: Extremes) -> Problem:
    """Meeting the targets with every band at its weakest meets them in every slot."""
    problem, bands = run.problem, len(run.network.link)
    channels = problem.channels._replace(first=np.arange(bands + 1), sinr_per_w=extremes.weakest, share=np.ones(bands))
    return problem._replace(channels=channels)
