"""The formats that a table may come in, a module each. `base` says what one is.

A file is known by its bytes, not by its name. A format imports its library only when it reads.
"""

from netalloc.files.tables.formats.arrays import MAT, NPY, NPZ
from netalloc.files.tables.formats.base import Format
from netalloc.files.tables.formats.json_lines import JSON_LINES
from netalloc.files.tables.formats.maps import GEOJSON, KML
from netalloc.files.tables.formats.ods import ODS
from netalloc.files.tables.formats.parquet import PARQUET
from netalloc.files.tables.formats.text import TEXT
from netalloc.files.tables.formats.xls import XLS
from netalloc.files.tables.formats.xlsx import XLSX

# The first that recognises a file reads it. XLSX takes any zip file, and TEXT anything at all.
FORMATS = [PARQUET, NPY, NPZ, MAT, ODS, KML, XLSX, XLS, GEOJSON, JSON_LINES, TEXT]


def format_of(data: bytes) -> Format:
    return next(one for one in FORMATS if one.recognises(data))
