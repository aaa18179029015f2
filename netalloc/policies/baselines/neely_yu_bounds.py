"""What the paper's theorems promise of a run of its own update. docs/paper.md has the reasoning."""

from typing import TYPE_CHECKING

import numpy as np

from netalloc.arrays import Floats, totals
from netalloc.model.network import Network
from netalloc.oco import bounds as theory
from netalloc.optimum.levels import by_levels
from netalloc.policies.base import Bound
from netalloc.policies.fixed import planned
from netalloc.policies.trials import Evidence, Rehearsal

if TYPE_CHECKING:
    from netalloc.policies.baselines.neely_yu import State


def _objective(state: "State", network: Network, run: Rehearsal) -> float:
    """With no events, each link has one span."""
    if network.throughput:
        return -float((run.spans.rate_bps / state.worth_bps).sum())
    return float((run.spans.priced_w / (state.unit_price[0] or 1) / state.unit_w).sum())


def bounds(state: "State", network: Network, evidence: Evidence) -> tuple[Bound, ...]:
    worst, slots, need_bps = evidence.worst, int(evidence.run.spans.stop[0]), network.target_bps
    weakest = worst.channels.sinr_per_w
    links, sites = len(network.site), len(network.site_budget_w)
    limit_w = np.maximum(state.work.groups.limit_w, 1e-30)
    targeted, limited = need_bps > 0, np.isfinite(limit_w)
    watts_per_x = (state.unit_w / np.sqrt(np.diff(network.first_band)))[network.link]

    def by_link(by_band: Floats) -> Floats:
        return totals(network.link, by_band, links)

    def by_budget(per_link: Floats) -> Floats:
        return np.concatenate([per_link, totals(network.site, per_link, sites)])

    def rate_bps(power_w: Floats, sinr_per_w: Floats) -> Floats:
        return by_link(network.bps_per_nat * np.log1p(np.minimum(power_w * sinr_per_w, network.sinr_cap)))

    def constraints(rate: Floats, need: Floats, power_w: Floats) -> Floats:
        return np.concatenate([((need - rate) / state.unit_bps)[targeted], (by_budget(power_w) / limit_w - 1)[limited]])

    top_bps, peak_w = rate_bps(network.peak_w, evidence.strongest), by_link(network.peak_w)
    steepest = np.sqrt(by_link((network.bps_per_nat * evidence.strongest * watts_per_x) ** 2))
    if network.throughput:
        f_size, f_slope = (top_bps / state.worth_bps).sum(), np.linalg.norm(steepest / state.worth_bps)
    else:
        price = evidence.most_price / (state.unit_price[0] or 1)
        f_size, f_slope = price * (peak_w / state.unit_w).sum(), price * np.sqrt(links)
    g_sizes = [
        (np.maximum(top_bps, need_bps) / state.unit_bps)[targeted],
        (by_budget(peak_w) / limit_w)[limited],
    ]
    g_slopes = [
        (steepest / state.unit_bps)[targeted],
        (np.sqrt(by_budget(state.unit_w**2)) / limit_w)[limited],
    ]
    constants = theory.Constants(
        D=float(np.linalg.norm(network.peak_w / watts_per_x)),
        F=float(np.concatenate(g_sizes).max(initial=max(f_size, 1))),
        G=float(np.concatenate(g_slopes).max(initial=f_slope)),
        k=int(targeted.sum() + limited.sum()),
    )

    best_w = by_levels(worst, network.throughput).band_power_w
    rival = evidence.trials.rehearse(planned(worst.channels.band, np.zeros_like(network.link), best_w))
    found = [
        Bound(
            "Theorem 1",
            "mean objective over that of a power that always meets the constraints",
            theory.theorem1_objective(constants, state.V, state.alpha, slots),
            _objective(state, network, evidence.run) - _objective(state, network, rival),
        )
    ]
    # A Slater point lies between the least powers and the peak, if the budgets leave room for one.
    least_w = by_levels(worst, False).band_power_w
    candidates = (least_w + share * (network.peak_w - least_w) for share in np.geomspace(1e-9, 1, 28))
    eta = max(
        -constraints(rate_bps(power_w, weakest), need_bps, by_link(power_w)).max(initial=-np.inf)
        for power_w in candidates
    )
    if 0 < eta < np.inf and state.alpha == state.V**2 and state.V % 1 == 0:
        spans = evidence.run.spans
        found.append(
            Bound(
                "Theorem 3",
                "worst mean constraint value",
                theory.theorem3_constraint(constants, state.V, eta, slots),
                float(constraints(spans.rate_bps, need_bps, spans.power_w).max()),
            )
        )
    return tuple(found)
