"""Arrays saved by NumPy or MATLAB. Nothing is unpickled."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from netalloc.errors import InputError, choices, quote
from netalloc.files.reading import Source, open_zip, parsing
from netalloc.files.tables.formats.cells import Cells, Known, as_text
from netalloc.files.tables.options import Options
from netalloc.files.tables.table import Strings

SUFFIXES = (".npy", ".npz", ".mat")
AS_GAINS = "For the gains between links, use `netalloc run FILE --gains`."


def _named(variables: Mapping[str, Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """The arrays, with those inside structures."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, dict):
            yield from _named(value)
        elif isinstance(value, np.ndarray) and value.size > 1:
            yield name, value


def arrays_in(source: Source) -> dict[str, NDArray[Any]]:
    with parsing(source):
        if source.suffix == ".mat":
            from scipy.io import loadmat

            return dict(_named(loadmat(io.BytesIO(source.data), simplify_cells=True)))  # type: ignore[arg-type]
        if source.suffix == ".npz":
            open_zip(source)
        loaded = np.load(io.BytesIO(source.data), allow_pickle=False)
        return dict(_named(loaded if source.suffix == ".npz" else {"array": loaded}))


def _text(values: NDArray[Any]) -> Strings:
    if values.dtype.kind == "c":  # an amplitude
        return as_text(f"{abs(value) ** 2} linear" for value in values.tolist())
    if values.dtype.kind == "m":
        return as_text(f"{value} s" for value in values / np.timedelta64(1, "s"))
    return pa.chunked_array([pa.array(values.astype(str) if values.dtype.kind in "MSO" else values).cast(pa.string())])


def read_arrays(source: Source, options: Options, known: Known) -> Cells:
    """The named array or the largest, and the vectors that are as long. A matrix has a row for each slot and link."""
    arrays = arrays_in(source)
    name, _, along = (options.sheet or "").partition(":")
    name = name or max(arrays, key=lambda one: arrays[one].size)
    if name not in arrays:
        raise InputError(f"{source.name}: there is no array {quote(name)}. {choices(name, arrays)}")
    values = arrays.pop(name).squeeze()
    if values.ndim > 1 and (values.ndim > 2 or along not in ("rows", "columns")):
        raise InputError(
            f"{source.name}: {quote(name)} has the shape {values.shape}. Say where its slots are, with "
            f"--sheet {name}:rows or --sheet {name}:columns. {AS_GAINS}"
        )
    by_link = np.atleast_2d(values.T if along == "rows" else values)
    links, slots = by_link.shape
    columns = {key: np.tile(array.ravel(), links) for key, array in arrays.items() if array.size == slots}
    columns[name] = by_link.ravel()
    if links > 1:
        columns["link"] = np.repeat(np.arange(links) + 1, slots)
    return Cells(list(columns), list(map(_text, columns.values())), np.arange(links * slots) + 1)
