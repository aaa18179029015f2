"""Earlier measurements as each link's history, with whatever is being played left out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from netalloc.arrays import Floats, Ints
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.tables.numbers import held
from netalloc.files.tables.selection import columns_called, rows_where
from netalloc.files.tables.table import Conditions, Table
from netalloc.files.traces.decibels import MEANINGS
from netalloc.files.traces.levels import account, snr_db_of
from netalloc.files.traces.measurements import Measurements, TraceOptions, read_measurements
from netalloc.scenario import ChannelHistory, Link

_RUN = 24  # changes of level in a row, which two recordings do not share by chance
_MIX = np.random.default_rng(0).integers(1, 2**63, _RUN, np.uint64) | np.uint64(1)


@dataclass(frozen=True)
class HistoryOptions:
    """How a history is read. With `played`, `choices` and `where` are that trace's, and hold only where they can."""

    choices: TraceOptions
    where: Conditions = ()
    played: Measurements | None = None
    link: str | None = None  # the only series to use
    reference_power_w: float | None = None
    noise_floor_dbm: float | None = None


def _marks(levels_db: Floats) -> NDArray[np.uint64]:
    """A hash of each run of changes, or of the whole if it has too few."""
    steps = np.floor(levels_db * 100 + 1 / np.pi).astype(np.int64)  # no written number is on that edge
    starts = np.flatnonzero(np.diff(steps, prepend=steps[0] - 1))
    stays = (steps[starts] + (np.diff(starts, append=len(steps)) << 20)).astype(np.uint64)
    return np.unique(np.convolve(np.pad(stays, (0, max(_RUN - len(stays), 0))), _MIX, "valid"))


class _Recordings:
    """The series of a history, as SNR at one link, by which that at any other differs by a constant."""

    def __init__(self, measured: Measurements, link: Link, options: HistoryOptions) -> None:
        self._measured, self._options = measured, options
        series = {
            name: self._snr_db(held(values), link) - self._snr_db(np.zeros(1), link)
            for name, values in measured.series.items()
            if not np.isnan(values).all() and options.link in (None, name)
        }
        if not series:
            raise InputError(f"{measured.table.name}: there is no link {quote(options.link)} with a valid sample.")
        self.at = {name: at for at, name in enumerate(series)}
        self._sums = np.array([(len(values), values.sum(), np.square(values).sum()) for values in series.values()])
        marks = [_marks(values) for values in series.values()]
        order = np.argsort(every := np.concatenate(marks))
        self._marks, self._owners = every[order], np.repeat(np.arange(len(marks)), list(map(len, marks)))[order]

    def _snr_db(self, values: Floats, link: Link) -> Floats:
        options = self._options
        return snr_db_of(self._measured.measure, values, link, options.reference_power_w, options.noise_floor_dbm)

    def holding(self, link: Link) -> Ints:
        """The series that hold some of the link's own trace."""
        if not link.trace:
            return np.zeros(0, np.int64)
        marks = _marks(link.trace.snr_db - self._snr_db(np.zeros(1), link))
        low, high = (np.searchsorted(self._marks, marks, side) for side in ("left", "right"))
        found = high - low
        return np.unique(self._owners[np.repeat(high - found.cumsum(), found) + np.arange(found.sum())])

    def summary(self, series: Ints, link: Link) -> ChannelHistory:
        samples, total, squares = self._sums[series].sum(axis=0)
        return ChannelHistory(
            mean_db=total / samples + self._snr_db(np.zeros(1), link)[0],
            deviation_db=np.sqrt(max(squares / samples - (total / samples) ** 2, 0)),
            samples=int(samples),
            reference_power_w=self._options.reference_power_w or link.max_power_w,
        )


def _fitting(table: Table, options: HistoryOptions) -> TraceOptions:
    """Of a trace's options, those that name columns which the history has."""
    choices, played = options.choices, options.played
    if not played:
        return choices

    def has(name: str | None) -> bool:
        return bool(name and (name == "none" or columns_called(table, name)))

    alike = table.headless or played.columns[1:] or has(played.columns[0])
    return replace(
        choices if alike else TraceOptions(),
        column=played.columns[0] if len(played.columns) == 1 and has(played.columns[0]) else None,
        link_columns=tuple(filter(has, choices.link_columns)),
        time_column=choices.time_column if has(choices.time_column) else None,
    )


def _fewer(table: Table, where: Conditions) -> Iterator[Conditions]:
    """The conditions on columns that the table has, and then ever fewer of them."""
    names = [name for name in dict(where) if columns_called(table, name)]
    for many in range(len(names), 0, -1):
        for kept in combinations(names, many):
            yield tuple(one for one in where if one[0] in kept)


def read_histories(
    table: Table, links: Sequence[Link], options: HistoryOptions
) -> tuple[list[ChannelHistory], list[str]]:
    """A history for each link, and what a user must be told of them.

    It is the series of the link's own name, or else all the series together. None that holds its trace counts.
    """
    for where in _fewer(table, options.where):
        with suppress(InputError):  # such as a condition that picks the played rows alone
            return _read(rows_where(replace(table, warnings=[*table.warnings]), where), links, options)
    return _read(table, links, options)


def _read(table: Table, links: Sequence[Link], options: HistoryOptions) -> tuple[list[ChannelHistory], list[str]]:
    measured, played = read_measurements(table, _fitting(table, options)), options.played
    if played and measured.measure != played.measure:
        raise InputError(
            f"{table.name}: the history holds {MEANINGS[measured.measure]}, and the trace {MEANINGS[played.measure]}. "
            "Give one of the same kind."
        )
    recordings, found, named, left_out = _Recordings(measured, links[0], options), [], 0, 0
    for link in links:
        holding, own = recordings.holding(link), recordings.at.get(link.name)
        series = np.setdiff1d(np.arange(len(recordings.at)), holding)
        if not len(series):
            raise InputError(
                f"{table.name}: the history holds only the trace that {quote(link.name)} plays. "
                "Give other measurements of such a channel."
            )
        if own is not None and own in series and len(recordings.at) > 1:
            series, named = np.array([own]), named + 1
        else:
            left_out += bool(len(holding))
        found.append(recordings.summary(series, link))
    told = [f"{table.name} is history, from {count(len(recordings.at), 'recording')}"]
    told += [f" picked by {listing(table.picked)}"] * bool(table.picked) + ["."]
    told += [f" For {count(named, 'link')} it is the recording of the same name."] * bool(named)
    told += [f" For {count(left_out, 'link')}, what is being played was left out of it."] * bool(left_out)
    return found, ["".join(told), *account(measured, options.noise_floor_dbm)]
