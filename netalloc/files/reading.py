"""A file's bytes, from the disk or from an upload, unzipped and of bounded size."""

import gzip
import io
import os
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from netalloc.errors import InputError, quote

MOST_BYTES = 2**30


class Source(NamedTuple):
    name: str
    data: bytes
    beside: "Callable[[str], Source]"  # opens a file that this one names
    own: Mapping[str, Any] | None = None  # fields of a Dialect, over what was said for all files


PathLike = str | os.PathLike[str]


def too_large(name: str, what: str = "is", most_bytes: int = MOST_BYTES) -> InputError:
    return InputError(f"{name}: the file {what} over {most_bytes / 2**20:,.0f} MB, the limit. Split or shorten it.")


def from_path(path: PathLike | Source, most_bytes: int | None = None) -> Source:
    if isinstance(path, Source):
        return path
    path, most_bytes = Path(path), most_bytes or MOST_BYTES
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if (size := path.stat().st_size) > most_bytes:
            raise too_large(str(path), "is", most_bytes)
        with path.open("rb") as file:
            data = file.read() if size else _bounded(file, str(path), "is", most_bytes)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error}).") from None
    return Source(
        name=str(path),
        data=_unzipped(str(path), data, most_bytes),
        beside=lambda name: from_path(path.parent / name.replace("\\", "/")),
    )


def from_uploads(name: str, uploads: Mapping[str, bytes], most_bytes: int = MOST_BYTES) -> Source:
    """An upload may name other uploads, and never reaches the disk."""
    key = name if name in uploads else PureWindowsPath(name).name
    if key not in uploads:
        raise InputError(f"{quote(key)} was not uploaded. Upload it too.")
    return Source(
        name=key,
        data=_unzipped(key, uploads[key], most_bytes),
        beside=lambda other: from_uploads(other, uploads, most_bytes),
    )


def _bounded(file: io.BufferedIOBase, name: str, what: str, most_bytes: int, again: bool = False) -> bytes:
    """If the file can be read `again`, a large one is measured before it is kept."""
    buffer, size = io.BytesIO(), 0
    while chunk := file.read(2**24):
        if (size := size + len(chunk)) > most_bytes:
            raise too_large(name, what, most_bytes)
        if not again or size <= MOST_BYTES // 4:
            buffer.write(chunk)
    if size > buffer.tell():
        file.seek(buffer.tell())
        buffer.writelines(iter(lambda: file.read(2**24), b""))
    return buffer.getvalue()


def _unzipped(name: str, data: bytes, most_bytes: int) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), name, "unzips to", most_bytes, again=True)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged or cut short ({error}).") from None
