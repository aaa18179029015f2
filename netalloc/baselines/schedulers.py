"""Schedulers that give each slot to one link, at full power: one of each carrier, or of each interfering channel."""

from abc import abstractmethod
from typing import Annotated

import numpy as np
from pydantic import Field

from netalloc.arrays import Floats, totals
from netalloc.model import Scenario
from netalloc.radio.rate import rate
from netalloc.sim.block import Decision, Feedback
from netalloc.sim.network import wiring
from netalloc.sim.policy import Policy, Role


class _Scheduler(Policy):
    """A link with traffic takes a turn only if it has bits to send. Any other always has."""

    role = Role.TEXTBOOK

    @classmethod
    def refusal(cls, scenario: Scenario) -> str | None:
        if not (scenario.carriers() or scenario.channels()):
            return "has links take turns, and none shares a carrier or a channel"
        if any(link.faded_interferers is not None and not link.shared_carrier for link in scenario.links):
            return "has a channel's links take turns, and with faded_interferers they would hear those that are silent"
        return None

    def start(self) -> None:
        network, links = self.network, len(self.network.links)
        unshared = np.where(network.channel < 0, np.arange(links), links + network.channel)
        self.group = np.where(network.carrier < 0, unshared, -1 - network.carrier)

    @abstractmethod
    def priority(self) -> Floats:
        """By link."""

    def decide(self) -> Decision:
        network = self.network
        waiting = network.backlog_bits + (self.csi.need_bps if self.sees_present else 0) > 0
        ready = network.active & (waiting | ~network.traffic)
        order = np.lexsort((-self.priority(), ~ready, self.group))
        share = np.zeros(len(order))
        share[order[np.unique(self.group[order], return_index=True)[1]]] = 1
        self.turn = share * ready
        return Decision(network.peak_w, self.turn)


class RoundRobin(_Scheduler):
    """Each slot goes to the link that has waited longest for a turn, whatever its channel."""

    name = "round-robin"

    def start(self) -> None:
        super().start()
        self.waited, self.turn = np.zeros((2, len(self.group)))

    def priority(self) -> Floats:
        return self.waited

    def observe(self, feedback: Feedback) -> None:
        self.waited = (self.waited + 1) * (1 - self.turn)


class ProportionalFair(_Scheduler):
    """Each slot goes to the link whose rate R in it is highest against its own mean throughput T.

        k = argmax R / T,    T ← T + (delivered - T) / window

    Jalali, Padovani and Pankaj (2000). R is reckoned with every other carrier at full power.
    """

    name = "proportional-fair"
    sees_present = True

    class Options(Policy.Options):
        """The mean's memory is a `window` of slots."""

        window: Annotated[float, Field(ge=1)] = 1000

    def start(self) -> None:
        super().start()
        network = self.network
        self.mean_bps, self.hearer = np.zeros(len(self.group)), wiring(network).hearer
        emitted_w = np.zeros(len(network.link))
        emitted_w[network.emitter] = network.peak_w * (network.carrier >= 0)[network.link]
        self.source_w = emitted_w[network.cross_source]

    def priority(self) -> Floats:
        network, csi = self.network, self.csi
        heard_w = csi.noise_w + totals(self.hearer, csi.cross_gain * self.source_w, len(csi.gain))
        band_bps = rate(network.peak_w * csi.gain / heard_w, network.bps_per_nat, network.sinr_cap)
        return totals(network.link, band_bps, len(self.group)) / (self.mean_bps + 1e-30)

    def observe(self, feedback: Feedback) -> None:
        self.mean_bps += (feedback.rate_bps * feedback.share - self.mean_bps) / self.options.window
