"""What a kind of change must say of itself."""

from typing import TYPE_CHECKING, ClassVar, NamedTuple

from netalloc.arrays import Ints
from netalloc.model.constraint import Constraint

if TYPE_CHECKING:
    from netalloc.model.network import Network


class Kind(str):
    """A kind of change. It equals its name, such as "outage". The engine and the policies go by its traits alone."""

    __slots__ = ()
    value_field: ClassVar[str | None] = None  # the column of an event that holds its value
    undone_by: ClassVar["Kind | None"] = None  # if it has a duration
    for_a_site: ClassVar["Kind | None"] = None  # if it means something else there than the same for every link
    ends: ClassVar[tuple[Constraint, ...]] = ()  # the constraints that are judged anew after it
    presence: ClassVar[bool | None] = None  # whether it leaves its links on the air or off, if it decides that
    moves_optimum: ClassVar[bool] = False  # what a policy has learnt of its links no longer holds
    steps_path_loss: ClassVar[bool] = False  # by its value, in dB

    def apply(self, network: "Network", links: Ints, value: float) -> None:
        """Change the network in place."""
        raise NotImplementedError(f"The event kind {self!r} does not say what it does to the network.")


class Change(NamedTuple):
    """What a policy is told once it has happened.

    `kind` equals join, leave, outage, recovery, target, budget, site-budget or path-loss.
    `links` are positions in the scenario, and `value` is in bit/s, watts or dB.
    """

    slot: int
    kind: Kind
    links: Ints
    value: float = 0.0
