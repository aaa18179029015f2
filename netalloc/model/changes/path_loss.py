"""A step in a link's own path loss."""

from typing import TYPE_CHECKING

from netalloc.arrays import Ints, members
from netalloc.model.changes.kind import Kind
from netalloc.radio.rate import from_db

if TYPE_CHECKING:
    from netalloc.model.network import Network


class PathLoss(Kind):
    value_field = "step_db"
    moves_optimum = True
    steps_path_loss = True

    def apply(self, network: "Network", links: Ints, value: float) -> None:
        network.gain[members(network.first_band, links)] *= from_db(-value)
