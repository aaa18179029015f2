"""How long queued bits have waited, on links that promise a delay."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints, Records, offsets, records
from netalloc.compiling import inlined
from netalloc.errors import InputError
from netalloc.model.link import Link
from netalloc.model.sleep import whole_slots

_MOST_KEPT = 20_000_000


class Delays(NamedTuple):
    """A buffer is first in, first out, so its bits' ages follow from how many it had admitted by each slot."""

    slots: Ints  # by link: the longest wait that is on time; 0 for no promise, or for one shorter than a slot
    first: Ints  # by link: where its ring starts in `admitted`
    admitted: Floats  # bits, up to and with each of its last `slots` + 1 slots
    links: Records  # the `slot` that is next, and the bits that have `arrived` and that were `late`


def delays_of(links: Sequence[Link], slot_s: float, horizon: float) -> Delays:
    slots = np.array([min(whole_slots(link.max_delay_s or 0, slot_s, up=False), horizon) for link in links])
    if slots.sum() > _MOST_KEPT:
        raise InputError(
            f"The links' max_delay_s come to {slots.sum():,.0f} slots, and the limit is {_MOST_KEPT:,}. "
            "Use longer slots, or leave out the longest."
        )
    first = offsets(np.where(slots > 0, slots + 1, 0))
    return Delays(
        slots=slots.astype(np.int64),
        first=first,
        admitted=np.zeros(first[-1]),
        links=records(len(links), "arrived", "late", slot=np.int64),
    )


@inlined
def newer(delays: Delays, link: int, slots: int) -> float:
    """The bits admitted in so many last slots, from 0 to the link's longest wait."""
    first, size = delays.first[link], delays.slots[link] + 1
    last = (delays.links[link].slot + size - 1) % size
    before = last - slots if last >= slots else last - slots + size
    return float(delays.admitted[first + last] - delays.admitted[first + before])


@inlined
def age_slot(delays: Delays, link: int, arrived: float, dropped: float, backlog: float) -> float:
    """End a slot. Returns the bits that became late in it: dropped, or still queued after their longest wait."""
    me, first, size = delays.links[link], delays.first[link], delays.slots[link] + 1
    at = me.slot % size
    before = delays.admitted[first + at]
    delays.admitted[first + at] = delays.admitted[first + (at if at else size) - 1] + max(arrived - dropped, 0.0)
    me.slot += 1
    oldest = delays.admitted[first + (at + 1 if at + 1 < size else 0)]
    late = dropped + min(max(backlog - (delays.admitted[first + at] - oldest), 0.0), oldest - before)
    me.arrived, me.late = me.arrived + arrived, me.late + late
    return late
