"""Values as cells, and tables as CSV."""

from typing import Any

import pandas as pd

from netalloc.files.tables.escaping import guard


def table_csv(frame: pd.DataFrame) -> str:
    """CSV in which a spreadsheet takes no text for a formula."""
    frame = frame.rename(columns=lambda name: guard(str(name)))
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).map(lambda cell: guard(cell) if isinstance(cell, str) else cell)
    return frame.to_csv(index=False, lineterminator="\n")


def cell_text(value: Any) -> str:
    if isinstance(value, tuple):
        return "|".join(map(cell_text, value))
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return str(value).lower() if isinstance(value, bool) else "" if value is None else str(value)
