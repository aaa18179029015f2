"""A scenario made ready to run, as often as needed, on the same channels."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Self

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, quote
from netalloc.model import Scenario
from netalloc.model.geometry import own_paths
from netalloc.model.hearing import hearing
from netalloc.model.scenario import tables
from netalloc.model.timeline import changes, present_at_start
from netalloc.sim.channels import Paths
from netalloc.sim.network import Network, copied, network_of

_TRACKING_SLOTS = 128  # between measurements of mean gains that change
_EARLY_SLOTS = (4, 8, 16, 32, 64)
_OUTLOOK = 12  # times at which the rest of a moving link's course is foreseen


class World:
    """A live loop gives its own `horizon`, which may be infinite, and plays none of the scenario's channels."""

    def __init__(self, scenario: Scenario, horizon: float | None = None) -> None:
        self.scenario, self.slots = scenario, scenario.slots
        model, seed, timeline = tables(scenario), scenario.settings.seed, changes(scenario)
        self.timeline = [change for change in timeline if horizon or change.slot < self.slots]
        self.channels, heard = model.channels, hearing(model, seed)
        self.own = Paths(scenario, own_paths(model, seed))
        self.cross = Paths(scenario, heard.faded) if heard.faded else None
        self.weak = self.own.weak(heard.weak) if heard.faded else None
        present = present_at_start(len(scenario.links), timeline)
        self.start = network_of(
            scenario, self.own, self.cross, self.weak, timeline, present, float(horizon or self.slots)
        )
        self._thermal_w, self._signals = self.start.noise_w.copy(), heard.signals
        self._hear_signals(self.start, 0)
        if self._signals and not self._signals.paths.moving.any():
            self._signals = None
        self._moving = np.flatnonzero(self.own.geometry.moving)
        if horizon:
            self.start.slow[:] = True  # the gains that it is handed may be anything
        else:
            self._check_traces()

    def __deepcopy__(self, _: object) -> Self:
        return self  # no run changes it

    def redrawn(self, seed: int) -> Self:
        """With the same shadowing and lines of sight, and other fading and arrivals."""
        world, settings = copy(self), self.scenario.settings.replace(seed=seed)
        world.scenario = self.scenario.model_copy(update={"settings": settings})
        world.own, world.cross = self.own.redrawn(settings, "own"), self.cross and self.cross.redrawn(settings, "cross")
        return world

    def wanting(self, target_bps: Floats) -> Self:
        """With other targets."""
        world = copy(self)
        world.start = copied(self.start)
        world.start.target_bps[:] = target_bps
        return world

    def tracked(self, network: Network, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """The stretches of these slots. Before each one that is due, the mean gains that change are measured."""
        moving, cross = self._moving, self.cross if len(network.cross_gain) else None
        changing = cross and (cross.played or cross.geometry.moving.any())
        due: Sequence[int] = (
            range(start + -start % _TRACKING_SLOTS, stop, _TRACKING_SLOTS)
            if len(moving) or changing or self._signals
            else range(0)
        )
        if cross and cross.played and start < _TRACKING_SLOTS:  # a plan of turns cannot wait so long
            due = sorted([*due, *(slot for slot in _EARLY_SLOTS if start <= slot < stop)])
        if not due or start < due[0]:
            yield start, due[0] if due else stop
        if due and len(moving):
            slots = np.array(due, float)[:, None]
            left = network.horizon.max() - slots
            ahead = np.append(0, (np.arange(_OUTLOOK) + 0.5) / _OUTLOOK)
            times_s = (slots + ahead * np.where((left > 0) & (left < np.inf), left, slots)).ravel() * network.slot_s
            gains = self.own.geometry.moved(times_s).reshape(len(due), _OUTLOOK + 1, -1)
            later = np.exp(np.log(gains[:, 1:]).mean(axis=1))
        for index, slot in enumerate(due):
            if len(moving):
                network.motion_gain[moving], network.later_gain[moving] = gains[index, 0], later[index]
            if cross and changing:
                if slot % _TRACKING_SLOTS == 0:
                    network.cross_gain[:] = cross.known_mean(slot)
                network.typical_gain[:] = cross.typical_mean(slot)[0] if cross.played else network.cross_gain
            self._hear_signals(network, slot)
            yield slot, due[index + 1] if index + 1 < len(due) else stop

    def _hear_signals(self, network: Network, slot: int) -> None:
        if self._signals:
            heard_w = self._signals.at(slot * network.slot_s, len(network.links))
            network.noise_w[:] = self._thermal_w + self.own.spread(heard_w)

    def _check_traces(self) -> None:
        last = np.where(self.start.present, self.slots, 0)
        for change in self.timeline:
            if change.kind.presence is not None:
                last[change.links] = self.slots if change.kind.presence else np.minimum(last[change.links], change.slot)
        if faults := [
            f"Link {quote(link.name)} runs for {slots:,} slots, but "
            + (
                f"its trace gives {link.trace.slots:,}. "
                f"Use fewer slots, or repeat the trace {-(-slots // len(link.trace.snr_db)):,} times."
                if link.trace
                else f"its gains give {link.series.slots:,}. Use fewer slots."
            )
            for link, slots in zip(self.scenario.links, last.tolist(), strict=True)
            if link.series and link.series.slots < slots
        ]:
            raise InputError(*faults)
