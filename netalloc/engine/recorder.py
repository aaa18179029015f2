"""Keeps every slot of a run."""

from collections import defaultdict

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.model.network import Network
from netalloc.policies.air import Air
from netalloc.result import Record

_MOST_RECORDED = 50_000_000


class Recorder:
    def __init__(self, network: Network, slots: int) -> None:
        if slots * len(network.link) > _MOST_RECORDED:
            raise InputError(f"record=True keeps at most {_MOST_RECORDED:,} slots times bands. Use fewer slots.")
        self._network = network
        self._parts: dict[str, list[Floats]] = defaultdict(list)

    def record(self, air: Air) -> None:
        for name in (*Record._fields, "chosen_w"):
            self._parts[name].append(getattr(air, name).copy())
        whole = np.broadcast_to(self._network.active, air.rate_bps.shape)
        self._parts["share"].append(np.array(air.turns.share if air.timed else whole, float))
        idle = np.zeros((len(air.price), self._network.carrier_count))
        self._parts["sleep"].append(air.turns.depth.copy() if self._network.sleepy else idle)

    def finish(self) -> Record:
        arrays = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        record = Record(*(arrays.pop(name) for name in Record._fields))
        vars(record).update(arrays)
        return record
