"""Damping: at low SINR the rate is nearly linear in power, and power and price would circle each other.

A watt is made dearer while the power is above its mean, and cheaper below. It has no state of its own.

    cost = 1 + damping × linearity × (asked / mean - 1)
"""

from netalloc.arrays import Entry
from netalloc.compiling import inlined


@inlined
def damp(tuning: Entry, link: Entry) -> None:
    linearity = max(1 - link.leverage / link.shannon_bps, tuning.least_damping)
    link.cost = 1.0 + (not link.led) * tuning.damping * linearity * (link.asked_w / link.power_w - 1)
