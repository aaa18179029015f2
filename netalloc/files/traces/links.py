"""Which rows of a trace are one link."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netalloc.arrays import Floats, Ints
from netalloc.errors import quote
from netalloc.files.quantities import NO_VALUE, squash
from netalloc.files.tables.header import is_numeric
from netalloc.files.tables.numbers import held
from netalloc.files.tables.selection import find_column
from netalloc.files.tables.table import Table
from netalloc.files.traces import column_roles

Codes = NDArray[Any]
_DIRECTIONS = {"dl", "ul", "downlink", "uplink", "down", "up"}
# The physical and transport channels of LTE and NR, each of which runs one way.
_CHANNEL = re.compile(r"(?<![a-z])(?:n?p[du][sc]ch|n?prach|n?pbch|[du]l[ _-]?sch|srs|ssb|csi[ _-]?rs)(?![a-z])")
_DIRECTION_HEADINGS = {"dlul", "uldl", "direction", "dir", "linkdirection", "isuplink", "isdownlink"}
_HEAD_ROWS = 5000
_MOST_CHANNELS = 20  # more names than this are free text


def link_codes(table: Table, columns: list[int]) -> tuple[Codes, list[str]]:
    """Each row's link, and the links' names."""
    if not columns:
        return np.zeros(len(table.rows), np.uint8), ["1"]
    codes, names = table.labels(columns[0])
    for at in columns[1:]:
        more, labels = table.labels(at)
        joined, pairs = pd.factorize(codes.astype(np.int64) * len(labels) + more)
        names = [f"{names[pair // len(labels)]}/{labels[pair % len(labels)]}" for pair in pairs.tolist()]
        codes = joined.astype(np.min_scalar_type(len(names)))
    return codes, [name or "(no name)" for name in names]


def named_links(table: Table, given: tuple[str, ...], timed: bool) -> list[int]:
    """The columns that the user names, or else those that name a device."""
    if given:
        return [] if given == ("none",) and "none" not in table.headers else [find_column(table, one) for one in given]
    passing = column_roles.passing_ids(table.headers) if timed else []
    for columns in column_roles.link_candidates(table.headers):
        if columns[0] in passing:
            continue
        # A column that is different in nearly every row numbers the rows, not the links.
        keys = set(zip(*map(table.sample, columns), strict=True))
        if len(keys) < 0.9 * len(table.sample(columns[0])) or len(link_codes(table, columns)[1]) <= len(table.rows) / 2:
            return columns
    return []


def spelt_alike(table: Table, at: int) -> Table:
    """For a column of directions: unlike a device's name, "dl" means the same as "DL"."""
    codes, names = table.labels(at)
    first: dict[str, str] = {}
    spellings = [first.setdefault(squash(name), name) for name in names]
    return table if len(first) == len(names) else table.with_cells(at, np.array(spellings)[codes].tolist())


def directions(table: Table, taken: set[int | None]) -> list[int]:
    """A column that tells downlink from uplink, in so many words or by their channels, if both are there."""
    for at, header in enumerate(table.headers):
        if at in taken:
            continue
        cells = {cell.casefold() for cell in table.sample(at)} - NO_VALUE
        flags = squash(header) in _DIRECTION_HEADINGS and cells <= {"0", "1", "true", "false", "d", "u", "tx", "rx"}
        if cells and (cells <= _DIRECTIONS or flags) and len(table.labels(at)[1]) > 1:
            return [at]
        if _CHANNEL.search(" ".join(cells)):
            names = [name.casefold() for name in table.labels(at)[1]]
            if len(names) <= _MOST_CHANNELS and sum(bool(_CHANNEL.search(name)) for name in names) > 1:
                return [at]
    return []


def _in_rounds(values: Codes, seconds: Floats, places: list[Ints]) -> bool:
    """Whether cells are measured together or by turns, as a scanner does it, and not as a phone wavers between them."""
    shared = np.diff(seconds) == 0
    if shared.mean() > 0.4 and pd.DataFrame({"at": seconds, "cell": values}).duplicated().mean() < 0.05:
        return True
    for clock in (seconds, np.arange(len(seconds))):
        on_time = [np.zeros(0, bool)]
        for own in (own for own in places if len(own) > 1):
            usual = np.median(steps := np.diff(clock[own]))
            on_time.append((np.abs(steps - usual) < usual / 4)[np.diff(own) > 1])
        if np.concatenate(on_time).mean() >= 0.8:
            return True
    return False


def _overlap(links: Codes, values: Codes, seconds: Floats, are_cells: bool = False) -> bool:
    """Whether, within a link, the values run side by side, where those of one moving device would take turns."""
    if links.any() or (np.diff(seconds) < 0).any():
        order = np.lexsort((seconds, links))
        values, seconds = (
            pd.factorize(links.astype(np.int64) * (int(values.max()) + 1) + values)[0][order],
            seconds[order],
        )
    runs = np.flatnonzero(values[1:] != values[:-1]) + 1
    distinct = np.count_nonzero(np.bincount(values))
    returns = len(runs) + 1 - distinct  # to a value, after rows of another
    if returns < 2 or distinct > len(values) / 2:
        return False
    if returns > 0.2 * len(values) and not are_cells:
        return True
    order = np.argsort(values, kind="stable")
    places = np.split(order, np.flatnonzero(np.diff(values[order])) + 1)
    if are_cells:
        return _in_rounds(values, seconds, places)
    # A device that leaves a cell and comes back leaves a hole in that cell's samples. A neighbour leaves none.
    unbroken = 0
    for own in places:
        steps = np.diff(seconds[own])
        if len(interrupted := steps[np.diff(own) > 1]):
            unbroken += int((interrupted <= 1.5 * np.median(steps[:: len(steps) // 10_000 + 1])).sum())
    return bool(unbroken > 0.75 * returns)


def concurrent(table: Table, named: list[int], seconds: Floats | None, taken: set[int | None]) -> list[int]:
    """Further columns that name links: ids whose values overlap in time, and whatever tells apart rows of one time."""
    devices = [at for columns in column_roles.link_candidates(table.headers) for at in columns]
    ids = [at for at in dict.fromkeys([*column_roles.passing_ids(table.headers), *devices]) if at not in taken]
    clock = np.arange(len(table.rows), dtype=float) if seconds is None else held(seconds)
    found: list[int] = []
    for at in ids:
        values, names = table.labels(at)
        if len(names) < 2:
            continue
        links, header = link_codes(table, named + found)[0], quote(table.headers[at])
        reported = np.array([name.casefold() not in NO_VALUE for name in names])[values]
        is_node = column_roles.spaced(table.headers[at]) == "node"  # beside a cell's id, that of its base station
        are_cells = any(map(column_roles.names_cells, table.headers if is_node else [table.headers[at]]))
        if reported.any() and _overlap(links[reported], values[reported], clock[reported], are_cells):
            found.append(at)
            table.warnings.append(
                f"{table.name}: the values of {header} overlap in time, so they are different links. "
                "If not, give --link-column."
            )
        elif not named + found:
            table.warnings.append(
                f"{table.name}: the values of {header} follow one another, as for one device that changes cells. "
                f"If each is a link, give --link-column {header}."
            )
    return found + _unnamed_id(table, named + found, clock, {*taken, *ids})


def _unnamed_id(table: Table, named: list[int], clock: Floats, taken: set[int | None]) -> list[int]:
    """A column of unknown name may be an id or a state, so it names links only if it tells apart rows of one time."""
    free = [
        at
        for at, header in enumerate(table.headers)
        if at not in taken and not (column_roles.quality(header) or column_roles.is_counter(header))
    ]
    if not free:
        return []
    head = table.only(np.arange(len(table.rows)) < _HEAD_ROWS)
    frame = pd.DataFrame({"time": clock[:_HEAD_ROWS], "link": link_codes(head, named)[0]})
    repeating = frame.duplicated().mean() >= 0.4
    most_labels = min(1.5 * frame.value_counts().max(), len(frame) / 2)
    doubts = []
    for at in free:
        (codes, labels), header = head.labels(at), quote(table.headers[at])
        if repeating and len(labels) <= most_labels and frame.assign(other=codes).duplicated().mean() < 0.02:
            table.warnings.append(
                f"{table.name}: {header} tells apart rows of the same time, so it was taken to name links. "
                "If not, give --link-column."
            )
            return [at]
        words = [label for label in labels if label.casefold() not in NO_VALUE and not is_numeric(label)]
        if not named and len(words) > 1 and _overlap(frame["link"].to_numpy(), codes, clock[:_HEAD_ROWS]):
            doubts.append(
                f"{table.name}: the values of {header} alternate. If each is a link, give --link-column {header}."
            )
    table.warnings += doubts
    return []
