"""What a table format is: a test of a file's bytes, and a reader."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from netalloc.errors import InputError
from netalloc.files.reading import MOST_BYTES, Source, too_large
from netalloc.files.tables.body import Body
from netalloc.files.tables.header import Known, Layout
from netalloc.files.tables.table import Dialect

MOST_CELLS = 200_000_000
ZIP = b"PK\x03\x04"


class Contents(NamedTuple):
    """A file's header and rows, as text."""

    layout: Layout
    body: Body
    form: str  # follows "Read as"
    delimiter: str = ""
    decimal: str | None = None  # where the format fixes the mark, whatever the user says
    subject: str | None = None  # the heading of the values, where the user has picked an array
    other_sheets: tuple[str, ...] = ()


class Format(NamedTuple):
    """`read` may add warnings to its last argument. It gives None if it finds no header, or raises an InputError."""

    recognises: Callable[[bytes], bool]
    read: Callable[[Source, Known, Dialect, list[str]], Contents | None]


@contextmanager
def parsing(source: Source, what: str, remedy: str = "Save it again, or as CSV.") -> Iterator[None]:
    """Libraries let through whatever their parsers raise, and warn of things that do not bear on the values."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{source.name}: not a readable {what} ({error}). {remedy}") from None


def check_size(name: str, cells: int, characters: int = 0, most_cells: int = MOST_CELLS) -> None:
    """For a format that can say much in few bytes, before its table is built."""
    if cells > most_cells:
        raise InputError(f"{name}: the table has over {most_cells:,} cells, the limit. Split or shorten it.")
    if characters > MOST_BYTES:
        raise too_large(name, "unpacks to")


def open_zip(source: Source, as_tree: bool = False) -> zipfile.ZipFile:
    """XML that is read `as_tree` takes many times its size, so less of it is allowed."""
    archive, most_bytes = zipfile.ZipFile(io.BytesIO(source.data)), MOST_BYTES // 4 if as_tree else MOST_BYTES
    if sum(part.file_size for part in archive.infolist()) > most_bytes:
        raise too_large(source.name, "unzips to", most_bytes)
    return archive


def zipped_names(data: bytes) -> list[str]:
    """Nothing, unless it is a sound zip file."""
    try:
        return zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(ZIP) else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        return []
