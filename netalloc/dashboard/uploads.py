"""Streamlit keeps every upload until its visitor leaves, even once its uploader is gone. This frees those."""

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile


def free_dropped() -> None:
    """Free the files that an uploader held when the page was last drawn, and that none holds now."""
    values = (one for value in st.session_state.values() for one in (value if isinstance(value, list) else [value]))
    held = {value.file_id for value in values if isinstance(value, UploadedFile)}
    context = get_script_run_ctx()
    if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        for file_id in st.session_state.get("held-files", held) - held:
            remove(context.session_id, file_id)
    st.session_state["held-files"] = held
