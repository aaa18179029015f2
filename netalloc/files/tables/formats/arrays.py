"""Arrays saved by NumPy or MATLAB, as a table with a row for each slot. Nothing is unpickled."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.reading import MOST_BYTES, Source, too_large
from netalloc.files.tables.body import Body, Strings
from netalloc.files.tables.formats.base import Contents, Format, check_size, open_zip, parsing, zipped_names
from netalloc.files.tables.header import Known, named_layout
from netalloc.files.tables.table import Dialect
from netalloc.model.scenario import MOST_LINKS

Array = NDArray[Any]
AS_GAINS = "For the gains between links, use `netalloc run FILE --gains`."
_MATLAB_INTEGERS, _MATLAB_MATRIX, _MATLAB_COMPRESSED = 5, 14, 15  # types of element
_MATLAB_SPARSE = 5  # a class of matrix


def _plain_array(name: str, file: IO[bytes], size: int) -> Array | None:
    """None for an array of objects, which only unpickling could give."""
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
    if dtype.hasobject:
        return None
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise ValueError("it is cut short")
    check_size(name, math.prod(shape))
    file.seek(0)
    return np.asarray(np.lib.format.read_array(file, allow_pickle=False))


def _npy(source: Source) -> Mapping[str, Any]:
    return {"array": _plain_array(source.name, io.BytesIO(source.data), len(source.data))}


def _npz(source: Source) -> Mapping[str, Any]:
    archive = open_zip(source)
    return {
        part.filename.removesuffix(".npy"): _plain_array(source.name, archive.open(part), part.file_size)
        for part in archive.infolist()
    }


def _check_variables(name: str, data: memoryview, order: str, room: int) -> int:
    """SciPy makes room for whatever a MATLAB file claims to hold, so that is checked first. Returns the room left."""
    while len(data) >= 8:
        kind, length = struct.unpack_from(order + "II", data)
        length = 0 if kind >> 16 else length  # a small element lies within its tag
        body, data = data[8 : 8 + length], data[8 + length + -length % 8 * (kind != _MATLAB_COMPRESSED) :]
        if kind == _MATLAB_COMPRESSED:
            size = 8 + struct.unpack_from(order + "II", zlib.decompressobj().decompress(body, 8))[1]
            if (room := room - size) < 0:
                raise too_large(name, "unpacks to")
            room = _check_variables(name, memoryview(zlib.decompressobj().decompress(body, size)), order, room)
        elif kind == _MATLAB_MATRIX and length:
            flags, _, tag, size = struct.unpack_from(order + "IIII", body, 8)
            if tag == _MATLAB_INTEGERS and flags % 256 != _MATLAB_SPARSE:
                cells = math.prod(struct.unpack_from(f"{order}{size // 4}I", body, 24))
                check_size(name, cells)
                if cells > len(body):
                    raise ValueError("it is cut short")
            room = _check_variables(name, body, order, room)
    return room


def _mat(source: Source) -> Mapping[str, Any]:
    from scipy.io import loadmat

    data = source.data
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source.name}: MATLAB's format 7.3 is not read. Save it with save(name, '-v7').")
    _check_variables(source.name, memoryview(data)[128:], "<" if data[126:128] == b"IM" else ">", MOST_BYTES)
    variables = loadmat(io.BytesIO(data), simplify_cells=True)  # type: ignore[arg-type]
    return {name: value for name, value in variables.items() if not name.startswith("_")}


def _named(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    """The arrays of numbers, times or text, with those inside structures."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, dict):
            yield from _named(value, f"{prefix}{name}." if len(variables) > 1 else prefix)
        elif isinstance(value, np.ndarray) and value.size > 1:
            words = value.dtype.kind == "O" and all(isinstance(item, str) for item in value.flat)
            if words or value.dtype.kind in "biufcmMSU":
                yield prefix + name, np.squeeze(value.astype(str) if words else value)


def _text(values: Array) -> Strings:
    if values.dtype.kind == "m":
        values = np.where(np.isnat(values), "", np.char.add((values / np.timedelta64(1, "s")).astype(str), " s"))
    if values.dtype.kind == "c":
        values = np.abs(values.astype(complex)) ** 2
    values = values.astype(str if values.dtype.kind in "MSU" else values.dtype.newbyteorder("="))
    return pa.chunked_array([pa.array(values).cast(pa.string())])


def _likeliest(arrays: dict[str, Array], known: Known) -> str:
    """The largest array with a known name, or if that is a vector, such as of times, a matrix that goes with it."""
    name = max(arrays, key=lambda one: (known(one), arrays[one].size))
    matrices = [one for one, array in arrays.items() if array.ndim == 2 and arrays[name].size in array.shape]
    return max(matrices, key=lambda one: arrays[one].size, default=name)


def _slots(source: Source, name: str, arrays: dict[str, Array], along: str, known: Known, doubts: list[str]) -> int:
    """Which axis of an array is time: the one stated, else the one as long as a known vector, else the longer."""
    shape = arrays[name].shape
    if len(shape) > 2:
        raise InputError(
            f"{source.name}: {quote(name)} has the shape {shape}. Save it with one axis for slots and one for links. "
            + AS_GAINS
        )
    if along or len(shape) == 1:
        return len(shape) - 1 if along == "columns" else 0
    lengths = {
        len(array)
        for other, array in arrays.items()
        if array.ndim == 1 and array.dtype.kind in "iufmM" and known(other)
    }
    if shape[0] == shape[1] and shape[0] not in lengths:
        raise InputError(
            f"{source.name}: {quote(name)} is square. {AS_GAINS} If its rows are slots, give --sheet {name}:rows."
        )
    axis = int(np.argmax([(size in lengths, size) == max((n in lengths, n) for n in shape) for size in shape]))
    doubts.append(
        f"{source.name}: {quote(name)} was read as {shape[axis]:,} slots of {shape[1 - axis]:,} links. "
        f"If it is the other way round, give --sheet {name}:{'rows' if axis else 'columns'}."
    )
    return axis


def _read(
    form: str,
    load: Callable[[Source], Mapping[str, Any]],
    source: Source,
    known: Known,
    dialect: Dialect,
    doubts: list[str],
) -> Contents:
    """The named array, or the likeliest, and beside it the vectors that are as long: if named, the known ones."""
    with parsing(source, form):
        arrays = dict(_named(load(source)))
        if not arrays:
            raise InputError(f"{source.name}: it holds no array of numbers. Pickled objects are never loaded.")
        name, _, along = (dialect.sheet or "").partition(":")
        if (name and name not in arrays) or along not in ("", "rows", "columns"):
            raise InputError(f"{source.name}: there is no array {quote(dialect.sheet)}. {choices(name, arrays)}")
        is_named, name = bool(name), name or _likeliest(arrays, known)
        axis = _slots(source, name, arrays, along, known, doubts)
        slots = arrays[name].shape[axis]
        used = {
            one: array
            for one, array in arrays.items()
            if one == name or (array.shape == (slots,) and (known(one) or array.dtype.kind in "mM" or not is_named))
        }
        check_size(source.name, sum(array.size for array in used.values()))
        if arrays[name].size // slots > MOST_LINKS:
            raise InputError(f"{source.name}: {quote(name)} has over {MOST_LINKS:,} links, the limit.")
        if others := [one for one in arrays if one not in used]:
            doubts.append(f"{source.name}: read {listing(used)}. Give --sheet for {listing(others)}.")
        columns, subject = {}, None
        for one, array in used.items():
            heading = f"{one} time" if array.dtype.kind in "mM" and not known(one) else one
            if array.dtype.kind == "c":
                heading = f"{one} channel gain linear"
                doubts.append(f"{source.name}: {quote(one)} is complex, so its squared magnitude is the gain.")
            subject = heading if is_named and one == name else subject
            if array.ndim == 1:
                columns[heading] = _text(array)
            else:
                links = array if axis else array.T
                columns |= {f"{heading} {number}": _text(link) for number, link in enumerate(links, 1)}
    body = Body(columns=list(columns.values()), rows=np.arange(1, slots + 1), odd=[])
    return Contents(layout=named_layout(list(columns)), body=body, form=f"a {form}", decimal=".", subject=subject)


def _is_npz(data: bytes) -> bool:
    names = zipped_names(data)
    return bool(names) and all(name.endswith(".npy") for name in names)


NPY = Format(recognises=lambda data: data.startswith(b"\x93NUMPY"), read=partial(_read, "NumPy file", _npy))
NPZ = Format(recognises=_is_npz, read=partial(_read, "NumPy archive", _npz))
MAT = Format(
    recognises=lambda data: data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI"),
    read=partial(_read, "MATLAB file", _mat),
)


def arrays_in(source: Source) -> dict[str, Array] | None:
    """By name, in their own shapes. None for a file of another format."""
    for form, load in ((NPY, _npy), (NPZ, _npz), (MAT, _mat)):
        if form.recognises(source.data):
            with parsing(source, "file of arrays"):
                variables = load(source)  # an axis of length 1 is kept, for one slot is not a matrix of means
                return dict(_named(variables)) | {
                    key: one for key, one in variables.items() if getattr(one, "ndim", 0) > 1
                }
    return None
