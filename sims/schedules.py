"""Random layouts, and their best blind schedules by code that shares nothing with netalloc.

All paths have Rayleigh fading. With noise 1, a mean signal s and mean interferers a_j, Hamdi's integral (2010) is

    E ln(1 + SINR) = ∫ exp(-z) × z s / (1 + z s) × Π_j 1 / (1 + z a_j)  d ln z

The schedule is found by column generation: SciPy's linear programme picks the modes' shares, and L-BFGS-B looks for
the mode that its prices favour, from many starts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog, minimize

Floats = NDArray[np.float64]
NOISE_W = 2e-14
PEAK_W = 0.2
TARGET_BPS_HZ = 0.8
_STEP = 0.5
_Z = np.exp(np.arange(-27, 3.5, _STEP))
_PENALTY = 1e4  # for missing a whole target, in peak powers
_GAP = 2e-3
_MOST_ROUNDS = 150


class Schedule(NamedTuple):
    mean_power_w: float
    met: int  # targets


def layout(seed: int, links: int, side_m: float) -> Floats:
    """Mean gains, as [receiver, transmitter], of links of 10 to 50 m in a square. The loss is 40 + 35 lg d dB."""
    rng = np.random.default_rng(seed)
    senders = rng.uniform(0, side_m, links) + 1j * rng.uniform(0, side_m, links)
    receivers = senders + rng.uniform(10, 50, links) * np.exp(2j * np.pi * rng.random(links))
    distance_m = np.maximum(np.abs(receivers[:, None] - senders), 1)
    return np.asarray(10 ** (-(40 + 35 * np.log10(distance_m)) / 10))


def random_layout(seed: int) -> Floats:
    """6 to 14 links, in a square of 60 to 400 m."""
    rng = np.random.default_rng([seed, 1])
    return layout(seed, int(rng.integers(6, 15)), rng.uniform(60, 400))


def mean_nats(snr: Floats, power: Floats) -> tuple[Floats, Floats]:
    """Each link's mean rate, and its Jacobian in the logarithms of the powers. `snr` is at a power of 1."""
    heard = (snr * power)[:, :, None] * _Z
    everyone = np.exp(-_Z) / np.prod(1 + heard, axis=1)
    integrand = np.einsum("kkz->kz", heard) * everyone * _STEP
    jacobian = -np.einsum("kz,kjz->kj", integrand, heard / (1 + heard))
    nats = integrand.sum(axis=1)
    return nats, jacobian + np.diag(nats)


def _best_mode(snr: Floats, worth: Floats, start: Floats, scale: float) -> Floats:
    """The powers that maximise worth × rates - total power, among the links that are on in `start`."""
    on = np.flatnonzero(start)
    heard = snr[np.ix_(on, on)]

    def loss(log_power: Floats) -> tuple[float, Floats]:
        power = np.exp(log_power)
        nats, jacobian = mean_nats(heard, power)
        return (power.sum() - worth[on] @ nats) / scale, (power - worth[on] @ jacobian) / scale

    found = minimize(loss, np.log(start[on]), jac=True, bounds=[(-30, 0)] * len(on), options={"maxiter": 25})
    power = np.zeros(len(start))
    power[on] = np.exp(found.x)
    return np.asarray(power * (power * np.diag(snr) > 1e-3))


def best_schedule(gain: Floats, target_bps_hz: float = TARGET_BPS_HZ) -> Schedule:
    """The least mean power that meets the targets. If they cannot all be met, a few fall short."""
    snr = gain * PEAK_W / NOISE_W
    links = len(snr)
    target = target_bps_hz * np.log(2)
    rng = np.random.default_rng(0)
    modes = [level * alone for alone in np.eye(links) for level in np.geomspace(1e-6, 1, 7)]
    rates = [mean_nats(snr, mode)[0] for mode in modes]
    scale = 1.0
    quiet_rounds = 0
    for _ in range(_MOST_ROUNDS):
        costs = np.append(np.sum(modes, axis=1), np.full(links, _PENALTY))
        rows = np.block([[-np.array(rates).T / target, -np.eye(links)], [np.ones(len(modes)), np.zeros(links)]])
        solved = linprog(costs / scale, rows, np.append(-np.ones(links), 1))
        assert solved.x is not None and solved.fun is not None
        prices = -solved.ineqlin.marginals * scale
        worth = prices[:-1] / target
        scale *= solved.fun
        shares = solved.x[: len(modes)]
        met = int((solved.x[-links:] < 1e-6).sum())
        mean_power_w = PEAK_W * float(shares @ costs[: len(modes)])

        used = [modes[at] for at in np.flatnonzero(shares)]
        guess = np.clip(worth, 1e-9, 1)
        toggled = [np.where(np.arange(links) == rng.integers(links), guess * (mode == 0), mode) for mode in used]
        drawn = [guess * (rng.random(links) < odds) for odds in rng.uniform(0.1, 0.9, links)]
        best_profit = 0.0
        for start in used + toggled + drawn:
            if not start.any():
                continue
            mode = _best_mode(snr, worth, start, scale)
            nats = mean_nats(snr, mode)[0]
            profit = worth @ nats - mode.sum() - prices[-1]
            best_profit = max(best_profit, profit)
            if profit > _GAP * scale / 10:
                modes.append(mode)
                rates.append(nats)
        quiet_rounds = quiet_rounds + 1 if best_profit < _GAP * scale else 0
        if quiet_rounds == 3:
            break
    return Schedule(mean_power_w, met)
