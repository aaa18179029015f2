"""A recorded `neely-yu` run, replayed through `oco.NeelyYu`, gives the same powers and queues in every slot.

The policy supplies only its units and its first decision. Functions and gradients are worked out here, from the record.
"""

import numpy as np
import pytest
from scipy.optimize import brentq

from netalloc import Simulator, from_gains, oco, simulate
from netalloc.control.neely_yu import NeelyYuPolicy
from tests.helpers import link, noise_w, scenario, user

SLOTS, V, ALPHA = 200, 8, 90  # so few slots that the history has a bin for each
MEAN_GAIN = 1e-10 * np.array([[1.0, 0.03, 0.01], [0.05, 0.6, 0.02], [0.02, 0.04, 2.0]])


def run(network, margin):
    options = {"V": V, "alpha": ALPHA, "margin": margin}
    start = NeelyYuPolicy(Simulator(network, SLOTS).network, **options).state
    options = {name: value for name, value in options.items() if value is not None}
    return simulate(network, SLOTS, policy="neely-yu", options=options, record=True, best_fixed=False), start.units


def learner_from(region, x0, queues):
    """A slot with no gradients moves nothing, and leaves its g in the queues."""
    learner = oco.NeelyYu(region, len(queues), V=V, alpha=ALPHA, x0=x0)
    learner.observe(np.zeros(len(x0)), queues, np.zeros((len(queues), len(x0))))
    return learner


def with_budgets():
    site = {"site": "s", "site_budget_w": 2.5e-3}
    links = link(bands=3, band_gains_db=(0, -3, -9), **site), link(path_loss_db=104, budget_w=1.6e-3, **site)
    return scenario(*links, link(bandwidth_hz=2e6, bands=2, budget_w=5e-4, max_power_w=7e-4))


def interfering():
    network = from_gains(MEAN_GAIN, target_bps=1.5e6)
    pairs = zip(network.links, (6e-4, 9e-4, 2.5e-4), strict=True)
    return network.replace(links=[one.replace(bands=2, budget_w=budget_w) for one, budget_w in pairs])


@pytest.mark.parametrize("margin", [None, 1])
@pytest.mark.parametrize("objective", ["energy", "throughput"])
@pytest.mark.parametrize("make", [with_budgets, interfering])
def test_links_with_spectrum_of_their_own(make, objective, margin):
    network = make().with_settings(objective=objective)
    result, units = run(network, margin)
    record, history, links = result.record, result.history, network.links
    bands = np.array([one.band_count for one in links])
    owner = np.repeat(np.arange(3), bands)
    owns = owner == np.arange(3)[:, None]  # (links, bands)
    band_hz = (np.array([one.bandwidth_hz for one in links]) / bands)[owner]
    peak_w = (np.array([one.max_power_w for one in links]) / bands)[owner]
    unit_w = (units.power_w / np.sqrt(bands))[owner]
    target_bps = np.array([one.target_bps for one in links])

    limited = [index for index, one in enumerate(links) if one.budget_w]
    covers = np.eye(3)[limited]  # (budgets, links)
    limit_w = [links[index].budget_w for index in limited]
    prices = np.hstack([history.target_price, history.budget_price[:, limited]])
    cross_gain = np.kron(MEAN_GAIN * (1 - np.eye(3)), np.eye(2))
    if make is with_budgets:
        covers = np.vstack([covers, [1, 1, 0]])
        limit_w.append(2.5e-3)
        prices = np.hstack([prices, history.site_price[:, :1]])
        cross_gain = np.zeros((6, 6))
    price_per_queue = (
        np.concatenate([units.objective / units.bps, units.objective[covers.argmax(axis=1)] / limit_w]) / V
    )

    queues = np.zeros(3 + len(limit_w))
    if margin and objective == "energy":
        queues[:3] = V
    elif margin:
        queues[3:] = V * covers.sum(axis=1)
    learner = learner_from(oco.Box(0, peak_w / unit_w), record.power_w[0] / unit_w, queues)

    for slot in range(SLOTS):
        power_w = learner.decide() * unit_w
        assert record.power_w[slot] == pytest.approx(power_w, rel=1e-8, abs=1e-14)
        floor_w = noise_w(band_hz) + record.interference_w[slot]
        signal_w = power_w * record.gain[slot]
        rate_bps = owns @ (band_hz * np.log2(1 + signal_w / floor_w))
        bps_per_w = band_hz / np.log(2) * record.gain[slot] / (floor_w + signal_w)

        # Interference is a price on a watt: the bits that it costs others, at their own prices of a bit.
        bit_price = (learner.queues * price_per_queue)[:3] + (objective == "throughput")
        harm = (bit_price[owner] * bps_per_w * power_w / floor_w) @ cross_gain
        own_cost = 1 if objective == "energy" else -bps_per_w
        g = np.concatenate([(target_bps - rate_bps) / units.bps, covers @ owns @ power_w / limit_w - 1])
        jacobian = np.vstack([-(owns * bps_per_w) / units.bps[:, None], covers @ owns / np.c_[limit_w]])
        learner.observe((own_cost + harm) / units.objective[owner] * unit_w, g + (margin or 0) / V, jacobian * unit_w)
        assert prices[slot] / price_per_queue == pytest.approx(learner.queues, rel=1e-8, abs=1e-8)
    assert (prices[:, :3] > 0).any()
    assert (prices[:, 3:] > 0).any(axis=0).all(), "every budget must bind at some time"


class PowersAndShares:
    """A box for the three powers, and shares that sum to at most 1. The coordinates are in `unit`s."""

    def __init__(self, unit):
        self.unit = unit

    def project(self, x):
        def shares(price):
            return np.maximum(x[3:] - price * self.unit[3:], 0)

        def excess(price):
            return shares(price) @ self.unit[3:] - 1

        price = 0
        if excess(0) > 0:
            price = brentq(excess, 0, max(x[3:] / self.unit[3:]), xtol=1e-18)
        return np.concatenate([np.clip(x[:3], 0, 0.2 / self.unit[:3]), shares(price)])


@pytest.mark.parametrize("margin", [None, 1])
def test_users_of_a_shared_carrier(margin):
    """Users compete for time in watts drawn, so each one's units are weighted by the root of its unit of those."""
    target_bps = np.array([4e6, 2e6, 3e6])
    users = [
        user(path_loss_db=loss_db, target_bps=bps) for loss_db, bps in zip((95, 100, 105), target_bps, strict=True)
    ]
    result, units = run(scenario(*users), margin)
    record = result.record
    weight = np.sqrt(units.objective)
    unit = np.concatenate([units.power_w / weight, units.share / weight])
    decisions = np.hstack([record.chosen_w, record.share])
    learner = learner_from(PowersAndShares(unit), decisions[0] / unit, V * weight * (margin or 0))
    slope, awake_w = 4, 1 - 0.2

    for slot in range(SLOTS):
        assert decisions[slot] == pytest.approx(learner.decide() * unit, rel=1e-8, abs=1e-12)
        power_w, share = np.split(learner.decide() * unit, 2)
        snr_per_w = record.gain[slot] / noise_w()
        whole_bps = 1e6 * np.log2(1 + power_w * snr_per_w)
        bps_per_w = 1e6 / np.log(2) * snr_per_w / (1 + power_w * snr_per_w)
        grad_f = np.concatenate([slope * share, awake_w + slope * power_w])
        g = (target_bps - share * whole_bps) / units.bps + (margin or 0) / V
        jacobian = -np.hstack([np.diag(share * bps_per_w), np.diag(whole_bps)]) / units.bps[:, None]
        learner.observe(grad_f * unit, g * weight, jacobian * unit * weight[:, None])
        queues = result.history.target_price[slot] * V * slope * units.bps / weight
        assert queues == pytest.approx(learner.queues, rel=1e-8, abs=1e-8)
    assert record.share.sum(axis=1).max() == pytest.approx(1), "the simplex must bind at some time"
