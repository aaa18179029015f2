"""A few tables and notes as HTML, for a notebook. It has no style, and so takes the notebook's."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from netalloc.errors import printable


def view(title: str, tables: Iterable[pd.DataFrame], notes: Iterable[str], most_rows: int = 10) -> str:
    parts = [f"<p><b>{escape(printable(title))}</b></p>"]
    for table in tables:
        if len(table):
            parts.append(table.head(most_rows).map(printable).to_html(index=False, border=0, escape=True))
        if len(table) > most_rows:
            parts.append(f"<p>The first {most_rows} of {len(table):,} rows.</p>")
    items = "".join(f"<li>{escape(printable(note))}</li>" for note in notes if note)
    return f"<div>{''.join(parts)}<ul>{items}</ul></div>"
