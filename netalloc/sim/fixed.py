"""Policies whose powers change only at events."""

from functools import partial
from typing import Self

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.model.changes import Change
from netalloc.sim.block import Block, Decision
from netalloc.sim.network import Network
from netalloc.sim.policy import Maker, Policy


class Steady(Policy):
    whole_slots = True

    def play(self, block: Block) -> None:
        block.skip(self.decide())


class Peak(Steady):
    def decide(self) -> Floats:
        return self.network.peak_w


class Schedule:
    """Values for each band, which change at given slots."""

    def __init__(self, size: int, bands: Ints, slots: Ints, values: Floats) -> None:
        """From `slots[i]` on, band `bands[i]` of `size` has `values[i]`. Until then it has 0."""
        self.now, order = np.zeros((size, *values.shape[1:])), np.argsort(slots, kind="stable")
        self._bands, self._slots, self._values = bands[order], slots[order], values[order]
        self.advance(0)

    def advance(self, slot: int) -> None:
        due = slice(*np.searchsorted(self._slots, [slot, slot + 1]))
        self.now[self._bands[due]] = self._values[due]


class Planned(Steady):
    """Fixed powers worked out beforehand."""

    schedule: Schedule

    def decide(self) -> Decision | Floats:
        return self.schedule.now

    def notify(self, change: Change) -> None:
        self.schedule.advance(change.slot)

    @classmethod
    def following(cls, network: Network, bands: Ints, slots: Ints, values: Floats) -> Self:
        policy = cls(network)
        policy.schedule = Schedule(len(network.link), bands, slots, values)
        return policy


class Shared(Planned):
    """Fixed shares as well as powers. The schedule holds a power and its link's share for each band."""

    def decide(self) -> Decision:
        power_w, share = self.schedule.now.T
        return Decision(power_w=power_w, share=share[self.network.first_band[:-1]])


def planned(bands: Ints, slots: Ints, power_w: Floats, share: Floats | None = None) -> Maker:
    """All by band. Without a `share`, links send in the whole slot."""
    if share is None:
        return partial(Planned.following, bands=bands, slots=slots, values=power_w)
    return partial(Shared.following, bands=bands, slots=slots, values=np.stack([power_w, share], axis=1))


class Silent(Steady):
    """For a trial that only listens."""

    def decide(self) -> float:
        return 0.0
