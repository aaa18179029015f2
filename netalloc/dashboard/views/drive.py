"""How a drive's log is read and replayed."""

import numpy as np
import pandas as pd
import streamlit as st

from netalloc.dashboard import uploads
from netalloc.dashboard.form import Form
from netalloc.dashboard.plans import links
from netalloc.errors import count, printable
from netalloc.files.tables.table import Table
from netalloc.files.traces.levels import MEASURES, UNIT_OPTIONS
from netalloc.files.traces.measurements import Measurements
from netalloc.report.charts.style import over_time

_HOLDS = ("SNR in dB", "Linear SNR", "Received power in dBm", "RSRP in dBm", "Path loss in dB", "Channel gain")


def radio(form: Form, no_target: str) -> None:
    form.text("target", "Target", no_target, "A rate. For a drive, it may be a share of the link's rate at full power.")
    form.text("bandwidth", "Bandwidth", links.USUAL["bandwidth"])
    form.text("max-power", "Peak power", links.USUAL["max-power"])
    form.text("noise-floor", "Noise floor", "from the bandwidth")


def _preview(table: Table, measured: Measurements | None) -> None:
    left, right = st.columns(2, gap="large")
    used = {measured.time_column, *measured.link_columns, measured.column} if measured else set()
    cells = {
        f"{printable(header)}{' ' * table.headers[:at].count(header)}": [
            printable(cell) for cell in table.columns[at].cells[:6].to_pylist()
        ]
        for at, header in sorted(enumerate(table.headers), key=lambda pair: pair[1] not in used)[:100]
    }
    left.dataframe(pd.DataFrame(cells), hide_index=True)
    if measured:
        values = next(iter(measured.series.values()))
        levels = np.concatenate(list(measured.series.values()))
        if len(shown := pd.Series(values).iloc[:: -(-len(values) // 1000) or 1]):
            lines, x_title = {"Trace": shown}, "Sample of the first link"
            drawing = over_time(shown.index + 1, lines, MEASURES[measured.measure][0], zero=False, x_title=x_title)
            right.altair_chart(drawing.properties(height=245), width="stretch")
        st.caption(
            f"{count(len(levels), 'row')}, {count(len(measured.series), 'link')}, {np.isnan(levels).sum():,} with no "
            f"report. Mean {np.nanmean(levels):.2f}, from {np.nanmin(levels):.1f} to {np.nanmax(levels):.1f}."
        )


def show(form: Form, is_at_fault: bool) -> None:
    table, measured = form.desk.read(links.plain_table), form.desk.read(links.measurements)
    headers = table.headers if table else []
    with st.container(horizontal=True):
        radio(form, links.USUAL["target"])
        form.number("repeat", "Repeat", 1, whole=True)
    is_set = any(key in form.desk.inputs for key in (*links.COLUMNS, "history"))
    with form.expander("Its columns, and history", "columns", is_at_fault or is_set):
        with st.container(horizontal=True):
            form.choice("column", "Quality column", headers)
            form.choice("unit", "It holds", dict(zip(UNIT_OPTIONS, _HOLDS, strict=True)))
            form.several("link-column", "Link columns", [*headers, "none"])
            form.choice("time-column", "Time column", [*headers, "none"])
            form.choice("zeros", "Exact zeros", ["keep", "missing"])
        if table:
            _preview(table, measured)
        uploads.uploader(form, "history", "History", "Earlier measurements of such a channel, for the first forecast.")
        uploads.uploaded(form, "history", is_at_fault and bool(measured))
