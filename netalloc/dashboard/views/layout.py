"""The map."""

import streamlit as st

from netalloc.dashboard.widgets import FIT_WIDTH
from netalloc.report.charts import layout
from netalloc.result import Result

_HEIGHT = 480


def show(result: Result) -> None:
    if layout.has_cells(result):
        by = st.segmented_control(
            "Colour by",
            list(layout.cell_figures(result)),
            default="Load",
            required=True,
            label_visibility="collapsed",
        )
        chart = layout.cells(result, by, _HEIGHT)
    else:
        chart = layout.layout(result, _HEIGHT)
    st.container(key="map").altair_chart(chart.properties(autosize=FIT_WIDTH), width="stretch", height="content")
    st.caption(layout.caption(result))
