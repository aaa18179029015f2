"""Who has sent when. Modes change with each plan, so their slots are kept by the set of bands that sent."""

import numpy as np

from netalloc.arrays import Bools, Floats, members
from netalloc.control.turns.steering import Turns
from netalloc.optimum.turns.plan import by_group
from netalloc.sim.network import Network
from netalloc.sim.policy import Turn


class Log:
    def __init__(self, network: Network) -> None:
        self._network = network
        # By a group's number, followed by the bands that sent
        self._slots: dict[tuple[int, ...], float] = {}
        self._radiated_w: dict[tuple[int, ...], Floats] = {}

    def collect(self, turns: Turns, links: Bools) -> None:
        """Move these links' counts from their modes into the log. They must make up whole groups."""
        plan = turns.plan
        for group in by_group(plan, np.flatnonzero(links & plan.takes_turns)):
            number = int(group[0])
            bands = members(self._network.first_band, group)
            for mode in np.flatnonzero(turns.played[number]):
                sending = bands[plan.modes_w[bands, mode] > 0]
                key = (number, *sending.tolist())
                self._slots[key] = self._slots.get(key, 0) + turns.played[number, mode]
                self._radiated_w[key] = self._radiated_w.get(key, 0) + turns.radiated_w[sending, mode]
            turns.played[number] = 0
            turns.radiated_w[bands] = 0

    def so_far(self, turns: Turns) -> list[Turn]:
        self.collect(turns, turns.plan.takes_turns)
        now = int(self._network.clock[0])
        return [
            Turn(key[0], 0, now, slots / now, bands=np.array(key[1:]), power_w=self._radiated_w[key] / slots)
            for key, slots in self._slots.items()
        ]
