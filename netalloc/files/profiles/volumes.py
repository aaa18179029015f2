"""A demand that is an amount of data for each row, as a rate."""

import re
from collections.abc import Iterable

import numpy as np

from netalloc.arrays import Floats
from netalloc.files.profiles.timeline import usual_steps
from netalloc.files.profiles.units import durations
from netalloc.files.traces.column_roles import spaced

_AMOUNT = r"\b(?:[kmgtp]i? ?b|(?:[kmgtp]i? ?)?(?:bytes?|bits?)|octets|packets|volume)\b"
_RATE = re.compile(rf"{_AMOUNT} (?:per )?(?:s|sec|second|min|minute|h|hr|hour|d|day)\b|bps\b|\b(?:rate|throughput|erl)")


def is_volume(stated: Iterable[str]) -> bool:
    """By the weightiest statement of the unit that tells."""
    for words in map(spaced, stated):
        if _RATE.search(words):
            return False
        if re.search(_AMOUNT, words):
            return True
    return False


def rate_factors(times: Floats, stated: Floats | None, end: float | None) -> tuple[Floats, str]:
    """What makes each volume that of a row of the usual length, and what was assumed. Lengths may be `stated`."""
    lengths = durations(times, end)
    if stated is not None:
        lengths = np.where(stated > 0, stated, lengths)  # an end may be missing
    if np.allclose(lengths, np.median(lengths)):
        return np.ones(len(times)), ""
    told = "these are volumes, so each was divided by its row's length."
    if stated is None:
        usual = usual_steps(lengths)
        gaps = (lengths >= 1.5 * usual) & (np.mean(lengths == usual) > 0.75)  # among even rows, some are missing
        lengths = np.where(gaps, usual, lengths)
        told += " A long step was taken for a gap." if gaps.any() else " No gaps were assumed."
        told += "" if end else " The last was taken to be as long as the one before it."
        told += " If not, give columns of starts and ends."
    return np.asarray(np.median(lengths) / lengths), told
