"""Parquet files, as tables of text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.files.reading import MOST_BYTES, Source, too_large
from netalloc.files.tables.body import Body
from netalloc.files.tables.formats.base import MOST_CELLS, Contents, Format, parsing
from netalloc.files.tables.header import Known, named_layout
from netalloc.files.tables.table import Dialect


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents:
    import pyarrow.parquet

    with parsing(source, "Parquet table"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data))
        meta = file.metadata
        size = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        if size > MOST_BYTES or meta.num_rows * meta.num_columns > MOST_CELLS:
            raise too_large(source.name, "unpacks to")
        table = file.read()
        while any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        columns = [pc.fill_null(_as_text(column), "") for column in table.columns]
        header = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    return Contents(
        layout=named_layout(header),
        body=Body(columns=columns, rows=np.arange(1, len(table) + 1), odd=[]),
        form="Parquet",
        decimal=".",
    )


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
