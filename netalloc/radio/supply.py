"""Power drawn from the supply: a static part for each site, plus a slope on radiated power."""

import math
from typing import NamedTuple


class SiteType(NamedTuple):
    """Each transceiver chain draws `chain_static_w` + `slope` times what it radiates, up to `chain_peak_w`."""

    chains: int
    chain_peak_w: float
    chain_static_w: float
    slope: float


# The EARTH model: Auer and others, "How much energy is needed to run a wireless network?", 2011.
EARTH = {
    "macro": SiteType(6, 20.0, 130.0, 4.7),
    "rrh": SiteType(6, 20.0, 84.0, 2.8),
    "micro": SiteType(2, 6.3, 56.0, 2.6),
    "pico": SiteType(2, 0.13, 6.8, 4.0),
    "femto": SiteType(2, 0.05, 4.8, 8.0),
}
IDEAL = SiteType(1, math.inf, 0.0, 1.0)
