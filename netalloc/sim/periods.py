"""A run cut up in time: the periods over which constraints are judged, and the spans in which a power is fixed."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints
from netalloc.model.constraint import Constraint

ROUNDING = 1e-9


class Periods(NamedTuple):
    """Constraints that stood unchanged from `start` to `stop`, in order of kind, owner and start.

    Figures are means over the `slots` in which each was in force: bit/s for a target, watts for a budget, and for a
    delay the share of bits on time, which is NaN if the slots are too long to tell.
    """

    kind: Ints
    owner: Ints  # a link or a site
    start: Ints
    stop: Ints
    slots: Ints
    asked: Floats  # the limit; with traffic, the arrivals; for a delay, its seconds
    required: Floats  # that, less the loss allowed
    achieved: Floats

    @property
    def room(self) -> Floats:
        """How far each is on the right side of its limit."""
        floors = np.array([kind.is_floor for kind in Constraint])
        return np.where(floors[self.kind], 1.0, -1.0) * (self.achieved - self.required)

    @property
    def shortfall(self) -> Floats:
        """The share of what was required by which each was missed; below 0 where it was met."""
        return -self.room / np.maximum(self.required, 1e-300)

    @property
    def met(self) -> Bools:
        return self.room >= -ROUNDING * self.required

    def of_links(self, links: Bools) -> Bools:
        """By period: whether it is a target, a delay or a budget of one of these links."""
        return np.append(links, False)[np.where(self.kind == Constraint.SITE_BUDGET, -1, self.owner)]

    def find(self, kind: Constraint, owner: Ints, slot: Ints) -> Ints:
        """The period of this kind that each owner was in at each slot, or -1."""
        rows = np.flatnonzero(self.kind == kind)
        if not len(rows):
            return np.full(len(owner), -1)
        width = int(max(self.stop.max(), slot.max(initial=0))) + 1
        found = rows[np.searchsorted(self.owner[rows] * width + self.start[rows], owner * width + slot, "right") - 1]
        within = (self.owner[found] == owner) & (self.start[found] <= slot) & (slot < self.stop[found])
        return np.where(within, found, -1)


class Spans(NamedTuple):
    """Times in which none of the constraints on a link, or on others of its carrier, changed.

    An outage or a step in path loss does not end one. Figures are means over the `slots` in which the link could send.
    """

    link: Ints
    start: Ints
    stop: Ints
    slots: Ints
    price: Floats
    power_w: Floats  # radiated
    priced_w: Floats  # the same, times each slot's price
    rate_bps: Floats  # offered
    share: Floats  # of the slot, in which it sent
    priced_share: Floats
