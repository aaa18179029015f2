"""Power drawn from the supply: a static part for each site, plus a slope on radiated power."""

from typing import NamedTuple


class EarthType(NamedTuple):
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
    "macro": EarthType(chains=6, chain_peak_w=20.0, chain_static_w=130.0, slope=4.7, chain_sleep_w=75.0),
    "rrh": EarthType(chains=6, chain_peak_w=20.0, chain_static_w=84.0, slope=2.8, chain_sleep_w=56.0),
    "micro": EarthType(chains=2, chain_peak_w=6.3, chain_static_w=56.0, slope=2.6, chain_sleep_w=39.0),
    "pico": EarthType(chains=2, chain_peak_w=0.13, chain_static_w=6.8, slope=4.0, chain_sleep_w=4.3),
    "femto": EarthType(chains=2, chain_peak_w=0.05, chain_static_w=4.8, slope=8.0, chain_sleep_w=2.9),
}


class RelativeType(NamedTuple):
    """A base station in the relative units of 3GPP TR 38.864, clause 5.1, reference set 1.

    Sending draws `micro` + (`peak` - `micro`) × (0.4 + 0.6 × power / peak power). Each deeper state has a power, a
    transition time in seconds, and a transition energy in units times seconds.
    """

    micro: float
    peak: float
    states: dict[str, tuple[float, float, float]]

    @property
    def static(self) -> float:
        return self.micro + 0.4 * (self.peak - self.micro)


NR = {
    "nr-cat1": RelativeType(micro=55, peak=280, states={"light": (25, 0.006, 0.090), "deep": (1, 0.050, 1.0)}),
    "nr-cat2": RelativeType(micro=5.5, peak=32, states={"light": (2.1, 0.640, 1.088), "deep": (1, 10.0, 17.0)}),
}
NR_MAX_SLEEP_S = 0.160  # the longest period of its synchronisation signals
