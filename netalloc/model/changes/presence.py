"""Links that come and go."""

from typing import TYPE_CHECKING

from netalloc.arrays import Ints
from netalloc.model.changes.kind import Kind
from netalloc.model.constraint import Constraint

if TYPE_CHECKING:
    from netalloc.model.network import Network


class Leave(Kind):
    ends = (Constraint.TARGET, Constraint.LINK_BUDGET, Constraint.DELAY)
    presence = False

    def apply(self, network: "Network", links: Ints, value: float) -> None:
        network.present[links] = self.presence


class Join(Leave):
    presence = True
    moves_optimum = True


class Recovery(Kind):
    def apply(self, network: "Network", links: Ints, value: float) -> None:
        network.outages[links] -= 1


class Outage(Kind):
    undone_by = Recovery("recovery")

    def apply(self, network: "Network", links: Ints, value: float) -> None:
        network.outages[links] += 1
