"""A file's bytes, from the disk or from an upload, unzipped and of bounded size; and its text."""

import gzip
import io
import os
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from netalloc.errors import InputError, quote

MOST_BYTES = 2**31


class Source(NamedTuple):
    name: str
    data: bytes
    beside: "Callable[[str], Source]"  # opens a file that this one names
    own: Mapping[str, Any] | None = None  # options for reading it, over what was said for all files

    @property
    def suffix(self) -> str:
        """In lower case, and without a .gz."""
        return Path(self.name.lower().removesuffix(".gz")).suffix


PathLike = str | os.PathLike[str]
Files = PathLike | Source | Sequence[PathLike | Source]  # one file, several, or a folder


def too_large(name: str, what: str = "is", most_bytes: int = MOST_BYTES) -> InputError:
    return InputError(f"{name}: the file {what} over {most_bytes / 2**20:,.0f} MB, the limit. Split or shorten it.")


def from_path(path: PathLike | Source) -> Source:
    if isinstance(path, Source):
        return path
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if path.stat().st_size > MOST_BYTES:
            raise too_large(str(path))
        with path.open("rb") as file:
            data = file.read() if path.is_file() else _bounded(file, str(path), "is", MOST_BYTES)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error}).") from None
    return Source(
        name=str(path),
        data=_unzipped(str(path), data, MOST_BYTES),
        beside=lambda name: from_path(path.parent / name.replace("\\", "/")),
    )


def opened(files: Files) -> list[Source]:
    """A folder stands for the files in it and in its folders, except for hidden ones."""
    sources = []
    for one in [files] if isinstance(files, str | os.PathLike | Source) else files:
        if isinstance(one, Source) or not os.path.isdir(one):  # noqa: PTH112 - Path.is_dir may raise
            sources.append(from_path(one))
        else:
            sources += [from_path(path) for path in sorted(Path(one).rglob("[!.]*")) if path.is_file()]
    if not sources:
        raise InputError(f"{files}: there is no file in it.")
    return sources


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


def _bounded(file: io.BufferedIOBase, name: str, what: str, most_bytes: int) -> bytes:
    buffer = io.BytesIO()
    while chunk := file.read(2**24):
        buffer.write(chunk)
        if buffer.tell() > most_bytes:
            raise too_large(name, what, most_bytes)
    return buffer.getvalue()


def _unzipped(name: str, data: bytes, most_bytes: int) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), name, "unzips to", most_bytes)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged or cut short ({error}).") from None


def open_zip(source: Source) -> zipfile.ZipFile:
    """What is in it takes many times its size once it is parsed, so less is allowed than of a plain file."""
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if sum(part.file_size for part in archive.infolist()) > MOST_BYTES // 2:
        raise too_large(source.name, "unzips to", MOST_BYTES // 2)
    return archive


@contextmanager
def parsing(source: Source) -> Iterator[None]:
    """Libraries raise whatever their parsers do, and warn of things that do not bear on the values."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{source.name}: it cannot be read as its suffix says ({error}). Check the suffix, or save it as CSV."
        ) from None


def as_utf8(source: Source, encoding: str | None) -> bytes:
    """Its text, which is in UTF-8, UTF-16 or Windows-1252 unless the user names another `encoding`."""
    if encoding:
        try:
            data = source.data.decode(encoding).removeprefix("\ufeff").encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{source.name}: it cannot be read as {quote(encoding)} ({error}).") from None
    elif source.data.isascii():
        data = source.data
    else:
        from charset_normalizer import from_bytes

        found = from_bytes(source.data, cp_isolation=["utf_8", "utf_16", "utf_32", "cp1252"], threshold=10)
        data = str(min(found, key=lambda one: one.encoding != "utf_8", default="\0")).encode()  # valid UTF-8 wins
    if b"\0" in data:
        raise InputError(f"{source.name}: this is not text in UTF-8. Check its suffix, unzip it, or give --encoding.")
    return data.rstrip(b"\x1a")
