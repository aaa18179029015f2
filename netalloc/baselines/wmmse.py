"""Weighted minimum mean-square error power control, for one antenna at each end."""

from typing import Annotated

import numpy as np
from pydantic import Field

from netalloc.arrays import Floats
from netalloc.sim.policy import Policy, Role, refuses_carriers


class Iterations(Policy.Options):
    """It stops after so many `iterations`, or at one that gains less than `tolerance`, in bit/s/Hz."""

    iterations: Annotated[int, Field(ge=1)] = 100
    tolerance: Annotated[float, Field(ge=0)] = 1e-3


def wmmse(gain: Floats, start_w: Floats, peak_w: Floats, weight: Floats, cost: Floats, stop: Iterations) -> Floats:
    """Powers at a local maximum of sum(weight × ln(1 + SINR) - cost × power), with `gain[rx, tx]` over rx's noise.

    With amplitudes v = √power and h = √gain[k, k], each iteration takes in turn

        u = h v / (1 + gain @ v²)                                  the receiver
        w = 1 / (1 - u h v) = 1 + SINR                             its weight
        v = min(weight w u h / (gainᵀ @ (weight w u²) + cost), √peak)

    Shi, Razaviyayn, Luo and He (2011), in the scalar form of Sun and others, "Learning to optimize" (2018).
    """
    own, power_w, before = gain.diagonal(), start_w, -np.inf
    cross, enough = gain - np.diag(own), stop.tolerance * np.log(2) * weight.mean()
    for _ in range(stop.iterations):
        signal, rest = own * power_w, 1 + cross @ power_w
        sinr = signal / rest
        if (value := float(weight @ np.log1p(sinr) - cost @ power_w)) - before <= enough:
            break
        # w u h = h² v / rest, and w u² = SINR / (signal + rest)
        harm = (weight * sinr / (signal + rest)) @ gain + cost + 1e-100
        power_w, before = np.minimum(power_w * (weight * own / (rest * harm)) ** 2, peak_w), value
    return power_w


class Wmmse(Policy):
    """The most total rate in each slot, by WMMSE from full power. It ignores targets and budgets."""

    name = "wmmse"
    role = Role.TEXTBOOK
    sees_present = whole_slots = True
    Options = Iterations
    refusal = staticmethod(refuses_carriers)

    def decide(self) -> Floats:
        network = self.network
        gain = network.gain_matrix(self.csi) / self.csi.noise_w[:, None]
        peak_w = network.peak_w * network.active[network.link]
        return wmmse(gain, peak_w, peak_w, network.bps_per_nat, np.zeros(len(gain)), self.options)
