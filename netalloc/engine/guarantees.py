"""Which of the paper's theorems speak for a scenario, and what they promise. docs/paper.md has the reasoning."""

import numpy as np

from netalloc.arrays import Floats, totals
from netalloc.engine.run import Run
from netalloc.hindsight.levels import by_levels
from netalloc.hindsight.problem import Problem
from netalloc.oco import bounds
from netalloc.policies.block import Block
from netalloc.policies.neely_yu import NeelyYuPolicy
from netalloc.policies.steady import planned
from netalloc.result import Bound, Guarantee

_SCOPE = "The theorems cover the neely-yu policy only. The self-tuning virtual-queue is measured, not proved."


class Extremes:
    """Each band's weakest and strongest slot, and each link's greatest need. Kept only where gains are bounded."""

    def __init__(self, run: Run) -> None:
        links = run.world.scenario.links
        self.wanted = not _outside(run) and all(link.fading_law == "none" for link in links)
        self.weakest, self.strongest = np.full(len(run.network.link), np.inf), np.zeros(len(run.network.link))
        self.need_bps, self.price = np.zeros(len(links)), 0.0

    def record(self, block: Block) -> None:
        np.minimum(self.weakest, block.sinr_per_w.min(axis=0), out=self.weakest)
        np.maximum(self.strongest, block.sinr_per_w.max(axis=0), out=self.strongest)
        np.maximum(self.need_bps, block.need_bps.max(axis=0), out=self.need_bps)
        self.price = max(self.price, float(np.abs(block.price).max()))


def _outside(run: Run) -> str:
    if run.world.shared:
        return "Interference makes the joint problem non-convex."
    if run.network.traffic.any():
        return "A buffer carries bits from slot to slot, so what a slot delivers and radiates depends on the past."
    return "Events change the problem during the run." if run.world.timeline else ""


def guarantee(run: Run, extremes: Extremes) -> Guarantee:
    setting, why, found = _classify(run, extremes)
    return Guarantee(setting, f"{why} {_SCOPE}", found)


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
        if not isinstance(run.policy, NeelyYuPolicy):
            return "common subset", why, ()
        found = _bounds(run, run.policy, extremes, worst, best.band_power_w)
        return "common subset", f"{why} The bounds are in the policy's scaled units.", found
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


def _objective(run: Run, policy: NeelyYuPolicy) -> float:
    state, ledger = policy.state, run.ledger
    if run.network.throughput:
        return -float((ledger.rate_bps / state.worth_bps).sum()) / run.world.slots
    spent = ledger.priced_w / (state.unit_price[0] or 1) if ledger.priced_w.size else ledger.power_w
    return float((spent / state.unit_w[run.network.link]).sum()) / run.world.slots


def _bounds(run: Run, policy: NeelyYuPolicy, extremes: Extremes, worst: Problem, best_w: Floats) -> tuple[Bound, ...]:
    state, network, slots = policy.state, run.network, run.world.slots
    links, sites = len(network.site), len(network.site_budget_w)
    limit_w = np.maximum(state.work.groups.limit_w, 1e-30)
    targeted, limited = extremes.need_bps > 0, np.isfinite(limit_w)
    watts_per_x = (state.unit_w / np.sqrt(np.diff(network.first_band)))[network.link]

    def by_link(by_band: Floats) -> Floats:
        return totals(network.link, by_band, links)

    def by_budget(per_link: Floats) -> Floats:
        return np.concatenate([per_link, totals(network.site, per_link, sites)])

    def rate_bps(power_w: Floats, sinr_per_w: Floats) -> Floats:
        return by_link(network.bps_per_nat * np.log1p(np.minimum(power_w * sinr_per_w, network.sinr_cap)))

    def constraints(rate: Floats, need: Floats, power_w: Floats) -> Floats:
        return np.concatenate([((need - rate) / state.unit_bps)[targeted], (by_budget(power_w) / limit_w - 1)[limited]])

    top_bps, peak_w = rate_bps(network.peak_w, extremes.strongest), by_link(network.peak_w)
    steepest = np.sqrt(by_link((network.bps_per_nat * extremes.strongest * watts_per_x) ** 2))
    if network.throughput:
        f_size, f_slope = (top_bps / state.worth_bps).sum(), np.linalg.norm(steepest / state.worth_bps)
    else:
        price = extremes.price / (state.unit_price[0] or 1)
        f_size, f_slope = price * (peak_w / state.unit_w).sum(), price * np.sqrt(links)
    g_sizes = [
        (np.maximum(top_bps, extremes.need_bps) / state.unit_bps)[targeted],
        (by_budget(peak_w) / limit_w)[limited],
    ]
    g_slopes = [
        (steepest / state.unit_bps)[targeted],
        (np.sqrt(by_budget(state.unit_w**2)) / limit_w)[limited],
    ]
    constants = bounds.Constants(
        D=float(np.linalg.norm(network.peak_w / watts_per_x)),
        F=float(np.concatenate(g_sizes).max(initial=max(f_size, 1))),
        G=float(np.concatenate(g_slopes).max(initial=f_slope)),
        k=int(targeted.sum() + limited.sum()),
    )

    rival = Run(run.world, planned(worst.channels.band, np.zeros_like(network.link), best_w)).play()
    found = [
        Bound(
            "Theorem 1", "mean objective over that of a power that always meets the constraints",
            bounds.theorem1_objective(constants, state.V, state.alpha, slots),
            _objective(run, policy) - _objective(rival, policy),
        )
    ]  # fmt: skip
    # A Slater point lies between the least powers and the peak, if the budgets leave room for one.
    least_w = by_levels(worst, False).band_power_w
    candidates = (least_w + share * (network.peak_w - least_w) for share in np.geomspace(1e-9, 1, 28))
    eta = max(
        -constraints(rate_bps(power_w, extremes.weakest), extremes.need_bps, by_link(power_w)).max(initial=-np.inf)
        for power_w in candidates
    )
    if 0 < eta < np.inf and state.alpha == state.V**2 and state.V % 1 == 0:
        ledger = run.ledger
        means = ledger.rate_bps.sum(axis=0), ledger.need_bps.sum(axis=0), ledger.link_power_w(worst.link)
        found.append(
            Bound(
                "Theorem 3", "worst mean constraint value", bounds.theorem3_constraint(constants, state.V, eta, slots),
                float(constraints(*(total / slots for total in means)).max()),
            )
        )  # fmt: skip
    return tuple(found)
