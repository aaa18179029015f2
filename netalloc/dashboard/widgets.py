"""Small pieces of a page. Users' text is made inert, or goes into elements that render no Markdown."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from netalloc.dashboard.form import Form
from netalloc.dashboard.text import inert
from netalloc.errors import MOST_SHOWN
from netalloc.files.writing import Writer
from netalloc.report.charts.style import Chart
from netalloc.report.words import Figure

Panel = tuple[str, Chart] | tuple[str, Chart, str]  # with its title, and a caption
MOST_ROWS = 2000
_WHOLE_ROWS = 24  # more scroll
FIT_WIDTH = {"type": "fit-x", "contains": "padding"}
_WORDY = (
    "Status",
    "Constraints",
    "Policy",
    "What it does",
    "That is",
    "Site",
    "Cell",
    "Kind",
    "Power model",
    "Sending",
)


def lines(form: Form, texts: Iterable[str]) -> None:
    if text := "\n".join(f"• {form.worded(one)}" for one in list(dict.fromkeys(filter(None, texts)))[:MOST_SHOWN]):
        st.text(text)


def tiles(form: Form, key: str, figures: Sequence[Figure], helps: Sequence[str | None] | None = None) -> None:
    with st.container(horizontal=True, key=f"tiles-{key}"):
        for figure, explanation in zip(figures, helps or [None] * len(figures), strict=True):
            with st.container(border=True, width="stretch", height="stretch", gap=None):
                st.metric(inert(figure.label), inert(figure.value), help=explanation)
                st.caption(inert(form.worded(figure.detail)))


def chart(title: str, drawing: Chart, caption: str = "") -> None:
    if title:
        st.markdown(f"##### {title}")
    st.altair_chart(drawing.properties(autosize=FIT_WIDTH), width="stretch", height="content")
    if caption:
        st.caption(inert(caption))


def side_by_side(*panels: Panel) -> None:
    cells = (cell for _ in panels for cell in st.columns(min(len(panels), 2), gap="large"))
    for panel in panels:
        with next(cells):
            chart(*panel)


def table(frame: pd.DataFrame, rows: int | None = None) -> None:
    right: Any = {
        name: st.column_config.TextColumn(alignment="right") for name in frame.columns[1:] if name not in _WORDY
    }
    st.dataframe(frame, hide_index=True, column_config=right, height="content" if len(frame) <= _WHOLE_ROWS else "auto")
    if rows and rows > len(frame):
        st.caption(f"The first {len(frame):,} of {rows:,}. Downloads has them all.")


def views(form: Form, key: str, shown: Mapping[str, Callable[[], None]]) -> None:
    """A row of names, and the view that is chosen. The others are not drawn."""
    chosen = form.scratch.get(key) if form.scratch.get(key) in shown else next(iter(shown))
    form.tie(form.widget(key), chosen, lambda name: form.scratch.update({key: name}))
    st.segmented_control("View", list(shown), key=form.widget(key), required=True, label_visibility="collapsed")
    shown[str(chosen)]()


def downloads(form: Form, key: str, files: Mapping[str, Writer]) -> None:
    """By their names."""
    with st.container(horizontal=True):
        for name, make in files.items():
            st.download_button(
                name, make, name, key=form.widget((key, name)), on_click="ignore", icon=":material/download:"
            )
