"""Sectors whose capacity carriers can be switched off: their options, and what each leaves on and saves.

An option is a set of carriers that are off, as the bits of a number. Bit 0 is the highest band, and 0 is all on.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from netalloc.arrays import Bools, Floats, Ints, offsets, totals
from netalloc.errors import InputError, quote
from netalloc.model.equipment import CHAINS
from netalloc.radio.power import EARTH, OFF_SHARE, PowerModel
from netalloc.radio.signalling import signalling

CONGESTED = 0.8  # a load: of a cell at full power, or of a sector's bandwidth that is left on
MOST_CARRIERS = 8  # that a sector can switch. Each doubles its options
MOST_LOAD = 4.0  # traffic that is offered may pass what a carrier holds, as in a study of growth
Options = NDArray[np.uint8]  # by sector, on the last axis


class Draws(NamedTuple):
    """A carrier draws `idle_w` + `load_w` × its load while it is on, and else `off_w`."""

    idle_w: Any
    load_w: Any
    off_w: Any


def preset() -> Draws:
    """An LTE carrier on EARTH's macro radio, with micro sleep."""
    macro, signals = EARTH["macro"], signalling("lte")
    peak_w = CHAINS * macro.chain_peak_w
    terms = CHAINS * macro.chain_static_w, CHAINS * macro.chain_sleep_w, macro.slope
    model = PowerModel(*map(np.asarray, (*terms, signals.awake, signals.radiated * peak_w, 0.0)))
    idle_w, full_w = float(model.idle_w), float(model.drawn_w(1.0, (1 - signals.radiated) * peak_w))
    return Draws(idle_w=idle_w, load_w=full_w - idle_w, off_w=OFF_SHARE * idle_w)


class Sectors:
    """From a table of cells with `sector`, `frequency_hz`, `bandwidth_hz`, `protected` and the fields of `Draws`.

    The traffic of a carrier that is off moves to those left on, in proportion to their bandwidths. So it saves

        idle_w - off_w + load × (load_w - bandwidth × Σ on load_w / Σ on bandwidth)

    A sector's options stand in a row from `first[sector]`, in the arrays by option.
    """

    def __init__(self, cells: pd.DataFrame) -> None:
        codes, names = pd.factorize(cells["sector"])
        self.names: list[str] = list(names)
        self.of_cell: Ints = codes.astype(np.int64)
        self.draws = Draws(*(cells[name].to_numpy(float) for name in Draws._fields))
        self.bandwidth_hz: Floats = cells["bandwidth_hz"].to_numpy(float)
        self.total_hz = self.sums(self.bandwidth_hz)
        self._members = csr_array((self.bandwidth_hz / self.total_hz[codes], (codes, np.arange(len(codes)))))

        band = pd.Series(cells["frequency_hz"].to_numpy(float))
        higher = (band > band.groupby(codes).transform("min")).to_numpy()
        self._any: Any = self._members.astype(bool)  # a product with it is true where any cell of the sector is
        self._lowest: Bools = ~higher
        switchable = higher & ~cells["protected"].to_numpy(bool)
        self.carriers: Ints = self.sums(switchable).astype(np.int64)
        self._check()
        place = band.where(switchable).groupby(codes).rank(method="first", ascending=False) - 1
        self.bit: Options = (2**place).fillna(0).to_numpy(np.uint8)  # by cell, and 0 if it stays on
        self.switchable: Bools = switchable

        self.first = offsets(2**self.carriers)[:-1]
        self.of_option = np.repeat(np.arange(len(names)), 2**self.carriers)
        self.options: Options = (np.arange(len(self.of_option)) - self.first[self.of_option]).astype(np.uint8)
        pairs = self._members[self.of_option].tocoo()  # each option, with each cell of its sector
        option, cell, is_off = pairs.row, pairs.col, self.options[pairs.row] & self.bit[pairs.col] > 0
        left_hz = np.bincount(option, self.bandwidth_hz[cell] * ~is_off)
        self.left: Floats = left_hz / self.total_hz[self.of_option]
        # The highest load that does not congest it. A load at the very limit must not pass it by rounding.
        self.most_load: Floats = np.where(self.options, CONGESTED * self.left * (1 + 1e-12), np.inf)
        self.left_w_per_hz = np.bincount(option, self.draws.load_w[cell] * ~is_off) / left_hz
        self.idle_saved_w = np.bincount(option, (self.draws.idle_w - self.draws.off_w)[cell] * is_off)
        moved_w = self.draws.load_w[cell] - self.bandwidth_hz[cell] * self.left_w_per_hz[option]
        self.load_saved_w = csr_array((moved_w[is_off], (option[is_off], cell[is_off])), (len(left_hz), len(codes)))

    def _check(self) -> None:
        if not self.carriers.any():
            raise InputError(
                "There is nothing to switch off: a sector's lowest band stays on, and no sector has a higher one "
                "that is not protected."
            )
        if (most := self.carriers.max()) > MOST_CARRIERS:
            raise InputError(
                f"The sector {quote(self.names[self.carriers.argmax()])} has {most:,} carriers to switch, and the "
                f"limit is {MOST_CARRIERS}. If it is several, name each cell's site and sector. Or protect some."
            )

    def sums(self, by_cell: Any) -> Floats:
        return totals(self.of_cell, by_cell, len(self.names))

    def load(self, by_cell: Floats) -> Floats:
        """Demand over all the bandwidth, from (cells, ...) to (sectors, ...). NaN if any of its cells' loads is."""
        return np.asarray(self._members @ by_cell)

    def uncovered(self, by_cell: Floats) -> Bools:
        """Shaped as `load` is: the lowest band has no counters though another has, so it may be out of service."""
        reports = ~np.isnan(by_cell)
        return np.asarray(self._any @ reports & ~(self._any @ (reports.T & self._lowest).T))

    def judged(self, load: Floats) -> Bools:
        """The sectors that count toward the limit: those whose load is known, and that have a carrier to switch."""
        return np.asarray(~np.isnan(load) & (self.carriers > 0))

    def congested(self, off: Options, load: Floats) -> Bools:
        return np.asarray(load > self.most_load.take(self.first + off))

    def on(self, off: Options) -> Bools:
        """From (..., sectors) to (..., cells)."""
        return np.asarray(off.take(self.of_cell, axis=-1) & self.bit == 0)

    def best(self, worth: Floats) -> tuple[Options, Floats]:
        """From (..., options): each sector's best option, and its worth. Of equals, the highest band goes off first."""
        most = np.fmax.reduceat(worth, self.first, axis=-1)
        is_best = worth >= most.take(self.of_option, axis=-1) - 1e-9  # rounding must not swap two like carriers
        return np.minimum.reduceat(np.where(is_best, self.options, np.uint8(255)), self.first, axis=-1), most
