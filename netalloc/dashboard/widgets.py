"""Small pieces of the page. Users' text goes only into elements that render no Markdown."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from netalloc.dashboard.jobs import Job
from netalloc.errors import MOST_SHOWN, printable
from netalloc.report.charts.style import Chart
from netalloc.report.words import Figure

MOST_ROWS = 2000
FIT_WIDTH = {"type": "fit-x", "contains": "padding"}
# Messages name the command line's options. On the page, these controls stand for them.
CONTROLS = {
    "column": "Quality column",
    "link-column": "Link columns",
    "unit": "It holds",
    "zeros": "Exact zeros",
    "noise-floor": "Noise floor",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "sheet": "Sheet",
    "rename": "Rename",
    "slot": "Slot length",
    "time-zone": "Time zone",
    "load-column": "Load column",
    "load-time-column": "Load's times",
    "price-column": "Price column",
    "price-time-column": "Price's times",
    "price-unit": "Price's unit",
}
_OPTION = re.compile(rf"(?<=[ (])--({'|'.join(CONTROLS)})(?![\w-])")


def _controls(text: str) -> str:
    text = re.sub(r"' --(?:rename|where) '", "; ", text)  # one field takes them all
    return _OPTION.sub(lambda option: f"“{CONTROLS[option[1]]}”", text)


def lines(texts: Iterable[str]) -> None:
    if text := "\n".join(f"• {printable(one)}" for one in list(texts)[:MOST_SHOWN]):
        st.text(_controls(text))


def problems(title: str, found: Sequence[str]) -> None:
    st.error(title, icon=":material/error:")
    with st.container(height=240 if len(found) > 5 else "content", border=False):
        lines(found)


def inert(text: str) -> str:
    """For a metric, which renders Markdown. Word joiners also keep it from finding links and emoji."""
    return re.sub(r"(?<!\d)[.,]|[!-$&-*:-@\[-`{-~]", lambda mark: f"\u2060\\{mark[0]}\u2060", printable(text))


def tiles(figures: Sequence[Figure], helps: Sequence[str | None] | None = None) -> None:
    with st.container(horizontal=True, key="tiles"):
        for figure, explanation in zip(figures, helps or [None] * len(figures), strict=True):
            with st.container(border=True, width="stretch", height="stretch", gap=None):
                st.metric(figure.label, inert(figure.value), help=explanation)
                st.caption(inert(_controls(figure.detail)))


def chart(title: str, drawing: Chart, caption: str = "") -> None:
    st.markdown(f"##### {title}")
    st.altair_chart(
        drawing.properties(autosize=FIT_WIDTH),
        width="stretch",
        height="content",
    )
    if caption:
        st.caption(caption)


def table(frame: pd.DataFrame, rows: int | None = None) -> None:
    right: Any = {
        name: st.column_config.TextColumn(alignment="right")
        for name in frame.columns[1:]
        if name not in ("Status", "Constraints", "Policy")
    }
    st.dataframe(frame, hide_index=True, column_config=right)
    if rows and rows > len(frame):
        st.caption(f"The first {len(frame):,} of {rows:,}. Downloads has them all.")


def follow(job: Job[Any], key: str) -> None:
    """For a job whose value the page has not shown: its progress, or why there is none."""

    @st.fragment(run_every=0.5)
    def progress() -> None:
        if not job.running:
            st.rerun()
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.progress(min(job.share, 1.0), inert(job.task))
            st.button("Cancel", key=f"cancel-{key}", on_click=job.cancel)

    if job.problems:
        problems("This could not be run.", job.problems)
    elif job.cancelled:
        st.info("Cancelled.", icon=":material/cancel:")
    else:
        progress()
