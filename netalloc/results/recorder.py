"""Keeps every slot of a run."""

from collections import defaultdict
from functools import partial

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.result import Record
from netalloc.sim.csi import Wiring
from netalloc.sim.network import Network, wiring
from netalloc.sim.physical import Phy
from netalloc.sim.policy import Watcher

_MOST_RECORDED = 50_000_000


class Recorder(Watcher):
    def __init__(self, network: Network, slots: int) -> None:
        if slots * len(network.link) > _MOST_RECORDED:
            raise InputError(f"record=True keeps at most {_MOST_RECORDED:,} slots times bands. Use fewer slots.")
        self._parts: dict[str, list[Floats]] = defaultdict(list)
        self._crossed = slots * len(network.cross_source) <= _MOST_RECORDED

    def record(self, phy: Phy) -> None:
        for name in ("power_w", "gain", "interference_w", "rate_bps", "need_bps", "chosen_w"):
            self._parts[name].append(getattr(phy, name).copy())
        if self._crossed:
            self._parts["cross_gain"].append(phy.cross_gain.copy())
        self._weak = phy.weak
        whole = np.broadcast_to(self._network.active, phy.rate_bps.shape)
        self._parts["share"].append(np.array(phy.share if phy.timed else whole, float))
        idle = np.zeros((len(phy.price), len(self._network.carriers)))
        self._parts["sleep"].append(phy.depth.copy() if self._network.sleepy else idle)

    def finish(self) -> Record:
        arrays = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        matrix = None
        if self._crossed:
            weak = Wiring(self._weak.first, self._weak.source, self._network.emitter)
            cross = wiring(self._network), arrays.pop("cross_gain")
            matrix = partial(_matrix, arrays["gain"], *cross, weak, self._weak.gain)
        return Record(**arrays, _matrix=matrix)


def _matrix(gain: Floats, faded: Wiring, cross_gain: Floats, weak: Wiring, weak_gain: Floats) -> Floats:
    """Paths that do not fade have their mean in every slot."""
    matrix = faded.matrix(gain, cross_gain)
    if len(weak_gain):
        matrix += weak.matrix(0 * gain[0], weak_gain)
    return matrix
