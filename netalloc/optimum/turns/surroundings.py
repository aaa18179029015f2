"""What each band hears, by a plan's gains: its own group path by path, and the other groups as steady noise."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints, members, offsets, totals
from netalloc.optimum.turns.groups import grouped
from netalloc.optimum.turns.modes import MeanChannel, Search
from netalloc.optimum.turns.plan import Plan
from netalloc.radio.ergodic import table_for
from netalloc.radio.rate import sinr_for
from netalloc.sim.network import Network

_MOST_NATS = 20.0  # a cap above this never binds
_TINY = 1e-100


class _Paths(NamedTuple):
    hearer: Ints  # bands, as are the sources
    source: Ints
    gain: Floats


def _paths(network: Network, first: Ints, emitters: Ints, gain: Floats) -> _Paths:
    band_of_emitter = np.zeros(len(network.link), np.int64)
    band_of_emitter[network.emitter] = np.arange(len(network.link))
    return _Paths(np.repeat(np.arange(len(network.link)), np.diff(first)), band_of_emitter[emitters], gain)


def groups_of(network: Network, plan: Plan, channels: list[Ints]) -> list[Ints]:
    """For the links of each channel: the first link of each one's group."""
    faded = _paths(network, network.first_cross, network.cross_source, plan.cross_gain)
    snr_per_w = np.maximum(plan.gain / network.noise_w, _TINY)
    bands_of_hearer = np.diff(network.first_band)[network.link[faded.hearer]]
    coupling = faded.gain / network.noise_w[faded.hearer] / snr_per_w[faded.source] / bands_of_hearer
    found = []
    for links in channels:
        paths = members(network.first_cross, members(network.first_band, links))
        hearer = np.searchsorted(links, network.link[faded.hearer[paths]])
        sender = np.searchsorted(links, network.link[faded.source[paths]])
        found.append(links[grouped(len(links), hearer, sender, coupling[paths])])
    return found


class Surroundings:
    """For the gains and groups that the plan has now. `outside_harm` is what a band's watt costs the other groups."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self._network = network
        self._plan = plan
        faded = _paths(network, network.first_cross, network.cross_source, plan.cross_gain)
        weak = _paths(network, network.first_weak, network.weak_source, network.weak_gain)
        group = plan.group[network.link]
        inside = group[faded.hearer] == group[faded.source]
        self._outside = _Paths(
            hearer=np.append(faded.hearer[~inside], weak.hearer),
            source=np.append(faded.source[~inside], weak.source),
            gain=np.append(faded.gain[~inside], weak.gain),
        )
        table, tables = _rate_tables(network, plan)
        self.channel = MeanChannel(
            gain=np.maximum(np.nan_to_num(plan.gain), _TINY),
            floor_w=network.noise_w.copy(),
            bps_per_nat=network.bps_per_nat.copy(),
            least_w=network.least_w.copy(),
            peak_w=network.peak_w.copy(),
            table=table,
            first=offsets(np.bincount(faded.hearer[inside], minlength=len(group))),
            source=faded.source[inside],
            cross_gain=faded.gain[inside],
            tables=tables,
        )
        self.search = Search(self.channel)
        self.hear_others()

    def hear_others(self) -> None:
        """Take up the plan's mean powers and stakes."""
        hearer, source, gain = self._outside
        bands = len(self._network.link)
        self.channel.floor_w[:] = self._network.noise_w + totals(hearer, gain * self._plan.mean_w[source], bands)
        self.outside_harm = totals(source, gain * self._plan.stake[hearer], bands)

    def is_apart(self, bands: Ints) -> bool:
        """Whether these bands hear nothing from outside their groups."""
        return not np.isin(self._outside.hearer, bands, kind="table").any()


def _rate_tables(network: Network, plan: Plan) -> tuple[Ints, Floats]:
    """A table for each pair of an SINR cap and a variance of fading, and each band's number among them.

    A link's limit on a turn acts as a cap. It is rounded to half an octave, and the variance to a tenth, so that the
    tables are few.
    """
    most_nats = (plan.most_turn_bps / np.diff(network.first_band))[network.link] / network.bps_per_nat
    most_nats = 2 ** (np.round(2 * np.log2(np.maximum(most_nats, 1e-6))) / 2)
    cap = np.minimum(network.sinr_cap, np.where(most_nats < _MOST_NATS, sinr_for(most_nats, 1.0), np.inf))
    laws = np.column_stack([cap, plan.fade_variance.round(1)[network.link]])
    heard = network.channel[network.link] >= 0
    kinds, kind = np.unique(laws[heard], axis=0, return_inverse=True)
    table = np.zeros(len(laws), np.int64)
    table[heard] = kind.ravel()
    return table, np.array([table_for(*law) for law in kinds.tolist()])
