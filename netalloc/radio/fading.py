"""Fading laws. Each gives power gains of mean 1, and no value depends on how many are drawn at once.

Faders are partial functions and not closures, so that copying a run copies their state.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netalloc.arrays import Floats, Ints
from netalloc.compiling import compiled, vectorised
from netalloc.radio.logarithm import float_bits, log

Fader = Callable[[int], Floats]  # the next so many slots' fades, as (bands, slots)
Generators = NDArray[np.uint64]  # four rows of state, one column a generator
WAVES = 64
_TABLE_BITS = 6  # so 64 entries an octave
_DROPPED_BITS = 52 - _TABLE_BITS
_LEAST_ENTRY, _LAST_ENTRY = (int(float_bits(fade)) >> _DROPPED_BITS for fade in (2.0**-32, float(WAVES)))
_MOST_BITS = ((_LAST_ENTRY - _LEAST_ENTRY) << _DROPPED_BITS) - 1


@compiled
def fill_rayleigh(state: Generators, mean: Floats, gain: Floats) -> None:
    """I.i.d. Rayleigh gains, the commonest case, for all columns at once.

    Each column steps its own copy of NumPy's SFC64 generator. Side by side they vectorise.
    """
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for t in range(len(gain)):
        row = gain[t]
        for i in range(len(row)):
            word = a[i] + b[i] + counter[i]
            counter[i] += np.uint64(1)
            a[i], b[i] = b[i] ^ (b[i] >> np.uint64(11)), c[i] + (c[i] << np.uint64(3))
            c[i] = ((c[i] << np.uint64(24)) | (c[i] >> np.uint64(40))) + word
            one_to_two = np.uint64((word >> np.uint64(12)) | np.uint64(0x3FF0000000000001)).view(np.float64)
            row[i] = -log(2.0 - one_to_two) * mean[i]


@vectorised
def _sum_waves(phasors: Floats, turns: Floats, field: Floats) -> None:
    for band in range(len(field)):
        re, im, cos, sin = phasors[band, 0], phasors[band, 1], turns[band, 0], turns[band, 1]
        for t in range(field.shape[1]):
            x = y = 0.0
            for wave in range(len(re)):
                a, b = re[wave] * cos[wave] - im[wave] * sin[wave], re[wave] * sin[wave] + im[wave] * cos[wave]
                re[wave], im[wave] = a, b
                x += a
                y += b
            field[band, t, 0], field[band, t, 1] = x, y


@compiled
def _add_ray(field: Floats, scale: float, k: Floats, fades: Floats) -> None:
    """The power of a scattered field of mean power 1 / `scale`², and a steady ray of `k` times that."""
    for band in range(len(k)):
        ray, mean = math.sqrt(k[band]), 1 / (k[band] + 1)
        for t in range(field.shape[1]):
            fades[band, t] = ((field[band, t, 0] * scale + ray) ** 2 + (field[band, t, 1] * scale) ** 2) * mean


class Source(NamedTuple):
    """One path's fading."""

    rng: np.random.Generator
    bands: int
    doppler: float | None  # in cycles a slot
    shape: float | None


def _waves(source: Source) -> tuple[Floats, Floats]:
    """Clarke's model, as a sum of plane waves: the field's correlation over k slots is J0(2 pi k `doppler`)."""
    rng, size = source.rng, (source.bands, WAVES)
    # Even angles over a half circle give every wave its own frequency.
    turn = (
        2
        * math.pi
        * (source.doppler or 0)
        * np.cos(math.pi * (np.arange(WAVES) + rng.uniform(0.25, 0.75, size)) / WAVES)
    )
    phase = rng.uniform(0, 2 * math.pi, size)
    return np.stack([np.cos(phase), np.sin(phase)], axis=1), np.stack([np.cos(turn), np.sin(turn)], axis=1)


def _by_band(sources: Sequence[Source], values: Sequence[float]) -> NDArray[Any]:
    return np.repeat(values, [source.bands for source in sources])


def rician(sources: Sequence[Source]) -> Fader:
    """A steady ray with K times the power of the scattered field. The shape is K in dB, and with none it is 0."""
    k = _by_band(sources, [0.0 if one.shape is None else 10 ** (one.shape / 10) for one in sources])
    waves = (
        None
        if sources[0].doppler is None
        else [np.concatenate(part) for part in zip(*map(_waves, sources), strict=True)]
    )
    return partial(_draw_rician, sources, k, waves)


def _draw_rician(sources: Sequence[Source], k: Floats, waves: list[Floats] | None, slots: int) -> Floats:
    field, fades, band = np.empty((len(k), slots, 2)), np.empty((len(k), slots)), 0
    if waves:
        _sum_waves(waves[0], waves[1], field)
    for rng, bands, _, _ in () if waves else sources:
        if bands == 1:
            rng.standard_normal(out=field[band])
        else:  # slot by slot, so that the block's length changes no value
            field[band : band + bands] = rng.standard_normal((slots, bands, 2)).swapaxes(0, 1)
        band += bands
    _add_ray(field, (WAVES if waves else 2) ** -0.5, k, fades)
    return fades


@lru_cache(64)
def _gamma_quantiles(m: float) -> Floats:
    """The gamma fade with the same quantile as each exponential one whose float has only `_TABLE_BITS` of mantissa."""
    from scipy.special import gammainccinv

    exponential = (np.arange(_LEAST_ENTRY, _LAST_ENTRY + 1) << _DROPPED_BITS).view(np.float64)
    return np.asarray(gammainccinv(m, np.exp(-exponential)) / m)


@compiled
def _look_up(tables: Floats, table: Ints, fades: Floats) -> None:
    for band in range(len(table)):
        values = tables[table[band]]
        for t in range(fades.shape[1]):
            bits = min(max(float_bits(fades[band, t]) - (_LEAST_ENTRY << _DROPPED_BITS), 0), _MOST_BITS)
            entry, rest = bits >> _DROPPED_BITS, (bits & ((1 << _DROPPED_BITS) - 1)) / (1 << _DROPPED_BITS)
            fades[band, t] = values[entry] + rest * (values[entry + 1] - values[entry])


def nakagami(sources: Sequence[Source]) -> Fader:
    """Gamma power of shape m. With a Doppler shift, a Rayleigh fade is mapped quantile for quantile, to 0.01%."""
    m = _by_band(sources, [source.shape or 1.0 for source in sources])
    if sources[0].doppler is None:
        return partial(_draw_gamma, sources, m)
    shapes, table = np.unique(m, return_inverse=True)
    tables = np.array([_gamma_quantiles(shape) for shape in shapes.tolist()])
    return partial(_draw_mapped, tables, table, rician([source._replace(shape=None) for source in sources]))


def _draw_gamma(sources: Sequence[Source], m: Floats, slots: int) -> Floats:
    fades = np.concatenate([one.rng.standard_gamma(one.shape or 1, (slots, one.bands)).T for one in sources])
    return np.ascontiguousarray(fades / m[:, None])  # another layout would need a kernel of its own


def _draw_mapped(tables: Floats, table: Ints, rayleigh: Fader, slots: int) -> Floats:
    _look_up(tables, table, fades := rayleigh(slots))
    return fades


def uniform(sources: Sequence[Source]) -> Fader:
    """Power that is even from 0.5 to 1.5: bounded, as the paper's theorems need. It is a Rayleigh fade's quantile."""
    return partial(_draw_uniform, rician(sources))


def _draw_uniform(rayleigh: Fader, slots: int) -> Floats:
    return 1.5 - np.exp(-rayleigh(slots))


def variance(law: str, shape: float | None) -> float:
    """Of a law's power gain."""
    if law == "rician":
        k = 10 ** ((shape or 0) / 10)
        return (1 + 2 * k) / (1 + k) ** 2
    return {"none": 0.0, "uniform": 1 / 12}.get(law, 1 / (shape or 1))


# Each takes sources that all have a Doppler shift, or that all have none.
LAWS: dict[str, Callable[[Sequence[Source]], Fader]] = {
    "rayleigh": rician,
    "rician": rician,
    "nakagami": nakagami,
    "uniform": uniform,
}


_RAYLEIGH_FOURTH_ROOT = math.gamma(1.25)  # its mean, for a power gain of mean 1
_RAYLEIGH_SPREAD = math.sqrt(math.gamma(1.5) / _RAYLEIGH_FOURTH_ROOT**2 - 1)


def equivalent(fourth_root: Any, root: Any) -> tuple[Floats, Floats]:
    """The mean gain and the spread of a law that gives about the same rates as some measured gains.

    The arguments are the means of the gains' fourth roots and square roots. A plain mean would follow the few largest
    gains, which rates do not. The spread is 0 with no fading and 1 under Rayleigh's, where the mean is the true one.
    """
    relative_variance = np.maximum(root / np.maximum(fourth_root**2, 1e-300) - 1, 0)
    spread = np.sqrt(relative_variance) / _RAYLEIGH_SPREAD
    return (fourth_root / _RAYLEIGH_FOURTH_ROOT ** np.minimum(spread**2, 1)) ** 4, spread
