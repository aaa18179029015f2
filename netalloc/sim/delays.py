"""How long queued bits have waited, on links with a limit on delay.

A buffer is first in, first out, so its bits' ages follow from how many it had admitted by each slot. Each such link
keeps that running count for its last `delay_slots` + 1 slots, in a ring.
"""

from collections.abc import Sequence

import numpy as np

from netalloc.arrays import Entry, Floats, Ints
from netalloc.compiling import inlined
from netalloc.errors import InputError
from netalloc.model import Link
from netalloc.sim.sleep import whole_slots

_MOST_KEPT = 20_000_000


def delay_slots(links: Sequence[Link], slot_s: float, horizon: float) -> Ints:
    slots = np.array([min(whole_slots(link.max_delay_s or 0, slot_s, up=False), horizon) for link in links])
    if slots.sum() > _MOST_KEPT:
        raise InputError(
            f"The links' max_delay_s come to {slots.sum():,.0f} slots, and the limit is {_MOST_KEPT:,}. "
            "Use longer slots, or leave out the longest."
        )
    return slots.astype(np.int64)


@inlined
def newer(link: Entry, admitted: Floats, now: int, slots: int) -> float:
    """The bits admitted in so many slots before `now`, from 0 to the link's longest wait."""
    size = link.delay_slots + 1
    last = (now + size - 1) % size
    before = last - slots if last >= slots else last - slots + size
    return admitted[link.ring + last] - admitted[link.ring + before]


@inlined
def age_slot(link: Entry, admitted: Floats, now: int, arrived: float, dropped: float) -> float:
    """End slot `now`. Returns the bits that became late in it: dropped, or still queued after their longest wait."""
    first, size = link.ring, link.delay_slots + 1
    at = now % size
    before = admitted[first + at]
    admitted[first + at] = admitted[first + (at if at else size) - 1] + max(arrived - dropped, 0.0)
    oldest = admitted[first + (at + 1 if at + 1 < size else 0)]
    return dropped + min(max(link.backlog_bits - (admitted[first + at] - oldest), 0.0), oldest - before)
