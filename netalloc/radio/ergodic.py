"""A link's mean rate over Rayleigh fading, from its mean SINR, without drawing a slot.

    mean nats = ∫ P(SINR > x) / (1 + x) dx, up to the cap        P(SINR > x) = e^(-x (1 - f) / s) / (1 + x f / s)

s is the mean signal over the mean of noise and interference, and f is the deviation of those over their mean. That is
exact for one interferer that fades. Several are taken for one with the same variance.

Equal interferers with no noise sum to a gamma variable, and then P(SINR > x) = (1 + x f² / s)^(-1 / f²). `mean_nats`
blends the two laws so that the third moment is right too. Near the edge of what interfering links can carry, the first
law alone would double their power.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.compiling import inlined
from netalloc.radio.logarithm import log

_LOWEST, _STEP, _STEPS = -20.0, 1 / 16, 800  # of ln s
_SPREADS = 17
_POINTS = 200


@cache
def _table(sinr_cap: float, fades: bool, gamma: bool = False) -> Floats:
    """As (s, f)."""
    mean = np.exp(_LOWEST + _STEP * np.arange(_STEPS))[:, None]
    if not fades:
        return np.repeat(np.log1p(np.minimum(mean, sinr_cap)), _SPREADS, axis=1)
    low, high = np.log(np.minimum(mean, 1)) - 12, np.log(np.minimum(mean * 1e6, sinr_cap))
    x = np.exp(low + (high - low) * (np.arange(_POINTS) + 0.5) / _POINTS)
    weight, ratio = (high - low) / _POINTS * x / (1 + x), x / mean
    spreads = np.linspace(0, 1, _SPREADS)
    if gamma:
        above = (np.exp(-np.log1p(ratio * variance) / variance) for variance in np.maximum(spreads**2, 1e-12))
        return np.stack([(weight * one).sum(axis=1) for one in above], axis=1)
    return np.stack([(weight * np.exp(-ratio * (1 - f)) / (1 + ratio * f)).sum(axis=1) for f in spreads], axis=1)


def table_for(sinr_cap: float, variance: float) -> Floats:
    """As (s, f, law), for fading whose power gain has this variance: a mixture of no fading's table and Rayleigh's."""
    steady = _table(sinr_cap, False)[:, :, None]
    if variance == 0:
        return np.repeat(steady, 2, axis=2)
    rayleigh = np.stack([_table(sinr_cap, True), _table(sinr_cap, True, gamma=True)], axis=2)
    weight = min(variance, 1.0)
    return weight * rayleigh + (1 - weight) * steady


@inlined
def _entry(tables: Floats, kind: int, row: int, column: int, gamma: float) -> float:
    return np.float64((1 - gamma) * tables[kind, row, column, 0] + gamma * tables[kind, row, column, 1])


@inlined
def mean_nats(tables: Floats, kind: int, sinr: float, spread: float, skew: float) -> tuple[float, float, float]:
    """The mean rate by `tables[kind]`, and its derivatives in ln s and in f.

    `skew` is the sum of the cubes of the interferers' means, over the cube of the mean of noise and interference.
    It lies between f³, for one interferer, and f⁴, for the gamma law.
    """
    across = (log(max(sinr, 1e-300)) - _LOWEST) / _STEP
    if across <= 0:
        return sinr, sinr, 0.0
    across = min(across, _STEPS - 1.001)
    along = min(spread, 0.9999) * (_SPREADS - 1)
    row = int(across)
    column = int(along)
    cube = spread * spread * spread
    gamma = min(max((cube - skew) / max(cube * (1 - spread), 1e-12), 0.0), 1.0)
    corner = _entry(tables, kind, row, column, gamma)
    per_row = _entry(tables, kind, row + 1, column, gamma) - corner
    per_column = _entry(tables, kind, row, column + 1, gamma) - corner
    twist = _entry(tables, kind, row + 1, column + 1, gamma) - corner - per_row - per_column
    nats = corner + (along - column) * per_column
    per_row += (along - column) * twist
    per_column += (across - row) * twist
    return nats + (across - row) * per_row, per_row / _STEP, per_column * (_SPREADS - 1)


class Ergodic:
    """Tables for some kinds of link. A kind is an SINR cap, and whether the link fades."""

    def __init__(self, kinds: Sequence[tuple[float, bool]]) -> None:
        nats = np.array([_table(*kind) for kind in kinds])
        self._nats, self._marginal = nats.ravel(), np.gradient(nats, _STEP, axis=1).ravel()

    def at(self, kind: Ints, sinr: Floats, spread: Floats, marginal: bool = False) -> list[Floats]:
        """The mean nats; and with `marginal`, also d nats / d ln s."""
        across = np.clip((np.log(sinr + 1e-300) - _LOWEST) / _STEP, 0, _STEPS - 1.001)
        along = np.minimum(spread, 0.9999) * (_SPREADS - 1)
        row, column = across.astype(np.int64), along.astype(np.int64)
        across, along, at, found = across - row, along - column, (kind * _STEPS + row) * _SPREADS + column, []
        for table in (self._nats, self._marginal)[: 1 + marginal]:
            corner = table.take(at)  # a step in f is too small for its cross term to matter
            found.append(corner + across * (table.take(at + _SPREADS) - corner) + along * (table.take(at + 1) - corner))
        return found
