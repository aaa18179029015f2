"""Power drawn from the supply: a static part for each site, plus a slope on radiated power."""

import math
from typing import NamedTuple


class SiteType(NamedTuple):
    """Each transceiver chain draws `chain_static_w` + `slope` times what it radiates, up to `chain_peak_w`.

    In micro sleep it draws `chain_sleep_w`.
    """

    chains: int
    chain_peak_w: float
    chain_static_w: float
    slope: float
    chain_sleep_w: float


# The EARTH model: Auer and others, "How much energy is needed to run a wireless network?", 2011.
EARTH = {
    "macro": SiteType(chains=6, chain_peak_w=20.0, chain_static_w=130.0, slope=4.7, chain_sleep_w=75.0),
    "rrh": SiteType(chains=6, chain_peak_w=20.0, chain_static_w=84.0, slope=2.8, chain_sleep_w=56.0),
    "micro": SiteType(chains=2, chain_peak_w=6.3, chain_static_w=56.0, slope=2.6, chain_sleep_w=39.0),
    "pico": SiteType(chains=2, chain_peak_w=0.13, chain_static_w=6.8, slope=4.0, chain_sleep_w=4.3),
    "femto": SiteType(chains=2, chain_peak_w=0.05, chain_static_w=4.8, slope=8.0, chain_sleep_w=2.9),
}
IDEAL = SiteType(chains=1, chain_peak_w=math.inf, chain_static_w=0.0, slope=1.0, chain_sleep_w=0.0)
