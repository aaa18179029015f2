"""Earlier measurements as each link's history, with whatever is being played left out."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from netalloc.arrays import Floats, Ints
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.tables.selection import columns_called, rows_where
from netalloc.files.tables.table import Conditions, Table
from netalloc.files.traces import gaps
from netalloc.files.traces.decibels import MEANINGS
from netalloc.files.traces.levels import account, snr_db_of
from netalloc.files.traces.measurements import Measurements, TraceOptions, read_measurements
from netalloc.model import ChannelHistory, Link

_RUN = 24  # changes of level in a row, which two recordings do not share by chance
_LEAST_PART = 32  # samples, from which a series with fewer changes is looked for inside others
_MIX = np.random.default_rng(0).integers(1, 2**63, _RUN, np.uint64) | np.uint64(1)


@dataclass(frozen=True)
class HistoryOptions:
    """How a history is read. `where` is the trace's, as is `choices` if it `follows`: they hold where they can."""

    choices: TraceOptions
    where: Conditions = ()
    played: Measurements | None = None
    link: str | None = None  # the only series to use
    reference_power_w: float | None = None
    noise_floor_dbm: float | None = None
    follows: bool = True
    plays: Mapping[str, str] = field(default_factory=dict)  # a link's series of `played`, if not that of its name


class _Print:
    """What tells a series from others, to 0.01 dB."""

    def __init__(self, levels_db: Floats) -> None:
        steps = np.floor(levels_db * 100 + 1 / np.pi).astype(np.int64)  # no written number is on that edge
        starts = np.flatnonzero(np.diff(steps, prepend=steps[0] - 1))
        stays = (steps[starts] + (np.diff(starts, append=len(steps)) << 20)).astype(np.uint64)
        # A hash of each run of changes, or of the whole if it has too few. A cut spoils the run at either end.
        self.marks = np.unique(np.convolve(np.pad(stays, (0, max(_RUN - len(stays), 0))), _MIX, "valid"))
        self.text, self.is_calm = steps.astype(np.int32).tobytes(), len(stays) < _RUN + 2 and len(steps) >= _LEAST_PART


def _same_file(one: Table, other: Table) -> bool:
    """Whether both have some of the same rows, cell for cell."""
    _, mine, theirs = np.intersect1d(one.rows, other.rows, return_indices=True)
    return bool(
        len(mine)
        and one.headers == other.headers
        and all(a.take(mine).equals(b.take(theirs)) for a, b in zip(one.columns, other.columns, strict=True))
    )


class _Recordings:
    """The series of a history, as SNR at one link, by which that at any other differs by a constant."""

    def __init__(self, measured: Measurements, link: Link, options: HistoryOptions) -> None:
        self._measured, self._options = measured, options
        series = {
            name: self._snr_db(gaps.played(values), link) - self._snr_db(np.zeros(1), link)
            for name, values in measured.series.items()
            if not np.isnan(values).all() and options.link in (None, name)
        }
        if not series:
            raise InputError(f"{measured.table.name}: there is no link {quote(options.link)} with a valid sample.")
        self.at = {name: at for at, name in enumerate(series)}
        self._sums = np.array([(len(values), values.sum(), np.square(values).sum()) for values in series.values()])
        self._prints = [_Print(values) for values in series.values()]
        self._calm = [at for at, one in enumerate(self._prints) if one.is_calm]
        self._is_played = options.played is not None and _same_file(measured.table, options.played.table)
        marks = [one.marks for one in self._prints]
        order = np.argsort(every := np.concatenate(marks))
        self._marks, self._owners = every[order], np.repeat(np.arange(len(marks)), list(map(len, marks)))[order]

    def _snr_db(self, values: Floats, link: Link) -> Floats:
        options = self._options
        return snr_db_of(self._measured.measure, values, link, options.reference_power_w, options.noise_floor_dbm)

    def holding(self, link: Link) -> Ints:
        """The series that hold some of the link's own trace."""
        if not link.trace:
            return np.zeros(0, np.int64)
        own = _Print(link.trace.snr_db - self._snr_db(np.zeros(1), link))
        low, high = (np.searchsorted(self._marks, own.marks, side) for side in ("left", "right"))
        many = high - low
        found = set(self._owners[np.repeat(high - many.cumsum(), many) + np.arange(many.sum())].tolist())
        found |= {at for at in self._calm if self._prints[at].text in own.text}
        found |= {at for at, other in enumerate(self._prints if own.is_calm else ()) if own.text in other.text}
        return np.array(sorted(found | set(self._in_the_same_rows(link))), np.int64)

    @cached_property
    def _owner_of_row(self) -> pd.Series:
        cells, rows = self._measured.cells, self._measured.table.rows
        return pd.concat(pd.Series(at, rows[cells[name][1]]) for name, at in self.at.items()).sort_index()

    def _in_the_same_rows(self, link: Link) -> list[int]:
        """However differently the two were read. In wide form, rows are common to all links."""
        if not (self._is_played and (played := self._options.played)):
            return []
        column, rows = played.cells[self._options.plays.get(link.name, link.name)]
        if played.columns[1:] or self._measured.columns[1:]:
            return [at for name, at in self.at.items() if self._measured.cells[name][0] == column]
        return list(self._owner_of_row.reindex(played.table.rows[rows]).dropna().astype(int).unique())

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
    if not (played and options.follows):
        return choices

    def has(name: str | None) -> bool:
        return bool(name and (name == "none" or columns_called(table, name)))

    alike = table.headless or played.columns[1:] or has(played.columns[0])
    return replace(
        choices if alike else TraceOptions(),
        column=played.columns[0] if len(played.columns) == 1 and has(played.columns[0]) else None,
        link_columns=tuple(filter(has, choices.link_columns)),
        time_columns=tuple(filter(has, choices.time_columns)),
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
    if played and len(played.columns) == len(measured.columns) == 1 and played.columns != measured.columns:
        told += [f" It holds {quote(measured.columns[0])} and the trace {quote(played.columns[0])}: are they alike?"]
    return found, ["".join(told), *account(measured, options.noise_floor_dbm)]
