"""The paper's bounds for a run of its own update, and how far short that fell. docs/paper.md has the reasoning."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Records, totals
from netalloc.model.constraint import Constraint
from netalloc.oco import bounds as theory
from netalloc.optimum.levels import by_levels
from netalloc.optimum.problem import Problem
from netalloc.radio.rate import rate, rate_slope
from netalloc.sim.fixed import planned
from netalloc.sim.network import Network
from netalloc.sim.periods import Periods
from netalloc.sim.policy import Bound, TrialRun, Trials
from netalloc.units import percent

_EXPECTED = 3.0  # times 1/V, up to which a shortfall is of the order that the paper gives
_FAR_TO_CLIMB = "its queue had far more than V to climb, as it has after a change in path loss or near a limit"


class Evidence(NamedTuple):
    """What it takes to state the bounds for a run in which gains are bounded."""

    run: TrialRun
    trials: Trials
    worst: Problem  # every band at its weakest
    strongest: Floats  # by band: its greatest SINR a watt
    most_price: float  # in magnitude


def _objective(settings: Entry, units: Records, network: Network, run: TrialRun) -> float:
    """With no events, each link has one span."""
    if network.throughput:
        return -float((run.spans.rate_bps / units.objective).sum())
    return float((run.spans.priced_w / (settings.unit_price or 1) * network.slope / units.objective).sum())


def bounds(settings: Entry, units: Records, limit_w: Floats, network: Network, evidence: Evidence) -> tuple[Bound, ...]:
    worst, slots, need_bps = evidence.worst, int(evidence.run.spans.stop[0]), network.target_bps
    weakest, tightening = worst.channels.sinr_per_w, settings.margin / settings.V
    # With a margin, the theorems speak of the tightened constraints.
    periods = evidence.run.periods
    of_target, owner = periods.kind == Constraint.TARGET, np.minimum(periods.owner, len(units) - 1)
    worst = worst._replace(
        limits=worst.limits + tightening * np.where(of_target, units.bps[owner] * slots, -worst.limits)
    )
    links, sites = len(network.site), len(network.site_budget_w)
    limit_w = np.maximum(limit_w, 1e-30)
    targeted, limited = need_bps > 0, np.isfinite(limit_w)
    watts_per_x = (units.power_w / np.sqrt(np.diff(network.first_band)))[network.link]

    def by_link(by_band: Floats) -> Floats:
        return totals(network.link, by_band, links)

    def by_budget(per_link: Floats) -> Floats:
        return np.concatenate([per_link, totals(network.site, per_link, sites)])

    def rate_bps(power_w: Floats, sinr_per_w: Floats) -> Floats:
        return by_link(rate(power_w * sinr_per_w, network.bps_per_nat, network.sinr_cap))

    def constraints(rate: Floats, need: Floats, power_w: Floats) -> Floats:
        return np.concatenate([((need - rate) / units.bps)[targeted], (by_budget(power_w) / limit_w - 1)[limited]])

    top_bps, peak_w = rate_bps(network.peak_w, evidence.strongest), by_link(network.peak_w)
    steepest = np.sqrt(by_link((rate_slope(0.0, network.bps_per_nat, np.inf) * evidence.strongest * watts_per_x) ** 2))
    if network.throughput:
        f_size, f_slope = (top_bps / units.objective).sum(), np.linalg.norm(steepest / units.objective)
    else:
        watt = evidence.most_price / (settings.unit_price or 1) * network.slope / units.objective
        f_size, f_slope = (watt * peak_w).sum(), np.linalg.norm(watt * units.power_w)
    g_sizes = [
        (np.maximum(top_bps, need_bps) / units.bps)[targeted],
        (by_budget(peak_w) / limit_w)[limited],
    ]
    g_slopes = [
        (steepest / units.bps)[targeted],
        (np.sqrt(by_budget(units.power_w**2)) / limit_w)[limited],
    ]
    constants = theory.Constants(
        D=float(np.linalg.norm(network.peak_w / watts_per_x)),
        F=float(np.concatenate(g_sizes).max(initial=max(f_size, 1))) + tightening,
        G=float(np.concatenate(g_slopes).max(initial=f_slope)),
        k=int(targeted.sum() + limited.sum()),
    )

    best = by_levels(worst, network.throughput)
    if best.obstacle.any():
        return ()
    rival = evidence.trials.rehearse(planned(worst.channels.band, np.zeros_like(network.link), best.band_power_w))
    found = [
        Bound(
            "Theorem 1",
            "mean objective over that of a power that always meets the constraints",
            theory.theorem1_objective(constants, settings.V, settings.alpha, slots)
            + settings.first_norm**2 / (2 * settings.V * slots),
            _objective(settings, units, network, evidence.run) - _objective(settings, units, network, rival),
        )
    ]
    # A Slater point lies between the least powers and the peak, if the budgets leave room for one.
    least_w = by_levels(worst, False).band_power_w
    candidates = (least_w + share * (network.peak_w - least_w) for share in np.geomspace(1e-9, 1, 28))
    eta = max(
        -constraints(rate_bps(power_w, weakest), need_bps, by_link(power_w)).max(initial=-np.inf)
        for power_w in candidates
    )
    eta -= tightening
    if (
        0 < eta < np.inf
        and settings.alpha == settings.V**2
        and settings.V % 1 == 0
        and _covers(constants, settings, eta)
    ):
        spans = evidence.run.spans
        found.append(
            Bound(
                "Theorem 3",
                "worst mean constraint value",
                theory.theorem3_constraint(constants, settings.V, eta, slots) - tightening,
                float(constraints(spans.rate_bps, need_bps, spans.power_w).max()),
            )
        )
    return tuple(found)


def _covers(constants: theory.Constants, settings: Entry, eta: float) -> bool:
    """Theorem 2's induction starts from its first V slots, so a warm start must leave room for them under its bound."""
    first_slots = settings.V * np.sqrt(constants.k) * (constants.F + constants.D * constants.G)
    return bool(
        settings.first_norm + first_slots
        <= theory.theorem2_queue(constants, settings.V, settings.alpha, eta) * (1 + 1e-9)
    )


def shortfall(periods: Periods, settings: Entry, queued: Floats, unit_bps: Floats, network: Network) -> str:
    """In words, what was missed and why. `queued` is what each target's queue has grown by, in bit/s × slots.

    A target's shortfall over its slots is at most its queue's growth plus what the linearisation left out.
    """
    missed, order, said = ~periods.met, 1 / settings.V, list[str]()
    shares = periods.shortfall
    targets, delays = (missed & (periods.kind == kind) for kind in (Constraint.TARGET, Constraint.DELAY))
    if (missed & ~delays).any() and not settings.margin:
        said.append(f"As published, the update is expected to miss by about 1/V = {percent(order)}.")
    if targets.any():
        row = int(np.argmax(np.where(targets, shares, -np.inf)))
        link, short_bps = periods.owner[row], -periods.room[row]
        said.append(f"The largest shortfall of a target is {percent(shares[row])}.")
        if periods.stop[row] == network.clock[0]:
            part = np.clip(queued[link] / (short_bps * periods.slots[row]), 0, 1)
            said.append(f"The final queue accounts for {percent(part)} of it.")
        beyond = _beyond_the_paper(network, link, periods.slots[row] < network.clock[0])
        if short_bps > _EXPECTED * order * min(unit_bps[link], periods.required[row]):
            said.append(f"That is more than 1/V explains: {beyond or _FAR_TO_CLIMB}.")
        elif beyond:
            said.append(f"A margin may not make up for it: {beyond}.")
        elif not settings.margin:
            said.append("The option margin=1 tightens each constraint by that much.")
    if (budgets := missed & ~targets & ~delays).any():
        said.append(f"The largest excess over a budget is {percent(shares[budgets].max())}.")
    if delays.any():
        said.append("This policy does not pursue a limit on delay.")
    return " ".join(said)


def _beyond_the_paper(network: Network, link: int, interrupted: bool) -> str:
    features = {
        "an outage or another event": interrupted,
        "traffic": network.traffic[link],
        "motion": network.motion_gain[link] != 1,
        "a measured or slowly changing channel": network.slow[link] and network.motion_gain[link] == 1,
        "interference": network.channel[link] >= 0,
    }
    found = " and ".join(name for name, has in features.items() if has)
    return found and f"the paper has steady constraints and i.i.d. channels, and this link has {found}"
