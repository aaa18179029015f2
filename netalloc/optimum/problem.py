"""The problem in hindsight: a power for each span, its channels, and the constraints that it counts towards."""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, members, offsets, totals
from netalloc.compiling import compiled, inlined
from netalloc.radio.rate import rate, rate_slope, water_filling


class Shape(IntEnum):
    """How a span spends a water level: the watts a band that one more nat is worth."""

    FIXED = 0  # each band's best fixed power
    FLAT = 1  # the level itself, in every band
    ADAPTIVE = 2  # water-filling in every slot


class Obstacle(IntEnum):
    """What keeps every fixed power from a target."""

    NONE = 0
    PEAK = 1
    LINK_BUDGET = 2
    SITE_BUDGET = 3
    INTERFERENCE = 4
    OVERLOAD = 5


class Channels(NamedTuple):
    """The SINR a watt of each span's bands, as weighted points."""

    # By band
    span: Ints
    band: Ints  # in the network
    least_w: Floats
    peak_w: Floats
    sinr_cap: Floats
    first: Ints  # where its points start, then their number
    # By point
    sinr_per_w: Floats
    share: Floats

    def select(self, spans: Bools) -> Self:
        bands = np.flatnonzero(spans[self.span])
        points = members(self.first, bands)
        return type(self)(
            span=(np.cumsum(spans) - 1)[self.span[bands]],
            band=self.band[bands],
            least_w=self.least_w[bands],
            peak_w=self.peak_w[bands],
            sinr_cap=self.sinr_cap[bands],
            first=offsets(np.diff(self.first)[bands]),
            sinr_per_w=self.sinr_per_w[points],
            share=self.share[points],
        )


class Response(NamedTuple):
    """Means over a span's slots, while it sends."""

    band_power_w: Floats
    power_w: Floats
    rate_bps: Floats


class Problem(NamedTuple):
    """Arrays are by span. Limits are sums over a period's slots, of bit/s or of watts, and are given by period."""

    channels: Channels
    limits: Floats
    link: Ints
    cluster: Ints  # spans with different labels share no budget, carrier or channel
    block: Ints  # spans with different labels share no budget or carrier, though they may interfere
    slots: Ints
    bps_per_nat: Floats  # in one band
    cost: Floats  # of a radiated watt: the site's slope times the mean price
    awake_cost: Floats  # of a whole slot on its carrier: the watts of being awake, times the mean price
    duty: Floats  # the share of its time in which it has data to send
    turn: Ints  # the same for spans that share a carrier; -1 for none
    held: Bools  # under the throughput objective, it has no use for more than its target
    # The periods that it counts towards, or -1
    target: Ints
    link_budget: Ints
    site_budget: Ints

    def select(self, spans: Bools) -> Self:
        by_span = {name: getattr(self, name)[spans] for name in self._fields[2:]}
        return self._replace(channels=self.channels.select(spans), **by_span)

    def limit(self, period: Ints, none: float) -> Floats:
        """By span: the limit of its period."""
        return np.append(self.limits, none)[period]

    def summed(self, period: Ints, means: Floats) -> Floats:
        """By period: the spans' means, summed over their slots."""
        return totals(period + 1, means * self.slots, len(self.limits) + 1)[1:]

    def spread(self, period: Ints, none: float) -> Floats:
        """By span: the limit of its period, as a mean over the slots of all that period's spans."""
        slots = self.summed(period, np.ones(len(period)))
        return np.append(self.limits / np.maximum(slots, 1), none)[period]

    def together(self, values: Floats) -> Floats:
        """By span: the sum over the spans that share its carrier."""
        return np.asarray(np.bincount(self.turn + 1, values)[self.turn + 1])

    def mean_sinr_per_w(self) -> Floats:
        channels = self.channels
        by_point = np.repeat(channels.span, np.diff(channels.first))
        summed = totals(by_point, channels.share * channels.sinr_per_w, len(self.slots))
        return np.maximum(summed / np.bincount(channels.span), 1e-100)

    def scaled(self, factor: Floats) -> Self:
        """The same problem with each band's SINR multiplied."""
        channels = self.channels
        sinr_per_w = channels.sinr_per_w * np.repeat(factor, np.diff(channels.first))
        return self._replace(channels=channels._replace(sinr_per_w=sinr_per_w))

    def respond(self, level_w: Floats, shape: Shape) -> Response:
        """An infinite level is peak power, whether or not the rate rises."""
        return self._respond(level_w[self.channels.span], shape)

    def at(self, band_power_w: Floats) -> Response:
        return self._respond(band_power_w, Shape.FLAT)

    def at_peak(self) -> Response:
        return self.respond(np.full(len(self.slots), np.inf), Shape.FLAT)

    def _respond(self, band_level_w: Floats, shape: Shape) -> Response:
        power_w, efficiency = np.empty((2, len(band_level_w)))
        _respond(self.channels, band_level_w, int(shape), power_w, efficiency)
        span, spans = self.channels.span, len(self.slots)
        return Response(power_w, totals(span, power_w, spans), totals(span, efficiency, spans) * self.bps_per_nat)


class Solution(NamedTuple):
    """Powers by band, and the rest by span. A span whose target is out of reach does what it can."""

    band_power_w: Floats  # while sending
    level_w: Floats
    share: Floats  # of the slot
    # Means over the slot
    power_w: Floats
    rate_bps: Floats
    bit_price: Floats  # what one more bit/s would cost, for least energy
    obstacle: Ints
    possible_bps: Floats  # what its peak, its carrier and its budgets allow, where they are the obstacle

    def patched(self, part: "Solution", spans: Bools, span_of_band: Ints) -> "Solution":
        """A copy in which some spans have the solution of their part of the problem."""
        fields = [np.copy(field) for field in self]
        for field, values, rows in zip(fields, part, [spans[span_of_band], *[spans] * len(self)], strict=False):
            field[rows] = values
        return Solution._make(fields)


@inlined
def _best_fixed(channels: Channels, band: int, level_w: float) -> float:
    """The power at which the mean slope is 1 / level. Its reciprocal is nearly linear, which suits Newton."""
    low, high, power = 0.0, channels.peak_w[band], 0.0
    for attempt in range(200):
        slope = curve = 0.0
        for point in range(channels.first[band], channels.first[band + 1]):
            one = channels.sinr_per_w[point] * rate_slope(
                power * channels.sinr_per_w[point], 1.0, channels.sinr_cap[band]
            )
            slope += channels.share[point] * one
            curve += channels.share[point] * one * one
        if slope * level_w > 1:
            low = power
        else:
            high = power
        guess = min(power + (slope * level_w - 1) * slope / curve, channels.peak_w[band]) if curve else -1.0
        if high - low <= 1e-13 * high or abs(guess - power) <= 1e-11 * power:
            break
        # A rate cap puts steps in the slope, across which Newton may cycle.
        power = guess if low < guess <= high and (attempt < 8 or attempt % 2) else (low + high) / 2
    return power


@compiled
def _respond(channels: Channels, level_w: Floats, shape: int, power_w: Floats, efficiency: Floats) -> None:
    for band in range(len(power_w)):
        level, peak, cap = level_w[band], channels.peak_w[band], channels.sinr_cap[band]
        power = min(level, peak)
        if shape == Shape.FIXED.value and level < np.inf:
            power = _best_fixed(channels, band, level)
        power = max(power, channels.least_w[band])
        mean_power = mean_nats = 0.0
        for point in range(channels.first[band], channels.first[band + 1]):
            if shape == Shape.ADAPTIVE.value:
                power = peak if level == np.inf else water_filling(level, channels.sinr_per_w[point], cap, peak)
            mean_power += channels.share[point] * power
            mean_nats += channels.share[point] * rate(power * channels.sinr_per_w[point], 1.0, cap)
        power_w[band], efficiency[band] = mean_power if shape == Shape.ADAPTIVE.value else power, mean_nats
