"""What a table format is: a test of a file's bytes, and a reader."""

from collections.abc import Callable
from typing import NamedTuple

from netalloc.files.reading import Source
from netalloc.files.tables.body import Body
from netalloc.files.tables.header import Known, Layout
from netalloc.files.tables.table import Dialect


class Contents(NamedTuple):
    """A file's header and rows, as text."""

    layout: Layout
    body: Body
    form: str  # follows "Read as"
    delimiter: str = ""
    decimal: str | None = None  # where the format fixes the mark, whatever the user says


class Format(NamedTuple):
    """`read` may add warnings to its last argument. It gives None if it finds no header, or raises an InputError."""

    recognises: Callable[[bytes], bool]
    read: Callable[[Source, Known, Dialect, list[str]], Contents | None]
