"""Where a table's rows came from, in words that a result can keep."""

from pathlib import PurePath

from netalloc.errors import listing, quote
from netalloc.files.reading import Source
from netalloc.files.tables.table import Table


def origin(source: Source, table: Table) -> str:
    """The file, without its folder, and the values by which its rows were picked."""
    picks = [
        f"{quote(header)} is {listing(dict.fromkeys(table.text(table.headers.index(header)).to_pylist()), 20)}"
        for header in table.picked
    ]
    return quote(PurePath(source.name).name) + (f" (where {' and '.join(picks)})" if picks else "")
