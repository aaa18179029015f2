"""Each slot's gains, on the links' own paths and on the paths between links that share a channel."""

from collections import defaultdict
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from netalloc.arrays import Floats, Ints, members, offsets
from netalloc.compiling import compiled
from netalloc.model import Scenario, Settings
from netalloc.model.geometry import Geometry
from netalloc.model.hearing import Weak
from netalloc.model.scenario import tables
from netalloc.model.streams import seeds, stream
from netalloc.radio import fading
from netalloc.radio.rate import from_db

_MOST_KEPT = 12_000_000  # gains, or 96 MB
_TOGETHER, _IN_CACHE = 32, 2**14  # paths that fade in one call, and gains that move in one


class WeakPaths(NamedTuple):
    """Paths that count by their mean gain alone."""

    first: Ints  # by band: where its paths start
    source: Ints  # by path: the emitter
    gain: Floats


class Paths:
    """A geometry's paths, with their receivers' bands and fading.

    Their gains are ordered by the band that hears them. `first` and `source` index that order. An emitter is one band
    of one cell.
    """

    def __init__(self, scenario: Scenario, geometry: Geometry) -> None:
        self.geometry, self._settings, self.links = geometry, scenario.settings, scenario.links
        bands, serving, rx = np.array([link.band_count for link in self.links]), tables(scenario).serving, geometry.rx
        self.first_band, self._first_emitter = offsets(bands), offsets(bands[np.unique(serving, return_index=True)[1]])
        self.emitter = members(self._first_emitter, serving)
        self._offset_db = np.array([db for link in self.links for db in link.band_gains_db or [0.0] * link.band_count])
        hearer, self._bands = members(self.first_band, rx), bands[rx]
        order = np.argsort(hearer, kind="stable")
        self._column, self._first_column = np.argsort(order), offsets(self._bands)
        self.source = members(self._first_emitter, serving if geometry.own else geometry.tx)[order]
        self.first = offsets(np.bincount(hearer, minlength=bands.sum()))
        self.mean = from_db(self._offset_db[hearer] - np.repeat(np.nan_to_num(geometry.start_db), self._bands))[order]
        if geometry.own:  # layers divide the power
            self.mean /= np.repeat([link.mimo_layers or 1 for link in self.links], bands)
        given = np.flatnonzero(np.array([bool(link.gains and link.series) for link in self.links])[rx])
        self.played = [(self.columns(np.array([path])), geometry.given(path)) for path in given.tolist()]
        laws = np.array([(link.fading_law, link.doppler is None) for link in scenario.links], object)[rx]
        self._plain = np.flatnonzero((laws[:, 0] == "rayleigh") & laws[:, 1].astype(bool))
        self.steady = self.columns(np.flatnonzero(laws[:, 0] == "none"))
        self.kept: Floats | None = None
        self.kept_slots = 0
        self._others = np.setdiff1d(np.flatnonzero(laws[:, 0] != "none"), self._plain)

    def __deepcopy__(self, _: object) -> Self:
        return self  # no run changes it

    def weak(self, weak: Weak) -> WeakPaths:
        hearer = members(self.first_band, weak.rx)
        gain = np.repeat(weak.gain, np.diff(self.first_band)[weak.rx]) * from_db(self._offset_db)[hearer]
        order = np.argsort(hearer, kind="stable")
        first = offsets(np.bincount(hearer, minlength=self.first_band[-1]))
        return WeakPaths(first=first, source=members(self._first_emitter, weak.tx)[order], gain=gain[order])

    def spread(self, heard_w: Floats) -> Floats:
        """What each link hears, by band."""
        bands = np.diff(self.first_band)
        return np.repeat(heard_w / bands, bands) * from_db(self._offset_db)

    def known_mean(self, slots: int) -> Floats:
        """The mean gains as they are known after so many slots: by the link budget, or from those that were played."""
        mean = self.mean.copy()
        self.move(np.array([slots]), mean[None])
        for (columns, _), sums in zip(self.played, self._played_sums, strict=True):
            mean[columns] *= sums[(seen := min(max(slots, 1), len(sums))) - 1] / seen
        return mean

    def typical_mean(self, slots: int) -> tuple[Floats, Floats]:
        """Like `known_mean`, but gains that are played count as in `fading.equivalent`. Also their spread, or NaN."""
        mean = self.mean.copy()
        self.move(np.array([slots]), mean[None])
        spread = np.full(len(mean), np.nan)
        if self.played:
            columns, path, sums = self._root_sums
            seen = min(max(slots, 1), sums.shape[1])
            factor, path_spread = fading.equivalent(*sums[:, seen - 1] / seen)
            mean[columns] *= factor[path]
            spread[columns] = path_spread[path]
        return mean, spread

    @cached_property
    def _root_sums(self) -> tuple[Ints, Ints, Floats]:
        """The columns that are played, the path of each, and running sums as (2 roots, slots, paths)."""
        slots = min(len(gain) for _, gain in self.played)
        roots = np.sqrt(np.column_stack([gain[:slots] for _, gain in self.played]))
        path = np.repeat(np.arange(len(self.played)), [len(columns) for columns, _ in self.played])
        sums = np.stack([np.sqrt(roots).cumsum(axis=0), roots.cumsum(axis=0)])
        return np.concatenate([columns for columns, _ in self.played]), path, sums

    @cached_property
    def _played_sums(self) -> list[Floats]:
        return [np.cumsum(gain) for _, gain in self.played]

    def keep(self, slots: int) -> None:
        """Hold the first pass's gains for later ones, if they are few enough."""
        if slots * len(self.mean) <= _MOST_KEPT:
            self.kept = np.empty((slots, len(self.mean)))

    def columns(self, paths: Ints) -> Ints:
        return self._column[members(self._first_column, paths)]

    @cached_property
    def rayleigh(self) -> fading.Generators | None:
        """The starting state for every column with i.i.d. Rayleigh fading."""
        if not len(self._plain):
            return None
        words = [
            seeds(self._settings.seed, "fading", *self.geometry.names(path)).generate_state(3 * bands, np.uint64)
            for path, bands in zip(self._plain.tolist(), self._bands[self._plain].tolist(), strict=True)
        ]
        state = np.ones((4, len(self.mean)), np.uint64)
        state[:3, self.columns(self._plain)] = np.concatenate(words).reshape(-1, 3).T
        return state

    def redrawn(self, settings: Settings, purpose: str) -> Self:
        """The same paths, fading by another seed. One stream starts them all, which is far quicker than one each."""
        paths = copy(self)
        paths._settings, paths.kept, paths.kept_slots = settings, None, 0
        if len(self._plain):
            paths.rayleigh = np.ones((4, len(self.mean)), np.uint64)
            paths.rayleigh[:3] = stream(settings.seed, purpose).integers(
                2**64, size=(3, len(self.mean)), dtype=np.uint64
            )
        return paths

    def faders(self) -> list[tuple[Ints, fading.Fader]]:
        """Fresh sources for the other paths that fade, and their columns."""
        alike: dict[tuple[str, bool], dict[int, fading.Source]] = defaultdict(dict)
        settings = self._settings
        for path in self._others.tolist():
            link = self.links[self.geometry.rx[path]]
            rng = stream(settings.seed, "fading", *self.geometry.names(path))
            doppler = None if link.doppler is None else link.doppler * settings.slot_s
            alike[link.fading_law, doppler is None][path] = fading.Source(
                rng, link.band_count, doppler, link.fading_shape
            )
        return [
            (self.columns(np.array(paths)), fading.LAWS[law]([sources[path] for path in paths]))
            for (law, _), sources in alike.items()
            for paths in (list(sources)[at : at + _TOGETHER] for at in range(0, len(sources), _TOGETHER))
        ]

    def move(self, slots: Ints, gain: Floats) -> None:
        if len(moving := np.flatnonzero(self.geometry.moving)):
            path = np.repeat(np.arange(len(moving)), self._bands[moving])
            times_s, columns = slots.astype(np.float64) * self._settings.slot_s, self.columns(moving)
            for at in range(0, len(slots), rows := max(_IN_CACHE // len(moving), 8)):
                _scale(self.geometry.moved(times_s[at : at + rows]), path, columns, gain[at : at + rows])


@compiled
def _scale(factor: Floats, path: Ints, columns: Ints, gain: Floats) -> None:
    for t in range(len(gain)):
        for at in range(len(columns)):
            gain[t, np.uint64(columns[at])] *= factor[t, np.uint64(path[at])]


@compiled
def _place(fades: Floats, mean: Floats, columns: Ints, gain: Floats) -> None:
    for t in range(len(gain)):
        for at in range(len(columns)):
            column = np.uint64(columns[at])
            gain[t, column] = fades[at, t] * mean[column]


class Pass:
    """One pass over some paths' gains."""

    def __init__(self, paths: Paths) -> None:
        self.mean, self._paths, self._faders = paths.mean.copy(), paths, paths.faders()
        self._rayleigh = None if paths.rayleigh is None else paths.rayleigh.copy()

    def fill(self, slots: Ints, gain: Floats) -> None:
        if self._rayleigh is None:
            gain[:] = self.mean
        else:
            fading.fill_rayleigh(self._rayleigh, self.mean, gain)
            gain[:, self._paths.steady] = self.mean[self._paths.steady]
        for columns, fader in self._faders:
            _place(fader(len(slots)), self.mean, columns, gain)
        for columns, played in self._paths.played:
            gain[:, columns] *= played[slots % len(played), None]
        self._paths.move(slots, gain)


class CrossGains(Pass):
    """Drawing these is the dearest part of a pass, so paths that keep theirs draw them once."""

    def __init__(self, paths: Paths) -> None:
        super().__init__(paths)
        self._known = paths.kept is not None and paths.kept_slots == len(paths.kept)

    def gains(self, slots: Ints, space: Floats) -> Floats:
        paths, stop = self._paths, slots[-1] + 1
        gain = space if paths.kept is None else paths.kept[slots[0] : stop]
        if not self._known:
            self.fill(slots, gain)
            paths.kept_slots = max(paths.kept_slots, stop)
        return gain


class OwnGains(Pass):
    """The gains of the links' own paths, which may follow a trace or take a step."""

    def __init__(self, paths: Paths, noise_w: Floats) -> None:
        super().__init__(paths)
        self._traces = []
        for index, link in enumerate(paths.links):
            if link.trace:
                bands = slice(*paths.first_band[index : index + 2])
                # The gain that gives an SNR of 1 at the reference power.
                self.mean[bands] *= noise_w[bands].sum() / (link.trace.reference_power_w or link.max_power_w)
                self._traces.append((bands, link.trace.snr_db))

    def step(self, links: Ints, loss_db: float) -> None:
        self.mean[self._paths.columns(links)] *= from_db(-loss_db)

    def fill(self, slots: Ints, gain: Floats) -> None:
        super().fill(slots, gain)
        for bands, snr_db in self._traces:
            gain[:, bands] *= from_db(snr_db[slots % len(snr_db)])[:, None]
