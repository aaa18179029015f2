"""Noise and throughput."""

import math

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Floats

THERMAL_NOISE_DBM_HZ = -174.0

# Factor and cap in bit/s/Hz. The attenuated bounds are those of 3GPP TR 36.942.
RATE_MODELS = {"shannon": (1.0, math.inf), "lte-downlink": (0.6, 4.4), "lte-uplink": (0.4, 2.0)}
LEAST_SINR = 0.1  # -10 dB, below which those two give no rate
NATS_A_DB = math.log(10) / 10


def from_db(value_db: ArrayLike) -> Floats:
    return 10.0 ** (np.asarray(value_db, np.float64) / 10)


def noise_w(bandwidth_hz: ArrayLike, noise_figure_db: ArrayLike = 7.0) -> Floats:
    """Receiver noise in watts: -174 dBm/Hz plus the noise figure, over the bandwidth. The arguments broadcast."""
    noise: Floats = from_db(np.add(noise_figure_db, THERMAL_NOISE_DBM_HZ - 30)) * np.asarray(bandwidth_hz, float)
    return noise


def bps_per_nat(bandwidth_hz: ArrayLike, factor: ArrayLike) -> Floats:
    """The constant that turns ln(1 + SINR) into bit/s."""
    return np.asarray(np.multiply(bandwidth_hz, factor) / math.log(2), np.float64)


def sinr_at_cap(factor: ArrayLike, cap_bps_hz: ArrayLike) -> Floats:
    """The SINR above which the rate stops rising."""
    with np.errstate(over="ignore"):
        return np.asarray(np.expm1(np.asarray(cap_bps_hz, float) / bps_per_nat(1.0, factor)), np.float64)


def rate_bps(
    sinr: ArrayLike, bandwidth_hz: ArrayLike, factor: ArrayLike = 1.0, cap_bps_hz: ArrayLike = math.inf
) -> Floats:
    """The rate in bit/s, B min(factor log2(1 + SINR), cap), for a linear SINR. The arguments broadcast.

    TR 36.942 also sets the rate to zero below -10 dB. That floor is not concave, and is left out.
    """
    return bps_per_nat(bandwidth_hz, factor) * np.log1p(np.minimum(sinr, sinr_at_cap(factor, cap_bps_hz)))
