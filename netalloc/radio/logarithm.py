"""Logarithms that compiled loops can vectorise, which a call to libm prevents. In Python they are NumPy's."""

import math
from typing import Any

import numpy as np

from netalloc.compiling import in_place_of, inlined

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LN2 = math.log(2)


@inlined
def float_bits(value: float) -> int:
    """A positive float's bits. They rise with its logarithm, 2**52 to the octave."""
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inlined
def _log(x: float, above_one: float) -> float:
    """ln(x) to rounding, for a finite x above 0, given x - 1 exactly."""
    octaves = (float_bits(x) - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(float_bits(x) - (octaves << 52)).view(np.float64)
    excess = above_one if octaves == 0 else mantissa - 1.0
    s = excess / (2.0 + excess)
    z = s * s
    z2 = z * z
    low = (1 / 3 + z * (1 / 5)) + z2 * (1 / 7 + z * (1 / 9))
    high = (1 / 11 + z * (1 / 13)) + z2 * (1 / 15 + z * (1 / 17) + z2 * (1 / 19))
    return np.int32(octaves) * _LN2 + 2.0 * (s + s * z * (low + z2 * z2 * high))  # the series of 2 artanh(s)


def log(x: Any) -> Any:
    return np.log(x)


def log1p(x: Any) -> Any:
    return np.log1p(x)


@in_place_of(log)
def _compiled_log(x: float) -> float:
    return _log(x, x - 1.0)


@in_place_of(log1p)
def _compiled_log1p(x: float) -> float:
    return _log(1.0 + x, x)
