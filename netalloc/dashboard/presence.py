"""Whether a visitor's page is still open."""

import time

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

_GRACE_S = 10.0  # a page that has lost its connection is back within this


class Presence:
    """Of the visitor for whom the page is being drawn. Any thread may ask it later."""

    def __init__(self) -> None:
        context = get_script_run_ctx(suppress_warning=True)
        self._server = runtime.get_instance() if runtime.exists() else None
        self._session_id = context.session_id if context else ""
        self._missed_at_s: float | None = None

    def gone(self) -> bool:
        if self._server is None or self._server.is_active_session(self._session_id):
            self._missed_at_s = None
            return False
        now_s = time.monotonic()
        since_s = self._missed_at_s = self._missed_at_s or now_s
        return now_s - since_s >= _GRACE_S
