"""Weighted minimum mean-square error power control, for one antenna at each end."""

from typing import Annotated

import numpy as np
from pydantic import Field

from netalloc.arrays import Floats, Records, records
from netalloc.compiling import compiled, inlined, specialised
from netalloc.radio.logarithm import log1p
from netalloc.sim.network import Network
from netalloc.sim.policy import Policy, Role, refuses_carriers


class Iterations(Policy.Options):
    """It stops after so many `iterations`, or at one that gains less than `tolerance`, in bit/s/Hz."""

    iterations: Annotated[int, Field(ge=1)] = 100
    tolerance: Annotated[float, Field(ge=0)] = 1e-3


def wmmse_bands(network: Network) -> Records:
    """A record for each band, in which `wmmse` is given its problem and does its work."""
    return records(
        len(network.link),
        "gain",  # of its own path
        "noise_w",
        "peak_w",
        "weight",  # of a nat
        "cost",  # of a watt
        "rest_w",  # noise and interference
        "hurt",  # weight × w u², with u in units of the received amplitude
        "emitted_w",  # this and the next are by emitter, of which there are no more than bands
        "harm",  # the sum of hurt × gain over the paths from the emitter
    )


@inlined
def _value(network: Network, bands: Records, cross_gain: Floats, power_w: Floats) -> float:
    """The weighted nats less the cost. It also brings `rest_w`, `hurt` and `harm` up to date."""
    for band in bands:
        band.emitted_w = 0.0
        band.harm = 0.0
    for index in range(len(bands)):
        bands[network.emitter[index]].emitted_w += power_w[index]
    value = 0.0
    for index in range(len(bands)):
        band = bands[index]
        paths = range(network.first_cross[index], network.first_cross[index + 1])
        rest_w = band.noise_w
        for path in paths:
            rest_w += cross_gain[path] * bands[network.cross_source[path]].emitted_w
        signal_w = band.gain * power_w[index]
        sinr = signal_w / rest_w
        band.rest_w = rest_w
        band.hurt = band.weight * sinr / (signal_w + rest_w)
        for path in paths:
            bands[network.cross_source[path]].harm += band.hurt * cross_gain[path]
        value += band.weight * log1p(sinr) - band.cost * power_w[index]
    return value


@inlined
def wmmse(network: Network, bands: Records, cross_gain: Floats, power_w: Floats, stop: tuple[int, float]) -> None:
    """Move the powers to a local maximum of sum(weight × ln(1 + SINR) - cost × power).

    With `gain[rx, tx]` over rx's noise, amplitudes v = √power and h = √gain[k, k], each iteration takes in turn

        u = h v / (1 + gain @ v²)                                  the receiver
        w = 1 / (1 - u h v) = 1 + SINR                             its weight
        v = min(weight w u h / (gainᵀ @ (weight w u²) + cost), √peak)

    Shi, Razaviyayn, Luo and He (2011), in the scalar form of Sun and others, "Learning to optimize" (2018).

    Parameters
    ----------
    network : Network
        It tells which band hears which.
    bands : records by band
        From `wmmse_bands`, with `gain`, `noise_w`, `peak_w`, `weight` and `cost` filled in.
    cross_gain : array by path from another cell
        The slot's linear gains.
    power_w : array by band
        The powers to start from, which are changed in place.
    stop : (int, float)
        The `iterations` and `tolerance` of `Iterations`.
    """
    iterations, tolerance = stop
    enough = 0.0
    for band in bands:
        enough += tolerance * np.log(2) * band.weight / len(bands)
    before = -np.inf
    for _ in range(iterations):
        value = _value(network, bands, cross_gain, power_w)
        if value - before <= enough:
            break
        before = value
        for index in range(len(bands)):
            band = bands[index]
            harm = bands[network.emitter[index]].harm + band.hurt * band.gain + band.cost + 1e-100
            growth = band.weight * band.gain / (band.rest_w * harm)  # of the amplitude
            power_w[index] = min(power_w[index] * growth**2, band.peak_w)


_WMMSE = compiled(wmmse)


class Wmmse(Policy):
    """The most total rate in each slot, by WMMSE from full power. It ignores targets and budgets."""

    name = "wmmse"
    role = Role.TEXTBOOK
    sees_present = whole_slots = True
    Options = Iterations
    refusal = staticmethod(refuses_carriers)

    def start(self) -> None:
        self._bands = wmmse_bands(self.network)
        self._bands.weight = self.network.bps_per_nat

    def decide(self) -> Floats:
        network = self.network
        power_w: Floats = network.peak_w * network.active[network.link]
        self._bands["gain"] = self.csi.gain
        self._bands["noise_w"] = self.csi.noise_w
        self._bands["peak_w"] = power_w
        stop = (self.options.iterations, self.options.tolerance)
        arguments = (network, self._bands, self.csi.cross_gain, power_w, stop)
        specialised(_WMMSE, *arguments)(*arguments)
        return power_w
