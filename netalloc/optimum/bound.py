"""A bound on energy that no policy can pass, by Lagrangian duality.

Each band of each link is given every slot to itself, knows the slot's channel, and sends only when a bit is worth
its cost. Interference, budgets and delays are left out, which can only lower it.
"""

import numpy as np

from netalloc.arrays import Floats, totals
from netalloc.optimum.problem import Problem
from netalloc.radio.power import above_sleep_w
from netalloc.radio.rate import rate
from netalloc.roots import rising_root


def least_above_floor(problem: Problem, slope: Floats, awake_w: Floats) -> float:
    """Watts summed over slots.

    By span, `slope` is what a radiated watt draws, and `awake_w` what sending at all does.
    """
    channels, periods = problem.channels, len(problem.limits)
    band = np.repeat(np.arange(len(channels.span)), np.diff(channels.first))
    span, floor_w = channels.span[band], 1 / np.maximum(channels.sinr_per_w, 1e-100)
    target, weight = problem.target[span], channels.share * problem.slots[span]
    most_w = np.minimum(channels.peak_w[band], channels.sinr_cap[band] * floor_w)
    time_w, unit_bps = (awake_w / np.bincount(channels.span))[span], problem.bps_per_nat[span]
    wanted = np.isin(np.arange(periods), problem.target) & (problem.limits > 0)

    def answer(price: Floats) -> tuple[Floats, Floats]:
        """By period: the rate, and what it is worth over its cost."""
        bit = np.append(price * wanted, 0.0)[target]
        power_w = np.clip(bit * unit_bps / slope[span] - floor_w, 0, most_w)
        rate_bps = rate(power_w / floor_w, unit_bps, np.inf)
        profit = bit * rate_bps - above_sleep_w(time_w, slope[span], 1.0, power_w)
        bits, worth = (totals(target + 1, weight * part * (profit > 0), periods + 1)[1:] for part in (rate_bps, profit))
        return bits, worth

    limits = np.where(wanted, problem.limits, 1.0)
    price = rising_root(lambda price: answer(price)[0] / limits, np.full(periods, 1e-6), wanted, False, 1e-4)
    return float(np.maximum(price * limits - answer(price)[1], 0)[wanted].sum())
