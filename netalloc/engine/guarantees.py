"""Which of the paper's theorems speak for a scenario, and what they promise. docs/paper.md has the reasoning."""

import numpy as np

from netalloc.engine.run import Run
from netalloc.engine.trials import Replays
from netalloc.optimum.levels import by_levels
from netalloc.optimum.problem import Problem
from netalloc.policies.air import Air
from netalloc.policies.base import Bound
from netalloc.policies.registry import paper_policy
from netalloc.policies.trials import Evidence
from netalloc.result import Guarantee


class Extremes:
    """Each band's weakest and strongest slot, and the greatest price. Kept only where gains are bounded."""

    def __init__(self, run: Run) -> None:
        links = run.world.scenario.links
        self.wanted = not _outside(run) and all(link.fading_law == "none" for link in links)
        self.weakest, self.strongest = np.full(len(run.network.link), np.inf), np.zeros(len(run.network.link))
        self.price = 0.0

    def record(self, air: Air) -> None:
        np.minimum(self.weakest, air.sinr_per_w.min(axis=0), out=self.weakest)
        np.maximum(self.strongest, air.sinr_per_w.max(axis=0), out=self.strongest)
        self.price = max(self.price, float(np.abs(air.price).max()))


def _outside(run: Run) -> str:
    if run.world.channels:
        return "Interference makes the joint problem non-convex."
    if run.network.shared:
        return (
            f"Shared carriers keep the problem convex, but {paper_policy()} decides no shares, so no bound is claimed."
        )
    if run.network.traffic.any():
        return "A buffer carries bits from slot to slot, so what a slot delivers and radiates depends on the past."
    return "Events change the problem during the run." if run.world.timeline else ""


def guarantee(run: Run, extremes: Extremes) -> Guarantee:
    setting, why, found = _classify(run, extremes)
    return Guarantee(
        setting,
        f"{why} The theorems cover the {paper_policy()} policy only. The default is measured, not proved.",
        found,
    )


def _classify(run: Run, extremes: Extremes) -> tuple[str, str, tuple[Bound, ...]]:
    scenario = run.world.scenario
    if why := _outside(run):
        return "none", why, ()
    if extremes.wanted:
        worst = _worst_slot(run, extremes)
        best = by_levels(worst, run.network.throughput)
        if best.obstacle.any():
            return (
                "none",
                "No fixed power meets the constraints in every slot, and the slots are not random draws.",
                (),
            )
        why = "Gains are bounded, and one fixed power meets the constraints in every slot."
        evidence = Evidence(
            run=run.rehearsal(),
            trials=Replays(run.world, None, ""),
            worst=worst,
            strongest=extremes.strongest,
            most_price=extremes.price,
        )
        found = run.policy.bounds(evidence)
        return "common subset", f"{why} The bounds are in the policy's scaled units." if found else why, found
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


def _worst_slot(run: Run, extremes: Extremes) -> Problem:
    """A link's bands rise and fall together here, so meeting its worst slot meets them all."""
    problem, bands = run.problem, len(run.network.link)
    channels = problem.channels._replace(first=np.arange(bands + 1), sinr_per_w=extremes.weakest, share=np.ones(bands))
    return problem._replace(channels=channels)
