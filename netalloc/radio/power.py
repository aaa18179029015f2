"""The power model: what a cell draws from the supply, and the published figures for it."""

from typing import Any, NamedTuple

from netalloc.arrays import Floats
from netalloc.compiling import inlined


@inlined
def above_sleep_w(awake_w: Any, slope: Any, share: Any, radiated_w: Any) -> Any:
    """What sending adds to a sleeping cell's draw. `awake_w` is what being awake adds, for a `share` of the time."""
    return awake_w * share + slope * radiated_w


class PowerModel(NamedTuple):
    """drawn = load × static + (1 - load) × asleep + slope × radiated, as in the EARTH model. Arrays are by cell."""

    static_w: Floats
    sleep_w: Floats
    slope: Floats

    @property
    def awake_w(self) -> Floats:
        return self.static_w - self.sleep_w

    def never_asleep(self) -> "PowerModel":
        return self._replace(sleep_w=self.static_w)

    def drawn_w(self, load: Any, radiated_w: Any, slots: Any = 1.0) -> Floats:
        """The model is linear, so sums of load and radiated power over so many `slots` give the sum of the draw."""
        drawn_w: Floats = self.sleep_w * slots + above_sleep_w(self.awake_w, self.slope, load, radiated_w)
        return drawn_w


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
