"""Gathers the channels that a run meets, span by span, into the problem that is solved in hindsight."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints, members, offsets
from netalloc.compiling import compiled
from netalloc.model.constraint import Constraint
from netalloc.optimum import histogram
from netalloc.optimum.coupling import Coupling
from netalloc.optimum.problem import Channels, Problem
from netalloc.radio.rate import rate_slope
from netalloc.sim.network import Network
from netalloc.sim.periods import Periods, Spans
from netalloc.sim.physical import Phy
from netalloc.sim.policy import Maker, Trials, Watcher
from netalloc.sim.run import Run
from netalloc.sim.world import World


@compiled
def _add_coupling(
    first: Ints,
    active: Floats,
    noise_w: Floats,
    weak_w: Floats,
    chosen_w: Floats,
    sinr_per_w: Floats,
    interference_w: Floats,
    cross_gain: Floats,
    sums: Floats,
    per_w: Floats,
) -> None:
    """The shares of noise and of each interferer, weighted by how much each slot's rate depends on them."""
    for t in range(len(chosen_w)):
        for band in range(len(active)):
            slope = (
                active[band] * sinr_per_w[t, band] * rate_slope(chosen_w[t, band] * sinr_per_w[t, band], 1.0, np.inf)
            )
            share = slope / (noise_w[band] + interference_w[t, band])
            sums[0, band] += slope
            sums[1, band] += share * (noise_w[band] + weak_w[band])
            sums[2, band] += slope * chosen_w[t, band]
            for path in range(np.uint64(first[band]), np.uint64(first[band + 1])):
                per_w[path] += share * cross_gain[t, path]


def _clusters(size: int, *groupings: Ints) -> Ints:
    """A label for each span. Those in one group, of any of these groupings, get the same. A group of -1 is none."""
    label = np.arange(size)
    while True:
        before = label.copy()
        for group in groupings:
            least = np.full(group.max(initial=-1) + 2, size)
            np.minimum.at(least, group, label)
            label = np.where(group < 0, label, least[group])
        if (label == before).all():
            return np.unique(label, return_inverse=True)[1]


def _labels(owner: Ints, start: Ints) -> Ints:
    """A number from 0 for each different pair."""
    return np.unique(owner * (start.max(initial=0) + 1) + start, return_inverse=True)[1]


class Survey(Watcher):
    """With `coupled`, channels include the interference that was heard. Else they are the links' own."""

    def __init__(self, coupled: bool) -> None:
        self._coupled = coupled
        self._points: list[tuple[Ints, Floats, Floats]] = []
        self._heard: list[tuple[Floats, Floats, Floats]] = []

    def start(self, network: Network) -> None:
        self._network, self._coupled = network, self._coupled and len(network.cross_source) > 0
        self._first_cross, self._source = network.first_cross, network.cross_source
        self._histogram, self._sums = histogram.empty(len(network.link)), np.zeros((3, len(network.link)))
        self._per_w = np.zeros(len(network.cross_source) * self._coupled)

    def record(self, phy: Phy) -> None:
        network = self._network
        active = network.active[network.link].astype(float)
        if self._coupled:
            histogram.add(self._histogram, phy.sinr_per_w, active, network.peak_w)
            heard = phy.chosen_w, phy.sinr_per_w, phy.interference_w, phy.cross_gain
            _add_coupling(self._first_cross, active, network.noise_w, phy.weak_w, *heard, self._sums, self._per_w)
        else:
            histogram.add(self._histogram, phy.gain, active / network.noise_w, network.peak_w)

    def close(self, links: Ints) -> None:
        bands = members(self._network.first_band, links)
        self._points.append(histogram.take(self._histogram, bands))
        if self._coupled:
            paths, (weight, quiet, marginal) = members(self._first_cross, bands), self._sums[:, bands]
            weight = np.maximum(weight, 1e-300)
            each = np.repeat(weight, np.diff(self._first_cross)[bands])
            self._heard.append((quiet / weight, marginal, self._per_w[paths] / each))
            self._sums[:, bands] = self._per_w[paths] = 0

    def problem(self, periods: Periods, spans: Spans) -> Problem:
        network, link = self._network, spans.link
        bands = members(network.first_band, link)
        del self._histogram  # the largest thing that a run holds
        sizes, values, shares = map(np.concatenate, zip(*self._points, strict=True))
        link_budget = periods.find(Constraint.LINK_BUDGET, link, spans.start)
        site_budget = periods.find(Constraint.SITE_BUDGET, network.site[link], spans.start)
        turn = np.where(network.carrier[link] < 0, -1, _labels(network.carrier[link], spans.start))
        competes = (link_budget >= 0) | (site_budget >= 0) | (network.channel[link] >= 0) | (turn >= 0)
        return Problem(
            channels=Channels(
                span=np.repeat(np.arange(len(link)), np.diff(network.first_band)[link]),
                band=bands,
                least_w=network.least_w[bands],
                peak_w=network.peak_w[bands],
                sinr_cap=network.sinr_cap[bands],
                first=offsets(sizes),
                sinr_per_w=values,
                share=shares,
            ),
            limits=periods.required * periods.slots,
            link=link,
            cluster=_clusters(len(link), link, site_budget, network.carrier[link], network.channel[link]),
            block=_clusters(len(link), link, site_budget, network.carrier[link]),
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
        quiet, marginal, per_w = map(np.concatenate, zip(*self._heard, strict=True))
        bands, span, length = problem.channels.band, problem.channels.span, spans.stop - spans.start
        emitter = _labels(self._network.emitter[bands], spans.start[span])
        first = np.unique(emitter, return_index=True)[1]  # a band of each emitter
        hearer = np.repeat(np.arange(len(bands)), np.diff(self._first_cross)[bands])
        sender = self._source[members(self._first_cross, bands)]
        copies = np.bincount(self._network.emitter[bands[first]], minlength=self._sums.shape[1])
        source = members(offsets(copies), sender)
        hearer, per_w = np.repeat(hearer, copies[sender]), np.repeat(per_w, copies[sender])
        one, other = span[hearer], span[first[source]]
        common = np.minimum(spans.stop[one], spans.stop[other]) - np.maximum(spans.start[one], spans.start[other])
        return Coupling(
            quiet=quiet,
            marginal=marginal / spans.slots[span],
            emitter=emitter,
            on=(spans.slots / length)[span],
            band=hearer[common > 0],
            source=source[common > 0],
            per_w=(per_w * common / length[one])[common > 0],
        )


class SurveyedRun(Run):
    """A run that, once it is over, knows its `problem`."""

    def __init__(
        self, world: World, make: Maker, watchers: Sequence[Watcher] = (), coupled: bool = False, **options: Any
    ) -> None:
        self._survey = Survey(coupled)
        super().__init__(world, make, (self._survey, *watchers), **options)

    @cached_property
    def problem(self) -> Problem:
        return self._survey.problem(self.ledger.periods, self.ledger.spans)

    @cached_property
    def coupling(self) -> Coupling | None:
        return self._survey.coupling(self.problem, self.ledger.spans)


class Heard(NamedTuple):
    periods: Periods
    spans: Spans
    problem: Problem
    coupling: Coupling | None


def listen(trials: Trials, make: Maker) -> Heard:
    """A trial run, with the channels that it met, interference included."""
    trial = trials.rehearse(make, survey := Survey(coupled=True))
    problem = survey.problem(trial.periods, trial.spans)
    return Heard(trial.periods, trial.spans, problem, survey.coupling(problem, trial.spans))
