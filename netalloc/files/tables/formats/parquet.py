"""Parquet files, as tables of text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.errors import InputError
from netalloc.files.reading import MOST_BYTES, Source, too_large
from netalloc.files.tables.body import Body
from netalloc.files.tables.formats.base import Contents, Format
from netalloc.files.tables.header import Known, Layout
from netalloc.files.tables.table import Dialect

_MOST_CELLS = 200_000_000


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data))
        meta = file.metadata
        size = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        if size > MOST_BYTES or meta.num_rows * meta.num_columns > _MOST_CELLS:
            raise too_large(source.name, "unpacks to")
        table = file.read()
        columns = [pc.fill_null(_as_text(column), "") for column in table.columns]
        header = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source.name}: not a readable Parquet table ({error}).") from None
    return Contents(
        layout=Layout(score=(), header=header, units=[""] * len(header), header_row=0, body_row=0),
        body=Body(columns=columns, rows=np.arange(1, len(table) + 1), odd=[]),
        form="Parquet",
        decimal=".",
    )


def _as_text(column: Any) -> Any:
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        return pc.binary_join(column.cast(pa.list_(pa.string())), "|")
    return column.cast(pa.string())


PARQUET = Format(recognises=lambda data: data.startswith(b"PAR1"), read=_read)
