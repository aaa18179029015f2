"""The kinds of change that events make. A new one is an entry in `EVENTS`."""

from typing import Any, NamedTuple, Self

from netalloc.arrays import Ints
from netalloc.model.constraint import Constraint


class Kind(str):
    """A kind of change. It equals its name, such as "outage". The simulator and the policies go by its traits alone."""

    value_field: str | None = None  # the column of an event that holds its value
    undone_by: "Kind | None" = None  # if it has a duration
    for_a_site: "Kind | None" = None  # if it means something else there than the same for every link
    sets: str | None = None  # the network's array that takes its value
    ends: tuple[Constraint, ...] = ()  # the constraints that are judged anew after it
    presence: bool | None = None  # whether it leaves its links on the air or off, if it decides that
    outages: int = 0  # that it begins, or if negative ends
    moves_optimum: bool = False  # what a policy has learnt of its links no longer holds
    steps_path_loss: bool = False  # by its value, in dB

    def __new__(cls, name: str, **traits: Any) -> Self:
        kind = super().__new__(cls, name)
        vars(kind).update(traits)
        return kind


class Change(NamedTuple):
    """What a policy is told once it has happened.

    `kind` equals join, leave, outage, recovery, target, budget, site-budget or path-loss.
    `links` are positions in the scenario, and `value` is in bit/s, watts or dB.
    """

    slot: int
    kind: Kind
    links: Ints
    value: float = 0.0


_OF_A_LINK = (Constraint.TARGET, Constraint.LINK_BUDGET, Constraint.DELAY)
_SITE_BUDGET = Kind("site-budget", sets="site_budget_w", ends=(Constraint.SITE_BUDGET,))
# The kinds that a scenario may name.
EVENTS = (
    Kind("join", ends=_OF_A_LINK, presence=True, moves_optimum=True),
    Kind("leave", ends=_OF_A_LINK, presence=False),
    Kind("target", value_field="target_bps", sets="target_bps", ends=(Constraint.TARGET,), moves_optimum=True),
    Kind("budget", value_field="budget_w", sets="budget_w", ends=(Constraint.LINK_BUDGET,), for_a_site=_SITE_BUDGET),
    Kind("outage", outages=1, undone_by=Kind("recovery", outages=-1)),
    Kind("path-loss", value_field="step_db", moves_optimum=True, steps_path_loss=True),
)
KINDS = {str(kind): kind for event in EVENTS for kind in (event, event.undone_by, event.for_a_site) if kind}
