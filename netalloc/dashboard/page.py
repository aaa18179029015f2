"""The dashboard: three pages, each with a desk of its own for each visitor. Nothing is kept anywhere else."""

from importlib import import_module
from pathlib import Path

import streamlit as st
from altair.utils.schemapi import disable_debug_mode
from streamlit import config

from netalloc.dashboard.form import Form

PAGES = ("Links", "Network", "Counters")
# Streamlit looks for its settings beside the script, without following a link, and listens before it runs the script.
_EXPOSED = (
    "Streamlit did not find netalloc's settings, as happens with a link to `app.py` or a copy of it, and is listening "
    "on every network. Stop it, and run `netalloc dashboard`. To serve others on purpose, give `--server.address`."
)


def show() -> None:
    disable_debug_mode()  # Altair would validate every part of every chart, twice
    st.set_page_config("netalloc", layout="wide")
    if not (config.get_option("server.address") or config.get_option("global.appTest")):  # a test has no server
        st.error(_EXPOSED, icon=":material/lock:")
        return
    st.html(Path(__file__).with_name("style.css"))
    forms: dict[str, Form] = st.session_state.setdefault("forms", {})
    for form in forms.values():
        form.take_changes()
    for name, tab in zip(PAGES, st.tabs(PAGES, key="page", on_change="rerun"), strict=True):
        # A page that was left keeps its controls, so that what is being typed in one still arrives.
        if tab.open or name in forms:
            form = forms.setdefault(name, Form(name))
            form.labels.clear()
            with tab:
                import_module(f"netalloc.dashboard.views.{name.lower()}").show(form, bool(tab.open))
