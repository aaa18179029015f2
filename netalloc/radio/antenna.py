"""Sector antennas. Angles are in degrees from the boresight, and gains in dBi."""

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Floats


def _wrapped(angle_deg: ArrayLike) -> Floats:
    return np.asarray((np.asarray(angle_deg, float) + 180) % 360 - 180)


def element_dbi(across_deg: ArrayLike, down_deg: ArrayLike) -> Floats:
    """One element of 3GPP TR 38.901: 8 dBi, 65° wide both ways, and at most 30 dB down."""
    across_db, down_db = (
        np.minimum(12 * (angle / 65) ** 2, 30) for angle in (_wrapped(across_deg), _wrapped(down_deg))
    )
    return np.asarray(8 - np.minimum(across_db + down_db, 30))


def sector_dbi(across_deg: ArrayLike, down_deg: ArrayLike) -> Floats:
    """A whole antenna, as in Holtkamp's pyltesim: 14 dBi, 70° wide, at most 25 dB down, and flat in elevation."""
    return np.asarray(14 - np.minimum(12 * (_wrapped(across_deg) / 70) ** 2, 25) + np.zeros_like(down_deg))


ANTENNAS = {"element": element_dbi, "sector": sector_dbi}
