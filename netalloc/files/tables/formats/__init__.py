"""One library call for each format, chosen by the file's suffix. A format imports its library only when it reads.

cells       what every format gives, and the header among the first rows
text        CSV, and text with other separators
workbooks   .xlsx, .xls and .ods
documents   JSON, GeoJSON, KML, Parquet, and the XML of TS 32.435
arrays      NumPy and MATLAB files
"""

from netalloc.files.reading import Source, parsing
from netalloc.files.tables.formats import arrays, documents, text, workbooks
from netalloc.files.tables.formats.cells import Cells, Known
from netalloc.files.tables.options import Options

_READERS = {
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), workbooks.read_workbook),
    **dict.fromkeys((".json", ".jsonl", ".ndjson", ".geojson"), documents.read_json),
    **dict.fromkeys((".kml", ".kmz"), documents.read_kml),
    **dict.fromkeys((".parquet", ".pq"), documents.read_parquet),
    **dict.fromkeys(arrays.SUFFIXES, arrays.read_arrays),
    ".xml": documents.read_measurements,
}


def is_text(source: Source) -> bool:
    return source.suffix not in _READERS


def read_cells(source: Source, options: Options, known: Known) -> Cells:
    with parsing(source):
        return _READERS.get(source.suffix, text.read_text)(source, options, known)
