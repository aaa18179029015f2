"""Parquet files, as tables of text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.files.reading import Source
from netalloc.files.tables.body import Body
from netalloc.files.tables.formats.base import Contents, Format, check_size, parsing
from netalloc.files.tables.header import Known, named_layout
from netalloc.files.tables.table import Dialect


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents:
    import pyarrow.parquet

    with parsing(source, "Parquet table"):
        meta = pyarrow.parquet.read_metadata(pa.BufferReader(source.data))
        size = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        check_size(source.name, meta.num_rows * meta.num_columns, size)
        # Text stays coded until its size is known, for one long value may stand in every row.
        worded = [
            one.path for one in map(meta.schema.column, range(meta.num_columns)) if one.physical_type == "BYTE_ARRAY"
        ]
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data), read_dictionary=worded).read()
        while any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        check_size(source.name, 0, sum(_characters(chunk) for column in table.columns for chunk in column.chunks))
        columns = [pc.fill_null(_as_text(column), "") for column in table.columns]
        header = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    return Contents(
        layout=named_layout(header),
        body=Body(columns=columns, rows=np.arange(1, len(table) + 1), odd=[]),
        form="Parquet",
        decimal=".",
    )


def _characters(chunk: Any) -> int:
    if pa.types.is_list(chunk.type) or pa.types.is_large_list(chunk.type):
        return _characters(chunk.values)
    if not pa.types.is_dictionary(chunk.type) or pa.types.is_primitive(chunk.type.value_type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _as_text(column: Any) -> Any:
    """A column that has no form as text is at fault only if it is used."""
    try:
        if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
            return pc.binary_join(column.cast(pa.list_(pa.string())), "|")
        if pa.types.is_duration(column.type):
            return pc.binary_join_element_wise(column.cast(pa.int64()).cast(pa.string()), column.type.unit, " ")
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.chunked_array([pa.repeat(f"#{str(column.type)[:30]}", len(column))])


PARQUET = Format(recognises=lambda data: data.startswith(b"PAR1"), read=_read)
