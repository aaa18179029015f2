"""Gathers the channels that a run meets, span by span, into the problem that hindsight solves."""

import numpy as np

from netalloc.arrays import Floats, Ints, members, offsets
from netalloc.compiling import compiled
from netalloc.engine.world import World
from netalloc.model.constraint import Constraint
from netalloc.model.network import Network
from netalloc.optimum import histogram
from netalloc.optimum.coupling import Coupling
from netalloc.optimum.periods import Periods, Spans
from netalloc.optimum.problem import Channels, Problem
from netalloc.policies.air import Air
from netalloc.radio.band import nats_per_w


@compiled
def _add_coupling(
    network: Network, air: Air, background_w: Floats, weight: Floats, quiet: Floats, leverage: Floats, per_w: Floats
) -> None:
    """The shares of noise and of each interferer, weighted by how much each slot's rate depends on them."""
    for t in range(len(air.price)):
        for band in range(len(weight)):
            if not network.active[network.link[band]]:
                continue
            slope = nats_per_w(air.chosen_w[t, band], air.sinr_per_w[t, band], np.inf)
            share = slope / (network.noise_w[band] + air.interference_w[t, band])
            weight[band] += slope
            leverage[band] += slope * air.chosen_w[t, band]
            quiet[band] += share * (network.noise_w[band] + background_w[band])
            for path in range(np.uint64(air.first_cross[band]), np.uint64(air.first_cross[band + 1])):
                per_w[path] += share * air.cross_gain[t, path]


def _labels(owner: Ints, start: Ints) -> Ints:
    """A number from 0 for each different pair."""
    return np.unique(owner * (start.max(initial=0) + 1) + start, return_inverse=True)[1]


class Survey:
    """With `coupled`, channels include the interference that was heard. Else they are the links' own."""

    def __init__(self, world: World, network: Network, air: Air, coupled: bool) -> None:
        self._world, self._network, bands = world, network, len(network.link)
        self._histogram = histogram.empty(bands)
        self._coupled = coupled and len(air.cross_source) > 0
        self._first_cross, self._source = air.first_cross, air.cross_source
        self._weight, self._quiet, self._leverage = np.zeros((3, bands))
        self._per_w = np.zeros(len(air.cross_source) * self._coupled)
        self._points: list[tuple[Ints, Floats, Floats]] = []
        self._heard: list[tuple[Floats, Floats, Floats]] = []

    def record(self, air: Air) -> None:
        network = self._network
        active = network.active[network.link].astype(float)
        if self._coupled:
            histogram.add(self._histogram, air.sinr_per_w, active, network.peak_w)
            background_w = air.background.level_w if network.weakly_heard else np.zeros(len(active))
            _add_coupling(network, air, background_w, self._weight, self._quiet, self._leverage, self._per_w)
        else:
            histogram.add(self._histogram, air.gain, active / network.noise_w, network.peak_w)

    def close(self, links: Ints) -> None:
        """These links have finished a span."""
        bands = members(self._network.first_band, links)
        self._points.append(histogram.take(self._histogram, bands))
        if self._coupled:
            paths, weight = members(self._first_cross, bands), np.maximum(self._weight[bands], 1e-300)
            each = np.repeat(weight, np.diff(self._first_cross)[bands])
            self._heard.append((self._quiet[bands] / weight, self._leverage[bands], self._per_w[paths] / each))
            self._weight[bands] = self._quiet[bands] = self._leverage[bands] = self._per_w[paths] = 0

    def problem(self, periods: Periods, spans: Spans) -> Problem:
        network, link = self._network, spans.link
        bands = members(network.first_band, link)
        sizes, values, shares = map(np.concatenate, zip(*self._points, strict=True))
        link_budget = periods.find(Constraint.LINK_BUDGET, link, spans.start)
        site_budget = periods.find(Constraint.SITE_BUDGET, network.site[link], spans.start)
        turn = np.where(network.carrier[link] < 0, -1, _labels(network.carrier[link], spans.start))
        competes = (link_budget >= 0) | (site_budget >= 0) | (network.channel[link] >= 0) | (turn >= 0)
        return Problem(
            channels=Channels(
                span=np.repeat(np.arange(len(link)), np.diff(network.first_band)[link]),
                band=bands,
                peak_w=network.peak_w[bands],
                sinr_cap=network.sinr_cap[bands],
                first=offsets(sizes),
                sinr_per_w=values,
                share=shares,
            ),
            limits=periods.required * periods.slots,
            link=link,
            cluster=self._world.cluster[link],
            slots=spans.slots,
            bps_per_nat=network.bps_per_nat[network.first_band[link]],
            cost=network.slope[link] * spans.price,
            awake_cost=network.awake_w[link] * spans.price,
            duty=np.ones(len(link)),
            turn=turn,
            held=network.traffic[link] & competes,
            target=periods.find(Constraint.TARGET, link, spans.start),
            link_budget=link_budget,
            site_budget=site_budget,
        )

    def coupling(self, problem: Problem, spans: Spans) -> Coupling | None:
        """What a band heard from another is shared among the other's spans, by the time that they had in common."""
        if not self._coupled:
            return None
        quiet, leverage, per_w = map(np.concatenate, zip(*self._heard, strict=True))
        bands, span, length = problem.channels.band, problem.channels.span, spans.stop - spans.start
        emitter = _labels(self._network.emitter[bands], spans.start[span])
        first = np.unique(emitter, return_index=True)[1]  # a band of each emitter
        hearer = np.repeat(np.arange(len(bands)), np.diff(self._first_cross)[bands])
        sender = self._source[members(self._first_cross, bands)]
        copies = np.bincount(self._network.emitter[bands[first]], minlength=len(self._weight))
        source = members(offsets(copies), sender)
        hearer, per_w = np.repeat(hearer, copies[sender]), np.repeat(per_w, copies[sender])
        one, other = span[hearer], span[first[source]]
        common = np.minimum(spans.stop[one], spans.stop[other]) - np.maximum(spans.start[one], spans.start[other])
        return Coupling(
            quiet=quiet,
            leverage=leverage / spans.slots[span],
            emitter=emitter,
            on=(spans.slots / length)[span],
            band=hearer[common > 0],
            source=source[common > 0],
            per_w=(per_w * common / length[one])[common > 0],
        )
