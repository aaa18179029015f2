"""A demand that is an amount of data for each row, as a rate."""

import re

import numpy as np

from netalloc.arrays import Floats
from netalloc.files.profiles.series import Series
from netalloc.files.profiles.units import durations
from netalloc.files.traces.column_roles import spaced

_AMOUNT = r"\b(?:[kmgtp]i? ?b|(?:[kmgtp]i? ?)?(?:bytes?|bits?)|octets|packets|volume)\b"
_RATE = re.compile(rf"{_AMOUNT} (?:per )?(?:s|sec|second|min|minute|h|hr|hour|d|day)\b|bps\b|\b(?:rate|throughput|erl)")


def _is_volume(series: Series) -> bool:
    """By the weightiest statement that tells."""
    for words in map(spaced, series.stated):
        if series.percent or _RATE.search(words):
            return False
        if re.search(_AMOUNT, words):
            return True
    return False


def as_rates(series: Series, values: Floats, end: float | None, warnings: list[str]) -> Floats:
    """Volumes become what would pass in a row of the usual length. `end` is in the unit of the series' times."""
    if not _is_volume(series) or len(values) != len(series.times):
        return values
    lengths = durations(series.times, end) if series.lengths is None else series.lengths
    usual = np.median(lengths)
    if np.allclose(lengths, usual):
        return values
    if not (lengths > 0).all():  # an end is missing
        lengths = np.where(lengths > 0, lengths, durations(series.times, end))
        usual = np.median(lengths)
    told = f"{series.table.at(None, series.column)}: these are volumes, so each was divided by its row's length."
    if series.lengths is None:
        # Among even rows, a long step is rows that are missing.
        gaps = (lengths >= 1.5 * usual) & (np.mean(lengths == usual) > 0.75)
        lengths = np.where(gaps, usual, lengths)
        told += " A long step was taken for a gap." if gaps.any() else " No gaps were assumed."
        told += "" if end else " The last was taken to be as long as the one before it."
        told += " If not, give columns of starts and ends."
    warnings.append(told)
    return np.asarray(values * usual / lengths)
