"""The formats that a table may come in, a module each. `base` says what one is.

A file is known by its bytes, not by its name. A format imports its library only when it reads.
"""

from netalloc.files.tables.formats.base import Format
from netalloc.files.tables.formats.excel import OLD_EXCEL, XLSX
from netalloc.files.tables.formats.parquet import PARQUET
from netalloc.files.tables.formats.text import TEXT

# The first that recognises a file reads it. XLSX takes any zip file, and TEXT anything at all.
FORMATS = [PARQUET, XLSX, OLD_EXCEL, TEXT]


def format_of(data: bytes) -> Format:
    return next(one for one in FORMATS if one.recognises(data))
