"""Damping: at low SINR the rate is nearly linear in power, and power and price would circle each other.

A watt is made dearer while the power is above its mean, and cheaper below. It has no state of its own.

    cost = 1 + damping × linearity × (asked / mean - 1)
"""

from netalloc.arrays import Entry
from netalloc.compiling import inlined


@inlined
def cost(tuning: Entry, asked_w: float, mean_w: float, leverage: float, shannon_bps: float) -> float:
    linearity = max(1 - leverage / shannon_bps, tuning.least_damping)
    return 1.0 + tuning.damping * linearity * min(asked_w / mean_w - 1, tuning.most_damped)
