"""A file's matrix of gains, as linear power in the order [slot, receiver, transmitter]."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.quantities import squash
from netalloc.files.reading import Source
from netalloc.files.tables.formats.arrays import arrays_in
from netalloc.files.tables.header import is_value
from netalloc.files.tables.numbers import doubtful_marks, read_numbers
from netalloc.files.tables.read import read_table
from netalloc.files.tables.table import Dialect, Table
from netalloc.model.series import MOST_GAIN
from netalloc.radio.rate import from_db

AXES = ("slot", "receiver", "transmitter")
_UNITS: dict[str, Callable[[Floats], Floats]] = {
    "linear": np.asarray,
    "amplitude": np.square,
    "db": from_db,
    "loss": lambda loss_db: from_db(-loss_db),
}
_AXIS_WORDS = {"rx": "receiver", "tx": "transmitter", "t": "slot", "time": "slot"} | {axis: axis for axis in AXES}
# The first that fits.
_UNIT_HEADINGS = {"loss": "loss|^pl(db)?$", "db": "db$", "linear": "squared|sq$|2$", "amplitude": "amplitude|magnitude"}
_TRANSMITTER, _RECEIVER = re.compile(r"(tx|transmitter)(?![a-z])", re.I), re.compile(r"(rx|receiver)(?![a-z])", re.I)
_END = re.compile(rf"^(?:{_TRANSMITTER.pattern}|{_RECEIVER.pattern})[\W_]*", re.I)


class Matrix(NamedTuple):
    gain: Floats  # K×K, or T×K×K
    names: tuple[str, ...] = ()


def read_matrix(source: Source, dialect: Dialect, unit: str | None, axes: str | None, doubts: list[str]) -> Matrix:
    unit, order = unit and unit.casefold(), _order(axes)
    if unit is not None and unit not in _UNITS:
        raise InputError(f"{source.name}: {quote(unit)} is not a unit of gains. {choices(unit, _UNITS)}")
    if (arrays := arrays_in(source)) is not None:
        found = Matrix(_in_order(source.name, _picked(source.name, arrays, dialect.sheet), order))
    else:
        table = read_table(source, lambda heading: squash(heading) in _AXIS_WORDS, dialect)
        if table.problems or not len(table.rows):
            raise InputError(*table.problems or [f"{source.name}: there are no rows of gains."])
        doubts += table.warnings
        columns = {_AXIS_WORDS.get(squash(heading)): at for at, heading in enumerate(table.headers)}
        if columns.keys() >= {*AXES[1:]}:
            found = _listed(table, columns)
            unit = unit or _stated_unit(table, columns[None], doubts)
        else:
            found = _laid_out(table, order, doubts)
    return found._replace(gain=_linear(source.name, found.gain, unit, doubts))


def _order(axes: str | None) -> list[str]:
    order = [_AXIS_WORDS.get(word, word) for word in re.findall(r"\w+", (axes or "").casefold())]
    if axes is not None and sorted(order) not in (sorted(AXES), sorted(AXES[1:])):
        raise InputError(f"axes: {quote(axes)} must name the file's axes in order, as in {','.join(AXES)}.")
    return order


def _stated_unit(table: Table, at: int, doubts: list[str]) -> str | None:
    unit = next((unit for unit, words in _UNIT_HEADINGS.items() if re.search(words, squash(table.headers[at]))), None)
    if unit:
        doubts.append(f"{table.at(None, at)}: by its heading, the unit is {quote(unit)}. If not, give --unit.")
    return unit


def _picked(name: str, arrays: dict[str, Floats], wanted: str | None) -> Floats:
    matrices = [key for key, one in arrays.items() if one.dtype.kind in "iufc" and one.ndim > 1 and all(one.shape)]
    if not matrices:
        raise InputError(f"{name}: it holds no matrix of numbers. Pickled objects are never loaded.")
    if wanted and wanted not in matrices:
        raise InputError(f"{name}: there is no matrix {quote(wanted)}. {choices(wanted, matrices)}")
    if not wanted and len(matrices) > 1:
        raise InputError(f"{name}: it holds the matrices {listing(matrices)}. Pick one as the `sheet`.")
    if not isinstance(array := arrays[wanted or matrices[0]], np.ndarray):
        raise InputError(f"{name}: the matrix is sparse. Save full(matrix) instead.")
    return array


def _in_order(name: str, array: Floats, order: list[str]) -> Floats:
    """NumPy's users put the slots first and MATLAB's last, which the shape tells unless it is a cube."""
    if array.ndim == 3 and not order and len(set(array.shape)) == 1:
        raise InputError(
            f"{name}: the shape {array.shape} does not tell which axis is time. Give --axes {','.join(AXES)}."
        )
    if not order:
        order = [*AXES[1:], "slot"] if array.ndim == 3 and array.shape[0] == array.shape[1] else [*AXES[-array.ndim :]]
    if len(order) == array.ndim:
        turned = array.transpose([order.index(axis) for axis in AXES if axis in order])
        if turned.shape[-1] == turned.shape[-2]:
            return turned
    raise InputError(
        f"{name}: the gains have the shape {array.shape}, which is not {' × '.join(order)} with as many receivers as "
        "transmitters. Save K×K or T×K×K, or give --axes."
    )


def _numbers(table: Table, at: int) -> Floats:
    found = read_numbers(table, at)
    problems = found.problems + doubtful_marks(table, at)
    if found.units:
        problems.append(f"{table.at(None, at)}: write plain numbers, without {listing(found.units)}, and give --unit.")
    if not problems and (empty := np.isnan(found.values)).any():
        problems.append(f"{table.at(empty.argmax(), at)}: there is no number. Give every pair a gain.")
    if problems:
        raise InputError(*problems)
    return found.values


def _counts(cells: list[str]) -> bool:
    """Whether they are 0, 1, 2... or 1, 2, 3..., as pandas and spreadsheets number rows and columns."""
    return any(cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1))


def _rows_transmit(corner: str, rows: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether the labels say so. A corner that names both ends names that of the rows first."""
    return bool(
        _TRANSMITTER.match(corner)
        or (rows and all(map(_TRANSMITTER.match, rows)))
        or all(map(_RECEIVER.match, columns))
    )


def _column_order(name: str, rows: Sequence[str], columns: Sequence[str]) -> list[int]:
    """That of the rows, where both name the same links. Rx 2 and Tx 2 are the ends of one."""
    if set(rows) != set(columns):
        rows, columns = ([_END.sub("", label) for label in labels] for labels in (rows, columns))
    if sorted(rows) == sorted(set(columns)) == sorted(columns):
        return [*map(columns.index, rows)]
    if len(rows) == len(columns) and any(row != own and row in columns for row, own in zip(rows, columns, strict=True)):
        raise InputError(f"{name}: the rows are {listing(rows)} and the columns {listing(columns)}. Label them alike.")
    return [*range(len(columns))]


def _labels(table: Table) -> tuple[Table, list[str], bool]:
    """The rows of gains, their headings, and whether the first column labels them. Labels may be numbers."""
    first, width, headers = table.text(0).to_pylist(), len(table.headers), table.headers
    worded, top = not any(map(is_value, first)), [table.text(at)[0].as_py() for at in range(width)]
    corner = not is_value(top[0])
    is_numbering = len(first) == width + (not corner) and _counts(top[corner:])
    if table.headless and (is_numbering or (corner and set(top[1:]) == set(first[1:]))):
        table, first, headers = table.take(np.arange(1, len(first))), first[1:], top
    is_square = len(first) == width - 1
    return table, headers, worded or (is_square and (_counts(first) or set(first) == set(headers[1:])))


def _laid_out(table: Table, order: list[str], doubts: list[str]) -> Matrix:
    """A row for each receiver, with or without labels. The matrices of several slots stand one below the other."""
    table, headers, labelled = _labels(table)
    first = table.text(0).to_pylist() if labelled else []
    names, columns = tuple(dict.fromkeys(first)), headers[labelled:]
    if names and first != [*names] * (len(first) // len(names)):
        raise InputError(f"{table.name}: each slot must have the rows {listing(names)}, in that order.")
    if not columns:
        raise InputError(f"{table.name}: it holds no matrix of numbers.")
    array = np.stack([_numbers(table, labelled + at) for at in _column_order(table.name, names, columns)], axis=1)
    if _rows_transmit(headers[0] if labelled else "", names, columns):
        order = order or ["transmitter", "receiver"]
        if order.index("receiver") < order.index("transmitter"):
            doubts.append(f"{table.name}: by its labels the rows are transmitters, but --axes has them as receivers.")
    if order[:1] == ["slot"] and len(array) % len(columns) == 0:
        array = array.reshape(-1, len(columns), len(columns))
    is_named = len(names) == len(columns) and not _counts([*names])
    return Matrix(_in_order(table.name, array, order), names if is_named else ())


def _listed(table: Table, columns: dict[str | None, int]) -> Matrix:
    """A row for each gain, beside its receiver, its transmitter and perhaps its slot."""
    if None not in columns or len(table.headers) != len(columns):
        raise InputError(f"{table.name}: beside the receiver, transmitter and slot there must be one column, of gains.")
    ends = [table.text(columns[end]).to_pandas() for end in AXES[1:]]
    names = ends[0].unique().tolist()
    if all(name.isdecimal() for name in names):  # so that lists by link are in the order of the numbers
        names.sort(key=int)
    receiver, transmitter = map(pd.Index(names).get_indexer, ends)
    if (transmitter < 0).any():
        place = table.at((transmitter < 0).argmax(), columns["transmitter"])
        raise InputError(f"{place}: no receiver has this name. Give the two ends of a link the same.")
    slot = np.unique(_numbers(table, columns["slot"]), return_inverse=True)[1] if "slot" in columns else 0 * receiver
    shape = (int(slot.max()) + 1, len(names), len(names))
    places = np.ravel_multi_index((slot, receiver, transmitter), shape)
    if not len(np.unique(places)) == len(places) == np.prod(shape):
        raise InputError(f"{table.name}: each pair of its {len(names):,} links must have one row in each slot.")
    gain = _numbers(table, columns[None])[np.argsort(places)].reshape(shape)
    return Matrix(gain if "slot" in columns else gain[0], tuple(names))


def _linear(name: str, values: Floats, unit: str | None, doubts: list[str]) -> Floats:
    if np.iscomplexobj(values):
        if unit not in (None, "amplitude"):
            raise InputError(f"{name}: the gains are complex, and so amplitudes. Leave out the unit.")
        values, unit = np.abs(values.astype(complex)), "amplitude"
        doubts.append(f"{name}: it is complex, so its squared magnitude is the gain.")
    with np.errstate(over="ignore"):
        gain = np.asarray(_UNITS[unit or "linear"](values.astype(float)))
    if (bad := ~((gain >= 0) & (gain <= MOST_GAIN))).any():
        at = tuple(np.argwhere(bad)[0].tolist())
        place = ", ".join(f"{axis} {index + 1}" for axis, index in zip(AXES[-len(at) :], at, strict=True))
        why = "A linear gain is not negative. For dB, give --unit db" if gain[at] < 0 else "That is no gain"
        raise InputError(f"{name}, {place}: it is {values[at]:g}. {why}.")
    if unit in (None, "db", "loss") and gain.min() > 10:
        remedy = "For gains in dB, give --unit db" if unit == "loss" else "For path losses in dB, give --unit loss"
        doubts.append(f"{name}: every gain is above 10, and was read as {unit or 'linear'}. {remedy}.")
    return gain
