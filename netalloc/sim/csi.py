"""A slot's channel state, and its gains as a matrix."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.errors import InputError

_MOST_ENTRIES = 200_000_000


class CSI(NamedTuple):
    """The slot that is about to be sent, for a policy that `sees_present`.

    By band: the linear `gain`, and `noise_w`, with all the interference that this slot's powers cannot change.
    `cross_gain` is by path from another cell, and `network.gain_matrix(csi)` puts both gains in a matrix.
    `need_bps` is by link: the target, or this slot's arrivals. Then the `price` of energy.
    """

    gain: Floats
    cross_gain: Floats
    noise_w: Floats
    need_bps: Floats
    price: float


class Wiring(NamedTuple):
    """Who hears whom on some paths between cells."""

    first: Ints  # by band: where its paths start
    source: Ints  # by path: the emitter that it hears
    emitter: Ints  # by band

    @property
    def hearer(self) -> Ints:
        """By path: the band that hears it."""
        return np.repeat(np.arange(len(self.emitter)), self.first[1:] - self.first[:-1])

    def matrix(self, gain: Floats, cross_gain: Floats) -> Floats:
        """As [..., receiving band, sending band]. The users of one cell take turns, and so do not hear each other."""
        bands = len(self.emitter)
        if cross_gain.shape[-1] != len(self.source):
            raise InputError("The cross gains are not known: a live loop is told only the interference.")
        if gain.size * bands > _MOST_ENTRIES:
            raise InputError(f"The gain matrix would have over {_MOST_ENTRIES:,} entries. Use fewer links or slots.")
        by_emitter = np.zeros((*gain.shape, bands))
        by_emitter[..., self.hearer, self.source] = cross_gain
        matrix = by_emitter[..., self.emitter]
        matrix[..., np.arange(bands), np.arange(bands)] = gain
        return matrix
