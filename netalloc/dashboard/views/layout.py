"""The map."""

import streamlit as st

from netalloc.dashboard.visit import Visit
from netalloc.dashboard.widgets import FIT_WIDTH
from netalloc.report.charts import layout
from netalloc.result import Result


def drawing(result: Result, height: int, view: str) -> None:
    """Each view has its own control, for a shared one would be drawn afresh and keep its old value."""
    if layout.has_cells(result):
        by = st.segmented_control(
            "Colour by",
            list(layout.cell_figures(result)),
            default="Load",
            required=True,
            label_visibility="collapsed",
            key=f"colour-{view}",
        )
        chart = layout.cells(result, by, height)
    else:
        chart = layout.layout(result, height)
    st.container(key="map").altair_chart(chart.properties(autosize=FIT_WIDTH), width="stretch", height="content")
    st.caption(layout.caption(result))


def show(visit: Visit, result: Result) -> None:
    if layout.has_positions(result):
        drawing(result, 480, "map")
    else:
        st.info("These links have no positions. The examples city-cells and sensor-field do.", icon=":material/map:")
