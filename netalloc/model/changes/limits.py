"""New targets and budgets."""

from typing import TYPE_CHECKING

from netalloc.arrays import Ints
from netalloc.model.changes.kind import Kind
from netalloc.model.constraint import Constraint

if TYPE_CHECKING:
    from netalloc.model.network import Network


class Target(Kind):
    value_field = "target_bps"
    ends = (Constraint.TARGET,)
    moves_optimum = True

    def apply(self, network: "Network", links: Ints, value: float) -> None:
        network.target_bps[links] = value


class SiteBudget(Kind):
    ends = (Constraint.SITE_BUDGET,)

    def apply(self, network: "Network", links: Ints, value: float) -> None:
        network.site_budget_w[network.site[links]] = value


class Budget(Kind):
    value_field = "budget_w"
    for_a_site = SiteBudget("site-budget")
    ends = (Constraint.LINK_BUDGET,)

    def apply(self, network: "Network", links: Ints, value: float) -> None:
        network.budget_w[links] = value
