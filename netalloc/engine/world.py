"""A scenario made ready to run, as often as needed, on the same channels."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from netalloc.arrays import Ints
from netalloc.engine.channels import Paths, background
from netalloc.errors import InputError, quote
from netalloc.model import Scenario
from netalloc.model.constraint import Constraint
from netalloc.model.geometry import own_paths
from netalloc.model.hearing import hearing
from netalloc.model.network import network_of
from netalloc.model.scenario import tables
from netalloc.model.timeline import changes, present_at_start


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.slots = scenario, scenario.slots
        links, seed = scenario.links, scenario.settings.seed
        timeline = changes(scenario)
        self.timeline = [change for change in timeline if change.slot < self.slots]
        own, heard = own_paths(tables(scenario), seed), hearing(tables(scenario), seed)
        cross = heard and heard.faded
        self.start = network_of(scenario, own.start_db, cross, present_at_start(len(links), timeline), self.slots)
        self.channels = scenario.channels()
        self.own = Paths(scenario, self.start.first_band, own)
        self.cross = Paths(scenario, self.start.first_band, cross) if cross else None
        self.weak = background(scenario, self.start.first_band, heard.weak) if heard else None
        self._check_traces()

    def redrawn(self, seed: int) -> Self:
        """With the same shadowing and lines of sight, and other fading and arrivals."""
        world, settings = copy(self), self.scenario.settings.replace(seed=seed)
        world.scenario = self.scenario.model_copy(update={"settings": settings})
        world.own, world.cross = self.own.redrawn(settings, "own"), self.cross and self.cross.redrawn(settings, "cross")
        return world

    @cached_property
    def cluster(self) -> Ints:
        """A label for each link. Links with different labels share no budget, carrier or channel."""
        site, limited = self.start.site, np.isfinite(self.start.site_budget_w)
        for change in self.timeline:
            limited[site[change.links]] |= Constraint.SITE_BUDGET in change.kind.ends
        label = np.where(limited[site], site, len(limited) + np.arange(len(site)))
        for carrier_or_channel in (self.start.carrier, self.start.channel):
            label = _joined(label, carrier_or_channel)
        return np.unique(label, return_inverse=True)[1]

    def _check_traces(self) -> None:
        last = np.where(self.start.present, self.slots, 0)
        for change in self.timeline:
            if change.kind.presence is not None:
                last[change.links] = self.slots if change.kind.presence else np.minimum(last[change.links], change.slot)
        if faults := [
            f"Link {quote(link.name)} runs for {slots:,} slots, but its trace gives {link.trace.slots:,}. "
            f"Use fewer slots, or repeat the trace {-(-slots // len(link.trace.snr_db)):,} times."
            for link, slots in zip(self.scenario.links, last.tolist(), strict=True)
            if link.trace and link.trace.slots < slots
        ]:
            raise InputError(*faults)


def _joined(label: Ints, group: Ints) -> Ints:
    """Labels are merged wherever one group bears two. A group of -1 is none."""
    inside = group >= 0
    while inside.any():
        least = np.full(group.max() + 1, label.max())
        np.minimum.at(least, group[inside], label[inside])
        merged = np.arange(label.max() + 1)
        np.minimum.at(merged, label[inside], least[group[inside]])
        if (merged[label] == label).all():
            break
        label = merged[label]
    return label
