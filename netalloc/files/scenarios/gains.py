"""A scenario from a file of gains, as linear power in the order [slot, receiver, transmitter]."""

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netalloc.arrays import Floats
from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.quantities import squash
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.files.tables.formats.arrays import SUFFIXES, arrays_in
from netalloc.files.tables.formats.cells import is_value
from netalloc.files.tables.numbers import read_numbers
from netalloc.files.tables.options import MappingLike
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.table import Table
from netalloc.model import Scenario
from netalloc.model.city import in_order
from netalloc.model.matrix import named_gains
from netalloc.model.scenario import Objective
from netalloc.model.series import MOST_GAIN
from netalloc.radio.rate import from_db

AXES = ("slot", "receiver", "transmitter")
_UNITS: dict[str, Callable[[Floats], Floats]] = {
    "linear": np.asarray,
    "amplitude": np.square,
    "db": from_db,
    "loss": lambda loss_db: from_db(-loss_db),
}
_MOST_WEAKEST = {None: 10, "db": 1e4}  # by unit. If even the weakest gain is above it, the values are losses in dB
_AXIS_WORDS = {"rx": "receiver", "tx": "transmitter", "t": "slot", "time": "slot"}
_SENDS = r"(?i)(tx|transmitter)(?![a-z])"
_HEARS = r"(?i)(rx|receiver)(?![a-z])"
_END = r"(?i)^(tx|transmitter|rx|receiver)(?![a-z])[\W_]*"


class Matrix(NamedTuple):
    gain: Floats  # K×K, or T×K×K
    names: tuple[str, ...] = ()


def _in_order(name: str, array: Floats, axes: str | None) -> Floats:
    """NumPy's users put the slots first and MATLAB's last, which the shape tells unless it is a cube."""
    order = [_AXIS_WORDS.get(word, word) for word in re.findall(r"\w+", (axes or "").casefold())]
    if not order and (array.ndim == 2 or len(set(array.shape)) > 1):
        order = [*AXES[1:], "slot"] if array.ndim == 3 and array.shape[0] == array.shape[1] else [*AXES[-array.ndim :]]
    if len(order) == array.ndim and sorted(order) == sorted(AXES[-array.ndim :]):
        turned = array.transpose([order.index(axis) for axis in AXES if axis in order])
        if turned.shape[-1] == turned.shape[-2]:
            return turned
    raise InputError(
        f"{name}: the gains have the shape {array.shape}. They must be K×K or T×K×K, in an order that the shape tells "
        f"or that you give, as in --axes {','.join(AXES)}."
    )


def _listed(table: Table) -> tuple[Matrix, str | None]:
    """A row for each gain, beside its receiver, its transmitter and perhaps its slot. Also the unit of its heading."""
    if not (column := table.find("gain", "amplitude", "path_loss")):
        raise table.lacks("the gain", "gain")
    slots = table.find("slot")
    rows = pd.DataFrame({end: table.texts(table.find(end)) for end in AXES[1:]})
    rows["slot"] = read_numbers(table, slots)[0] if slots else 0
    rows["gain"], unit = read_numbers(table, column)
    names = sorted(set(rows["receiver"]), key=in_order)
    every = pd.MultiIndex.from_product([np.unique(rows["slot"]), names, names])
    if len(rows) != len(every) or rows.duplicated(AXES).any() or set(rows["transmitter"]) != set(names):
        raise InputError(f"{table.name}: each pair of its receivers, {listing(names)}, must have one row in each slot.")
    gain = rows.set_index(list(AXES))["gain"].reindex(every).to_numpy().reshape(-1, len(names), len(names))
    stated = {"amplitude": "amplitude", "path_loss": "loss"}.get(column.field, squash(unit))
    return Matrix(gain if slots else gain[0], tuple(names)), stated or None


def _square(table: Table, axes: str | None) -> Matrix:
    """A row for each receiver, unless the labels say otherwise. Several slots' matrices stand one below the other."""
    columns = table.columns
    across = table.headers
    top = [table.texts(column)[0] for column in columns]
    is_numbered = not top[0] or (top == list(map(str, range(len(top)))) and len(table.rows) == len(top) + 1)
    if across[0] == "column 1" and is_numbered:  # along the top, as pandas writes it
        across = top
        table = table.take(np.arange(1, len(table.rows)))
        columns = table.columns
    down = table.texts(columns[0])
    names: list[str] = []
    if not is_value(down[0]) or across[0] in ("", "Unnamed: 0") or columns[0].field:
        names = list(dict.fromkeys(down))
        if re.match(_SENDS, across[0]) or re.match(_SENDS, down[0]) or re.match(_HEARS, across[1]):
            axes = axes or "transmitter,receiver"
        rows, labels = ([re.sub(_END, "", label) for label in own] for own in (names, across[1:]))
        labels = rows if across[1] == "column 2" else labels
        if sorted(rows) != sorted(labels) or down != names * (len(down) // len(names)):
            raise InputError(f"{table.name}: its rows are {listing(down)}. Label its columns and each slot alike.")
        columns = [columns[1 + labels.index(label)] for label in rows]
    array = np.array([read_numbers(table, column)[0] for column in columns]).T
    if axes and axes.count(",") == 2 and len(array) % len(columns) == 0:
        array = array.reshape(-1, len(columns), len(columns))
    return Matrix(_in_order(table.name, array, axes), () if "".join(names).isdecimal() else tuple(names))


def _array(source: Source, wanted: str | None) -> Floats:
    arrays = arrays_in(source)
    matrices = [key for key, one in arrays.items() if one.dtype.kind in "iufc" and one.ndim > 1]
    if wanted not in matrices and (wanted or len(matrices) != 1):
        raise InputError(f"{source.name}: its matrices are {listing(matrices) or 'none'}. Pick one with --sheet.")
    return arrays[wanted or matrices[0]]


def read_matrix(reader: Reader, source: Source, **keys: Any) -> Matrix:
    options = reader.options("gains", source, **keys)
    unit = options.unit and options.unit.casefold()
    if source.suffix in SUFFIXES:
        found = Matrix(_in_order(source.name, _array(source, options.sheet), options.axes))
    elif (table := reader.table(source, "gains", **keys)).all("receiver") and table.all("transmitter"):
        found, stated = _listed(table)
        unit = unit or stated
    else:
        found = _square(table, options.axes)
    values = found.gain
    if np.iscomplexobj(values) and unit in (None, "amplitude"):
        values = np.abs(values)
        unit = "amplitude"
    if np.iscomplexobj(values) or unit not in (None, *_UNITS):
        raise InputError(f"{source.name}: {quote(unit)} is not a unit of these gains. {choices(str(unit), _UNITS)}")
    with np.errstate(over="ignore"):
        gain = _UNITS[unit or "linear"](values.astype(float))
    if (bad := ~((gain >= 0) & (gain <= MOST_GAIN))).any() or gain.min() > _MOST_WEAKEST.get(unit, np.inf):
        receiver, transmitter = np.argwhere(bad == bad.any())[0, -2:] + 1
        raise InputError(
            f"{source.name}, receiver {receiver}, transmitter {transmitter}: {values.flat[bad.argmax()]:g} is no "
            f"likely gain, as {unit or 'linear'}. Give every pair a number, and their unit with --unit db, loss, "
            "amplitude or linear."
        )
    return found._replace(gain=gain)


def load_gains(
    path: PathLike | Source,
    noise_w: ArrayLike | None = None,
    max_power_w: ArrayLike = 0.2,
    bandwidth_hz: float = 1e6,
    target_bps: ArrayLike | None = None,
    fading: str | None = None,
    objective: Objective = "energy",
    *,
    unit: str | None = None,
    axes: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    mapping: MappingLike = None,
) -> Scenario:
    """`from_gains` on the matrix in a .npy, .npz or .mat file, or in a table.

    `unit` is "linear" power by default, or "amplitude", "db", or "loss" for path loss in dB. Complex values are
    amplitudes. `axes` gives their order, as in "slot,transmitter,receiver". By default receivers come before
    transmitters, and the shape tells whether slots are first or last. `sheet` picks one of several arrays.
    `mapping` is as for `load_scenario`.
    """
    source = from_path(path)
    reader = Reader(["gains"], mapping, encoding=encoding, decimal=decimal, sheet=sheet, unit=unit, axes=axes)
    gain, names = read_matrix(reader, source)
    if noise_w is None:
        reader.warnings.append(f"{source.name}: no noise was given, so it is thermal, with a noise figure of 7 dB.")
    scenario = named_gains(gain, names, noise_w, max_power_w, bandwidth_hz, target_bps, fading, objective)
    return scenario.model_copy(update={"name": PurePath(source.name).name, "warnings": tuple(reader.warnings)})
