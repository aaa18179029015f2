"""Neely's drift-plus-penalty method, which is what the paper's method becomes when the slot's channel is known."""

from typing import Annotated

import numpy as np
from pydantic import Field

from netalloc.arrays import Floats, totals
from netalloc.baselines.wmmse import Iterations, wmmse
from netalloc.model.changes import Change
from netalloc.radio.rate import sinr_for, water_filling
from netalloc.sim.block import Feedback
from netalloc.sim.policy import Policy, Role, refuses_carriers

_FAINTEST = 1e-3  # the SINR at peak power that a deeper fade counts as, in the units
_LISTENED = 4  # slots before the first is sent, so that one deep fade does not set the water level
_TINY = 1e-30


class DriftPlusPenalty(Policy):
    """In each slot, the powers that minimise V × penalty + Σ Q × excess, with a virtual queue Q for each constraint.

        Q ← max(Q + excess + margin / V, 0)

    The penalty is energy at its price, or minus the rate. An excess is a rate's shortfall, or power over a budget. The
    minimum is water-filling, and where links interfere WMMSE goes on from there to a local one.
    Neely, "Stochastic Network Optimization" (2010).

    Queues are in units in which V is about their resting value, and start there. Those units follow the channels
    so far, and so settle.
    """

    name = "drift-plus-penalty"
    role = Role.TEXTBOOK
    sees_present = whole_slots = True
    refusal = staticmethod(refuses_carriers)

    class Options(Iterations):
        """`V` is by default √slots, or for throughput a quarter of that.

        The `margin` makes up for ending short: by default 0.75, or for throughput 0.3.
        """

        V: Annotated[float | None, Field(gt=0)] = None
        margin: Annotated[float | None, Field(ge=0)] = None

    def start(self) -> None:
        network = self.network
        # For throughput, a target's queue starts empty and may have to grow to several V.
        self.v = self.options.V or np.sqrt(network.horizon.max()) / (4 if network.throughput else 1)
        self.margin = (0.3 if network.throughput else 0.75) if self.options.margin is None else self.options.margin
        links = len(network.links)
        self.link_nat_bps = totals(network.link, network.bps_per_nat, links)
        # Links' budgets and then sites'. A band pays into one of each.
        self.payer = np.concatenate([network.link, links + network.site[network.link]])
        self.payers = np.maximum(np.bincount(self.payer, minlength=links + len(network.site_budget_w)), 1)
        self.owed = np.full(links, self.v * (not network.throughput))
        self.overspent = np.full(len(self.payers), self.v * network.throughput)
        self.log_sinr, self.prices, self.interference_w = np.zeros(len(network.link)), 0.0, 0 * network.noise_w
        self.log_floor, self.filled = np.zeros((2, links))

    def notify(self, change: Change) -> None:
        if change.kind.moves_optimum:
            self.filled[change.links] = 0

    def _level_w(self, log_sinr: Floats) -> Floats:
        """The water level that would meet each link's target, by Robbins and Monro's iteration, a step a slot.

        The mean SINR cannot tell it: at a low rate only the best fades are used.
        """
        link, nats = self.network.link, np.log1p(self.sinr)
        if self.network.clock[0] < _LISTENED:
            self.log_floor -= np.bincount(link, log_sinr) / np.bincount(link) / _LISTENED
            return np.zeros(len(nats))
        depth = np.maximum((nats + self.log_floor)[link] + log_sinr, 0)
        self.filled += np.bincount(link, depth > 0)  # the slope of the nats so far in ln level
        self.log_floor += np.bincount(link, nats[link] - depth) / np.maximum(self.filled, 1)
        return np.asarray(np.exp(nats + self.log_floor))

    def _by_budget(self, by_band: Floats) -> Floats:
        return totals(self.payer, np.concatenate([by_band, by_band]), len(self.payers))

    def decide(self) -> Floats:
        network, csi, link, seen = self.network, self.csi, self.network.link, self.network.clock[0] + 1
        log_sinr = np.log(csi.gain / (csi.noise_w + self.interference_w) + _FAINTEST / network.peak_w)
        self.prices += abs(csi.price)
        self.budget_w = np.maximum(np.concatenate([network.budget_w, network.site_budget_w]), _TINY)
        self.sinr = sinr_for(network.target_bps, self.link_nat_bps)
        owed, overspent = self.owed / self.v, self.overspent / self.v
        if network.throughput:
            self.log_sinr += log_sinr
            floor_w = np.exp(-self.log_sinr / seen)
            weight, cost = network.bps_per_nat * (1 + owed[link]), 0.0
            overspent *= self._by_budget(network.bps_per_nat) / (self.budget_w + self._by_budget(floor_w))
        else:
            weight = (owed * self._level_w(log_sinr) * (self.sinr > 0))[link]
            cost = network.slope[link] / network.slope.mean() * csi.price * seen / (self.prices or 1)
        costs = np.maximum(cost + overspent[self.payer].reshape(2, -1).sum(axis=0), _TINY)
        peak_w = network.peak_w * network.active[link]
        power_w: Floats = water_filling(weight / costs, csi.gain / csi.noise_w, network.sinr_cap, peak_w)
        if len(csi.cross_gain):
            gain = network.gain_matrix(csi) / csi.noise_w[:, None]
            return wmmse(gain, power_w, peak_w, weight, costs, self.options)
        return power_w

    def observe(self, feedback: Feedback) -> None:
        network, margin = self.network, self.margin / self.v
        wanting = (network.active | network.traffic) & (self.sinr > 0)  # what arrives in an outage is still owed
        unit_bps = self.link_nat_bps * self.sinr / (1 + self.sinr) + _TINY  # d rate / d ln power, at the target
        self.owed = np.maximum(self.owed + wanting * ((feedback.need_bps - feedback.rate_bps) / unit_bps + margin), 0)
        spent_w = self._by_budget(feedback.power_w * feedback.share[network.link])
        self.overspent = np.maximum(self.overspent + spent_w / self.budget_w - 1 + margin, 0)
        self.interference_w = feedback.interference_w
