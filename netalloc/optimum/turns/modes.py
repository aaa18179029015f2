"""A mode's mean rates, the gradient of its Lagrangian, and a local search for the best mode at given prices.

    score(p) = Σ_b worth_b × rate_b(p) - cost_b × p_b

Here b is a band of a link, p_b is its power in watts, `worth` is the price of a bit/s, and `cost` that of a watt.
Mean rates come from the tables of `radio/ergodic.py`, so no fade is drawn.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.compiling import compiled, inlined, specialised
from netalloc.oco.update import clip, descend
from netalloc.radio.ergodic import mean_nats

_MOST_STEPS = 12  # of one climb
_FLAT = 1e-4  # a climb ends when a step gains less than this share of the worth of the mode's rates
_STEEPEST = 8.0  # one step takes a watt to be worth at most so many times its cost
_TINY = 1e-300


class MeanChannel(NamedTuple):
    """The mean gains that modes are planned for. A band hears the others of its group one by one."""

    # By band
    gain: Floats
    floor_w: Floats  # noise, and the mean interference from outside its group
    bps_per_nat: Floats
    least_w: Floats
    peak_w: Floats
    table: Ints  # its row of `tables`
    first: Ints  # where its paths start, then their number
    # By path within a group
    source: Ints  # the band that is heard
    cross_gain: Floats
    # By fading law and rate cap
    tables: Floats


class Gradient(NamedTuple):
    """What `evaluate` finds, by band."""

    rate_bps: Floats
    slope: Floats  # d rate / d its own power, in bit/s a watt
    sinr_per_w: Floats
    stake: Floats  # the worth that it would lose to one more watt of steady interference
    harm: Floats  # the worth that the rest of its group would lose to one more watt from it


def no_channel() -> MeanChannel:
    """One with no bands."""
    floats = dict.fromkeys(("gain", "floor_w", "bps_per_nat", "least_w", "peak_w", "cross_gain"), np.zeros(0))
    whole = np.zeros(0, np.int64)
    return MeanChannel(**floats, table=whole, first=whole, source=whole, tables=np.zeros((0, 0, 0, 0)))


def empty_gradient(bands: int) -> Gradient:
    return Gradient(*(np.zeros(bands) for _ in Gradient._fields))


@inlined
def _heard(channel: MeanChannel, band: int, power_w: Floats) -> tuple[float, float, float]:
    """The mean of noise and interference, in watts, and the sums of the squares and cubes of the interferers' means."""
    heard_w = channel.floor_w[band]
    squares = 0.0
    cubes = 0.0
    for path in range(np.uint64(channel.first[band]), np.uint64(channel.first[band + 1])):
        one_w = channel.cross_gain[path] * power_w[np.uint64(channel.source[path])]
        heard_w += one_w
        squares += one_w * one_w
        cubes += one_w * one_w * one_w
    return heard_w, squares, cubes


@inlined
def evaluate(channel: MeanChannel, bands: Ints, power_w: Floats, worth: Floats, found: Gradient) -> None:
    """Fill in `found` for these bands. A band that is off gets only its `harm`."""
    for band in bands:
        found.rate_bps[band] = 0.0
        found.slope[band] = 0.0
        found.stake[band] = 0.0
        found.harm[band] = 0.0
    for band in bands:
        if power_w[band] == 0:
            continue
        heard_w, squares, cubes = _heard(channel, band, power_w)
        deviation_w = np.sqrt(squares)
        skew = cubes / (heard_w * heard_w * heard_w)
        spread = deviation_w / heard_w
        found.sinr_per_w[band] = channel.gain[band] / heard_w
        sinr = power_w[band] * found.sinr_per_w[band]
        nats, per_log_sinr, per_spread = mean_nats(channel.tables, channel.table[band], sinr, spread, skew)
        found.rate_bps[band] = channel.bps_per_nat[band] * nats
        found.slope[band] = channel.bps_per_nat[band] * per_log_sinr / power_w[band]

        # An interferer lowers the mean SINR. Part of that comes back, because the interferer fades too.
        scale = worth[band] * channel.bps_per_nat[band] / heard_w
        stake = scale * (per_log_sinr + per_spread * spread)
        relief = scale * per_spread / max(deviation_w, _TINY)
        found.stake[band] = stake
        for path in range(np.uint64(channel.first[band]), np.uint64(channel.first[band + 1])):
            source = np.uint64(channel.source[path])
            gain = channel.cross_gain[path]
            found.harm[source] += gain * (stake - relief * (gain * power_w[source]))


@inlined
def stepped(band: int, power_w: float, worth: float, cost: float, found: Gradient, size: float) -> float:
    """The paper's gradient step on one band's power, before its projection.

    The unit of power is the band's water level, so that on a steady channel a `size` of 1 is water-filling.
    """
    benefit = worth * found.slope[band]
    full_cost = max(cost + found.harm[band], benefit / _STEEPEST, _TINY)
    level_w = power_w + 1 / max(found.sinr_per_w[band], _TINY)
    return np.float64(descend(power_w, 1 - benefit / full_cost, size * level_w))


@inlined
def _allowed(channel: MeanChannel, band: int, power_w: float) -> float:
    """A band is off, or between its least power and its peak."""
    if power_w <= 0:
        return 0.0
    return float(clip(power_w, channel.least_w[band], channel.peak_w[band]))


@inlined
def _best_newcomer(
    channel: MeanChannel, bands: Ints, power_w: Floats, worth: Floats, cost: Floats, found: Gradient
) -> tuple[int, float]:
    """The silent band that would add most to the score, and its power by water-filling. The band is -1 for none."""
    best_band = -1
    best_w = 0.0
    best_profit = 0.0
    for band in bands:
        full_cost = max(cost[band] + found.harm[band], _TINY)
        nat = worth[band] * channel.bps_per_nat[band]
        if power_w[band] > 0 or nat * channel.gain[band] <= full_cost * channel.floor_w[band]:
            continue
        sinr_per_w = channel.gain[band] / _heard(channel, band, power_w)[0]
        new_w = _allowed(channel, band, nat / full_cost - 1 / sinr_per_w)
        nats = mean_nats(channel.tables, channel.table[band], new_w * sinr_per_w, 0.0, 0.0)[0]
        profit = nat * nats - full_cost * new_w
        if profit > best_profit:
            best_band = band
            best_w = new_w
            best_profit = profit
    return best_band, best_w


@compiled
def _climb(
    channel: MeanChannel,
    bands: Ints,
    worth: Floats,
    cost: Floats,
    modes_w: Floats,
    rates_bps: Floats,
    moves: bool,
    trial_w: Floats,
    found: Gradient,
) -> None:
    """Fill in `rates_bps` for each row of `modes_w`. If it `moves`, each mode first climbs to a local maximum.

    Both arrays are (modes, len(bands)). `trial_w` and `found` are room to work in. Each step moves every power along
    its gradient and lets one silent band in. A step that lowers the score is taken back by half.
    """
    for mode in range(len(modes_w)):
        best_w = modes_w[mode]
        for at in range(len(bands)):
            trial_w[bands[at]] = best_w[at]
        best_score = -np.inf
        for _ in range(_MOST_STEPS):
            evaluate(channel, bands, trial_w, worth, found)
            income = 0.0
            score = 0.0
            for band in bands:
                income += worth[band] * found.rate_bps[band]
                score += worth[band] * found.rate_bps[band] - cost[band] * trial_w[band]
            if score < best_score - _FLAT * income:
                for at in range(len(bands)):
                    trial_w[bands[at]] = _allowed(channel, bands[at], (trial_w[bands[at]] + best_w[at]) / 2)
                continue
            is_flat = score <= best_score + _FLAT * income
            best_score = score
            for at in range(len(bands)):
                best_w[at] = trial_w[bands[at]]
                rates_bps[mode, at] = found.rate_bps[bands[at]]
            if is_flat or not moves:
                break
            newcomer, newcomer_w = _best_newcomer(channel, bands, trial_w, worth, cost, found)
            for band in bands:
                if trial_w[band] > 0:
                    moved_w = stepped(band, trial_w[band], worth[band], cost[band], found, 1.0)
                    trial_w[band] = _allowed(channel, band, moved_w)
            if newcomer >= 0:
                trial_w[newcomer] = newcomer_w


@compiled
def _average(
    channel: MeanChannel,
    bands: Ints,
    worth: Floats,
    modes_w: Floats,
    shares: Floats,
    trial_w: Floats,
    found: Gradient,
    mean: Gradient,
) -> None:
    for band in bands:
        mean.rate_bps[band] = 0.0
        mean.slope[band] = 0.0
        mean.stake[band] = 0.0
        mean.harm[band] = 0.0
    for mode in range(len(shares)):
        for at in range(len(bands)):
            trial_w[bands[at]] = modes_w[mode, at]
        evaluate(channel, bands, trial_w, worth, found)
        for band in bands:
            mean.rate_bps[band] += shares[mode] * found.rate_bps[band]
            mean.slope[band] += shares[mode] * found.slope[band] * trial_w[band]
            mean.stake[band] += shares[mode] * found.stake[band]
            mean.harm[band] += shares[mode] * found.harm[band]


class Search:
    """The kernels above, for Python. Modes are (modes, len(bands)), and prices have an entry for each of the bands."""

    def __init__(self, channel: MeanChannel) -> None:
        self.channel = channel
        size = len(channel.gain)
        self._worth = np.zeros(size)
        self._cost = np.zeros(size)
        self._trial_w = np.zeros(size)
        self._found = empty_gradient(size)
        self._mean = empty_gradient(size)

    def climb(self, bands: Ints, modes_w: Floats, worth: Floats, cost: Floats) -> Floats:
        """Move each mode to a local maximum of its score, in place. Returns their rates."""
        self._worth[bands] = worth
        self._cost[bands] = cost
        return self.rates(bands, modes_w, moves=True)

    def rates(self, bands: Ints, modes_w: Floats, moves: bool = False) -> Floats:
        rates_bps = np.zeros(modes_w.shape)
        prices = self._worth, self._cost
        arguments = self.channel, bands, *prices, modes_w, rates_bps, moves, self._trial_w, self._found
        specialised(_climb, *arguments)(*arguments)
        return rates_bps

    def average(self, bands: Ints, modes_w: Floats, shares: Floats, worth: Floats) -> Gradient:
        """Means over a schedule, for these bands. Here `slope` is d rate / d ln power, and `sinr_per_w` is 0."""
        self._worth[bands] = worth
        schedule = np.ascontiguousarray(modes_w), np.ascontiguousarray(shares)
        arguments = self.channel, bands, self._worth, *schedule, self._trial_w, self._found, self._mean
        specialised(_average, *arguments)(*arguments)
        return Gradient(*(field[bands] for field in self._mean))
