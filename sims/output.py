"""Where the scripts put their tables and figures."""

from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import altair as alt
import pandas as pd
import vl_convert

FOLDER = Path("out")


def rows(name: str, columns: Sequence[str], found: Iterable[Sequence[Any]]) -> None:
    """Prints a table as Markdown, each row as soon as it is found, and keeps it as CSV."""
    kept = []
    for row in chain([columns, ["---"] * len(columns)], found):
        cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
        kept.append(row)
    print()
    FOLDER.mkdir(exist_ok=True)
    pd.DataFrame(kept[2:], columns=list(columns)).to_csv(FOLDER / f"{name}.csv", index=False)


def table(name: str, frame: pd.DataFrame) -> None:
    rows(name, list(frame.columns), frame.astype(object).to_numpy().tolist())


def figure(name: str, chart: Any) -> None:
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.png").write_bytes(vl_convert.vegalite_to_png(chart.to_dict(), scale=1.5))
    print(f"Figure: {FOLDER / name}.png")


def lines(frame: pd.DataFrame, x: str, y: str, group: str, log: bool = True, dashed: str = "") -> Any:
    scale = alt.Scale(type="log" if log else "linear", zero=False, nice=not log, padding=12)
    ticks = alt.Axis(tickCount=5, labelOverlap=True)
    return (
        alt.Chart(frame, width=380, height=280)
        .mark_line(point=not dashed)
        .encode(
            alt.X(f"{x}:Q", scale=scale, axis=ticks),
            alt.Y(f"{y}:Q", scale=scale, axis=ticks),
            alt.Color(f"{group}:N", sort=None, legend=alt.Legend(labelLimit=300)),
            strokeDash=alt.condition(alt.datum[group] == dashed, alt.value([5, 5]), alt.value([1, 0])),
        )
    )
