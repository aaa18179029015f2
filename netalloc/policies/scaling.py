"""A link's operating point by its link budget: the unit in which the controllers measure it."""

import numpy as np

from netalloc.arrays import Floats, totals
from netalloc.compiling import inlined
from netalloc.model.network import Network
from netalloc.radio.band import nats_per_w


def allowance_w(network: Network) -> Floats:
    """Each link's power if it spent its budget, and an even share of its site's."""
    sharing = np.maximum(totals(network.site, network.present, len(network.site_budget_w)), 1)
    return np.minimum(network.budget_w, (network.site_budget_w / sharing)[network.site])


@inlined
def opening_w(nats: float, sinr_per_w: float, allowed_w: float, peak_w: float, sinr_cap: float) -> float:
    """The power in a band that gives so many nats, or that is allowed if that is more."""
    power_w = max(np.expm1(min(nats, 200.0)) / sinr_per_w, allowed_w)
    return float(max(min(power_w, peak_w, sinr_cap / sinr_per_w), 1e-30 * peak_w))


@inlined
def operating_point(network: Network, link: int, sinr_per_w: float, allowed_w: float) -> tuple[float, float]:
    """Watts a band, and the rate's slope there, were all bands to keep this SINR a watt."""
    band = network.first_band[link]
    bands, peak_w = network.first_band[link + 1] - band, network.peak_w[band]
    sinr_per_w, nats = max(sinr_per_w, 1e-30 / peak_w), network.target_bps[link] / (bands * network.bps_per_nat[band])
    power_w = opening_w(nats, sinr_per_w, allowed_w / bands, peak_w, network.sinr_cap[band])
    return power_w, network.bps_per_nat[band] * nats_per_w(power_w, sinr_per_w, np.inf)


@inlined
def band_mean(first: int, end: int, values: Floats) -> float:
    total = 0.0
    for band in range(first, end):
        total += values[band]
    return total / (end - first)
