"""Where the scripts put their tables and figures."""

from pathlib import Path
from typing import Any

import altair as alt
import pandas as pd
import vl_convert

FOLDER = Path("out")


def table(name: str, frame: pd.DataFrame) -> None:
    """Prints the table as Markdown, and keeps it as CSV."""
    FOLDER.mkdir(exist_ok=True)
    frame.to_csv(FOLDER / f"{name}.csv", index=False)
    rows = [list(frame.columns), ["---"] * frame.shape[1], *frame.astype(object).to_numpy().tolist()]
    for row in rows:
        print("| " + " | ".join(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print()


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
