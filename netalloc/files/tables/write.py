"""Values as cells, and tables as CSV."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from netalloc.files.tables.escaping import guard
from netalloc.threads import each, slices


def table_csv(frame: pd.DataFrame) -> str:
    """CSV in which a spreadsheet takes no text for a formula."""
    frame = frame.rename(columns=lambda name: guard(str(name)))
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).map(lambda cell: guard(cell) if isinstance(cell, str) else cell)
    return frame.to_csv(index=False, lineterminator="\n")


def long_csv(frame: pd.DataFrame) -> bytes:
    """As `table_csv`, for millions of rows. Text must be in categorical columns, so that each name is guarded once."""
    names = {name: frame[name].cat.rename_categories(guard) for name in frame.select_dtypes("category").columns}
    table = pa.Table.from_pandas(frame.assign(**names), preserve_index=False)

    def lines(rows: slice) -> Any:
        sink = pa.BufferOutputStream()
        pyarrow.csv.write_csv(table[rows], sink, pyarrow.csv.WriteOptions(include_header=False, batch_size=2**13))
        return sink.getvalue()

    return b"".join([table_csv(frame[:0]).encode(), *each(lines, slices(len(table), 2**17))])


def cell_text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return "|".join(map(cell_text, value))
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return str(value).lower() if isinstance(value, bool) else "" if value is None else str(value)
