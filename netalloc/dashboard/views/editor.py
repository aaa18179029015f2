"""The links, to edit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from netalloc.dashboard import widgets
from netalloc.dashboard.form import Form, Named
from netalloc.dashboard.inputs import Key
from netalloc.dashboard.plans import links
from netalloc.dashboard.plans.edits import Edits, edited_sheet, edits_in
from netalloc.dashboard.text import inert
from netalloc.errors import count, listing, printable, quote
from netalloc.files.scenarios import editable_sheet as sheet
from netalloc.files.scenarios.examples import DEFAULT, example_paths
from netalloc.model import Link, Scenario, SiteType
from netalloc.model.assumptions import described
from netalloc.model.schema import columns, words

_MOST_TOLD = 4
_UNTOUCHED: dict[str, Any] = {"edited_rows": {}, "added_rows": [], "deleted_rows": []}


@dataclass
class _Grid:
    """Streamlit's editor holds changes to the `frame` that it began with. It is begun again if they no longer fit."""

    widget: str
    scenario: Scenario
    fields: tuple[str, ...]
    frame: pd.DataFrame
    edits: Edits


def _take(form: Form, key: Key, grid: _Grid, changes: dict[str, Any]) -> None:
    frame = grid.frame.astype(object)
    for row, cells in changes["edited_rows"].items():
        frame.loc[int(row), list(cells)] = list(cells.values())
    frame = pd.concat([frame.drop(index=changes["deleted_rows"]), pd.DataFrame(changes["added_rows"])])
    grid.edits = edits_in(frame, grid.scenario, grid.edits.idle(grid.scenario))
    form.desk.set(key, grid.edits if any(grid.edits) else None)


def _grid(form: Form, key: Key, scenario: Scenario) -> _Grid:
    grid: _Grid | None = form.scratch.get("grid")
    edits, fields = form.desk.inputs.get(key, Edits()), form.scratch.get("fields", ())
    if not (
        grid
        and grid.widget in st.session_state
        and grid.scenario is scenario
        and (grid.fields, grid.edits) == (fields, edits)
    ):
        form.forget(grid.widget if grid else "")
        turn = form.scratch["grid turn"] = form.scratch.get("grid turn", 0) + 1
        grid = _Grid(form.widget(("links", str(turn))), scenario, fields, edited_sheet(scenario, edits, fields), edits)
        form.scratch["grid"] = grid
        form.watch(grid.widget, _UNTOUCHED, partial(_take, form, key, grid))
    return grid


def _column(field: str, site_types: Sequence[SiteType]) -> Any:
    explanation = columns(Link)[field].meaning
    if allowed := words(Link, field):
        return st.column_config.SelectboxColumn(
            options=["", *allowed, *(one.name for one in site_types if field in ("site_type", "radio_type"))],
            help=explanation,
        )
    wordy = columns(Link)[field].kind in ("text", "flag", "db list")
    return st.column_config.TextColumn(help=explanation, alignment="left" if wordy else "right", pinned=field == "link")


def _told(edits: Edits) -> str:
    parts = [
        f"{sheet.heading(field)} of {quote(name)} is {quote(text)}"
        for name, cells in edits.changed
        for field, text in cells
    ]
    parts += [f"{quote(name)} is removed" for name in edits.removed]
    parts += [f"{count(len(edits.added), 'link')} added"] * bool(edits.added)
    return ", ".join(parts[:_MOST_TOLD]) + f", and {len(parts) - _MOST_TOLD:,} more" * (len(parts) > _MOST_TOLD)


def in_force(form: Form, scenario: Scenario) -> None:
    """Outside the editor, which may be folded away while its edits override a control or a new upload."""
    desk, key = form.desk, form.desk.read(links.edits_key) or ""
    if edits := desk.inputs.get(key):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(inert(f"Your edits come before the file and the controls: {_told(edits)}."), icon=":material/edit:")
            st.button("Drop all edits", on_click=desk.set, args=(key, None))
        if names := [*dict((idle := edits.idle(scenario)).changed), *idle.removed]:
            widgets.lines(form, [f"Those of {listing(names)} are not in force, for no link is now called that."])
    if any(other != key and other[:2] == key[:2] for other in desk.inputs):
        widgets.lines(form, ["Edits that were made under other link columns are kept, and are not in force."])


def show(form: Form, scenario: Scenario) -> None:
    desk, key = form.desk, form.desk.read(links.edits_key) or ""
    grid, now = _grid(form, key, scenario), desk.read(links.edited) or scenario
    form.names[key] = Named("Edits", _told, "none")
    st.text(printable(" ".join(described(now))))
    shown = [field for field in sheet.FIELDS if sheet.heading(field) in grid.frame]
    config = {sheet.heading(field): _column(field, scenario.site_types) for field in shown} | {sheet.ORIGIN: None}
    st.data_editor(
        grid.frame, key=grid.widget, num_rows="dynamic", hide_index=True, column_config=config, placeholder=""
    )
    st.caption("Double-click a cell to edit it. It may carry its own unit, as in 23 dBm.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        form.tie(
            widget := form.widget("new column"), None, lambda name: form.scratch.update(fields=(*grid.fields, name))
        )
        others = [name for name in sheet.FIELDS if name not in shown]
        st.selectbox("Add a column", others, index=None, width=260, format_func=sheet.heading, key=widget)
        template = example_paths()[DEFAULT].read_bytes
        st.download_button("A template", template, "links.csv", on_click="ignore", icon=":material/download:")
    if now.events:
        st.markdown("##### Events")
        events = pd.DataFrame([event.given() for event in now.events[: widgets.MOST_ROWS]])
        st.dataframe(events, hide_index=True, placeholder="")
