"""The distribution of each band's channel, in memory that does not grow with the slots.

Full-power SINRs fall in bins a quarter of an octave wide, each keeping its first four moments. Gauss's
two points a bin match those. The points are then lowered by a bound on the rule's error, about one part in
100,000, so that a rate with no cap is never overstated.
"""

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, offsets
from netalloc.compiling import compiled, inlined
from netalloc.radio.logarithm import float_bits

BINS = 320
_SHIFT = 50
_LOWEST = int(float_bits(2.0**-24)) >> _SHIFT  # below this, rate is linear in power
_TILE = 64  # bands a pass, so that their bins stay in cache
# The error is at most variance × width² / (16 x⁴), and a bin's width is at most a quarter of its lower edge x.
_ERROR = 1.25**2 / 256
_WIDEST = 1 / 64  # a bin's greatest variance over its squared mean, but for the two that are open-ended


def empty(bands: int) -> Floats:
    return np.zeros((bands, BINS, 4))


@compiled
def add(histogram: Floats, per_w: Floats, scale: Floats, peak_w: Floats) -> None:
    """Count `per_w` (slots, bands) times `scale` as SINRs a watt. A band whose scale is 0 is passed over."""
    slots, bands = per_w.shape
    for tile in range(0, bands, _TILE):
        for t in range(slots):
            for band in range(np.uint64(tile), np.uint64(min(tile + _TILE, bands))):
                value = per_w[t, band] * scale[band]
                index = np.uint64(min(max((float_bits(value * peak_w[band]) >> _SHIFT) - _LOWEST, 0), BINS - 1))
                histogram[band, index, 0] += scale[band] > 0
                histogram[band, index, 1] += value
                histogram[band, index, 2] += value * value
                histogram[band, index, 3] += value * value * value


def take(histogram: Floats, bands: Ints) -> tuple[Ints, Floats, Floats]:
    """Empty these bands' bins. Returns each band's number of points, their SINR a watt, and their shares."""
    sizes = np.zeros(len(bands), np.int64)
    for start in range(0, len(bands), 1024):
        filled: Bools = histogram[bands[start : start + 1024], :, 0] > 0
        sizes[start : start + 1024] = 2 * filled.sum(axis=1)
    first = offsets(sizes)
    values, shares = np.empty((2, first[-1]))
    _drain(histogram, bands, first, values, shares)
    return sizes, values, shares


@inlined
def _two_points(moments: Floats) -> tuple[float, float, float]:
    """The lower point, the upper one, and the lower's weight."""
    mean = moments[1] / moments[0]
    if mean * mean * mean < 1e-290:
        return mean, mean, 0.5
    variance = max(moments[2] / moments[0] / mean**2 - 1, 0.0)  # in units of the mean
    third = moments[3] / moments[0] / mean**3 - 3 * variance - 1
    lean = third / variance / 2 if variance > 1e-8 else 0.0
    half = np.sqrt(variance + lean * lean)
    mean *= 1 - _ERROR * min(variance, _WIDEST)
    return mean * max(1 + lean - half, 0.0), mean * (1 + lean + half), 0.5 + lean / (2 * half) if half else 0.5


@compiled
def _drain(histogram: Floats, bands: Ints, first: Ints, values: Floats, shares: Floats) -> None:
    for i in range(len(bands)):
        bins, at, slots = histogram[bands[i]], first[i], 0.0
        for index in range(BINS):
            slots += bins[index, 0]
        for index in range(BINS):
            if bins[index, 0] > 0:
                values[at], values[at + 1], lower = _two_points(bins[index])
                shares[at], shares[at + 1] = lower * bins[index, 0] / slots, (1 - lower) * bins[index, 0] / slots
                at += 2
                bins[index, 0] = bins[index, 1] = bins[index, 2] = bins[index, 3] = 0.0
