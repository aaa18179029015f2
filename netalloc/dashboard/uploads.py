"""The one uploader: its files, and the options for reading them."""

from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from netalloc.dashboard.form import Form, Named
from netalloc.dashboard.inputs import File, Files, Inputs
from netalloc.dashboard.plans.sources import OPTIONS, joined, opened
from netalloc.dashboard.text import inert
from netalloc.errors import InputError, printable, quote
from netalloc.files.inspection import kind_of
from netalloc.files.scenarios.load import is_toml
from netalloc.files.tables.reader import Reader

_FORMATS = "CSV, a workbook, Parquet, JSON lines, NumPy or MATLAB."
_BELONGS = {
    "sites": "a site list, which the Network page takes",
    "trace": "a drive's log, which the Links page takes",
    **dict.fromkeys(("load", "price"), "a load or a price. The Network page has a place for each"),
    **dict.fromkeys(("counters", "meters", "cells"), "counters, meters or their cells, which the Counters page takes"),
}


class _Held(NamedTuple):
    """An upload that would replace what is in hand, and does not look meant to. It waits until the next change."""

    files: Files
    why: str
    inputs: Inputs


def files_in(form: Form, slot: str) -> Files:
    held = form.desk.inputs.get(slot)
    return held if isinstance(held, tuple) else ()


def _doubt(held: Files, files: Files, kinds: Collection[str], is_unread: bool) -> str:
    if files[1:] or is_toml((new := files[0]).name) or new.name in dict(held):
        return ""
    kind = "links"
    with suppress(InputError):
        if (kind := kind_of(opened(new), Reader([]))) in _BELONGS and kind not in kinds:
            return f"{quote(new.name)} looks like {_BELONGS[kind]}."
    if (is_unread or kind == "links") and (toml := next(filter(is_toml, dict(held)), None)):
        return f"{quote(new.name)} would replace {quote(toml)}, which does not name it. To join it, use the name there."
    return ""


def _free(uploaded: list[Any]) -> None:
    """Streamlit would keep its copy until the visitor leaves."""
    context = get_script_run_ctx(suppress_warning=True)
    if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        for file in uploaded:
            remove(context.session_id, file.file_id)


def uploader(
    form: Form,
    slot: str,
    label: str,
    help: str,
    kinds: Collection[str] = (),
    is_unread: bool = False,
    formats: str = _FORMATS,
) -> None:
    """With `kinds`, it takes a file of one of those, with the others that it names."""
    desk, turn = form.desk, form.scratch.setdefault(f"{slot} turn", 0)
    widget = form.widget((slot, str(turn)))

    def take(value: Any) -> None:
        if uploaded := value if isinstance(value, list) else list(filter(None, [value])):
            new = {PureWindowsPath(file.name).name: file.getvalue() for file in uploaded}
            files, held = tuple(map(File._make, new.items())), files_in(form, slot)
            files = joined(held, files) if kinds else files
            why = _doubt(held, files, kinds, is_unread) if kinds else ""
            form.scratch[f"{slot} held"] = why and _Held(files, why, desk.inputs)
            desk.set(slot, desk.inputs.get(slot) if why else files)
            form.scratch[f"{slot} turn"] += 1  # a new, empty uploader, so that the same file can be given again
            form.forget(widget)
            _free(uploaded)

    form.watch(widget, [] if kinds else None, take)
    st.file_uploader(label, key=widget, accept_multiple_files=bool(kinds), help=f"{help} {formats}".strip())
    form.labels[slot] = label
    form.names.setdefault(slot, Named(label, lambda files: ", ".join(dict(files)), "none"))


def source(form: Form, examples: list[str], label: str) -> None:
    """The examples beside a page's main uploader. Both set one input, whose default is the first example."""
    held, widget = form.desk.inputs.get("source", examples[0]), form.widget("example")

    def take(name: str | None) -> None:
        if name:
            form.desk.set("source", None if name == examples[0] else name)

    form.tie(widget, None if isinstance(held, tuple) else held, take)
    st.selectbox("Example", examples, key=widget, placeholder="Your upload")
    form.names["source"] = Named(label, lambda one: one if isinstance(one, str) else ", ".join(dict(one)), examples[0])


def _reading(form: Form, slot: str) -> None:
    with st.container(horizontal=True):
        form.text(f"{slot}.sheet", "Sheet", help="Or the array of a NumPy or MATLAB file.")
        form.text(f"{slot}.encoding", "Encoding", help="Such as cp1251.")
        form.choice(f"{slot}.decimal", "Decimal mark", {".": "Point", ",": "Comma"})
        form.choice(f"{slot}.dates", "Dates", ("day-first", "month-first", "year-first"))
    with st.container(horizontal=True):
        form.text(f"{slot}.where", "Where", "all rows", "COLUMN=VALUE, with ; between several.")
        form.text(f"{slot}.rename", "Rename", "nothing", "OLD=NEW, with ; between several.")
        form.text(
            f"{slot}.missing", "No value", "the usual marks", "Cells that stand for none, with ; between several."
        )


def mapping(form: Form) -> None:
    """One for all the page's uploads."""
    with form.expander("Mapping", "mapping", "mapping" in form.desk.inputs):
        about = "A TOML file that says how each kind of file is read. `netalloc inspect --write-mapping` starts one."
        uploader(form, "mapping", "Mapping", about, formats="")
        _held_files(form, "mapping")


def _held_files(form: Form, slot: str) -> None:
    files = files_in(form, slot)
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        for file in files:
            rest = tuple(one for one in files if one is not file)
            st.button(
                inert(printable(file.name)),
                key=form.widget((slot, "remove", file.name)),
                icon=":material/close:",
                help="Remove this file",
                on_click=form.desk.set,
                args=(slot, rest),
            )


def uploaded(form: Form, slot: str, is_at_fault: bool, more: Callable[[], None] | None = None) -> None:
    """What an uploader holds. `more` draws the options that are this file's alone."""
    desk, files, held = form.desk, files_in(form, slot), form.scratch.get(f"{slot} held")
    if held and held.inputs is desk.inputs:
        st.warning(inert(f"{held.why} Nothing was changed."), icon=":material/pause_circle:")
        st.button("Use it here anyway", key=form.widget((slot, "anyway")), on_click=desk.set, args=(slot, held.files))
    if not files:
        return
    _held_files(form, slot)
    is_set = any(f"{slot}.{name}" in desk.inputs for name in OPTIONS)
    with form.expander("Reading options", slot, is_set or is_at_fault):
        if more:
            more()
        _reading(form, slot)
