"""What the dashboard lets go of, and whom it will not serve."""

from types import SimpleNamespace

import pytest
from streamlit import runtime
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.testing.v1 import AppTest

from netalloc.dashboard.jobs import Job
from tests.dashboard.visitor import Visitor
from tests.helpers import ROOT


@pytest.mark.parametrize(
    ("connected", "steps"),
    [("++++++", 6), ("+-----", 3), ("+--+--", 6)],
    ids=["stays", "leaves", "comes back"],
)
def test_a_job_stops_once_its_visitor_has_gone(monkeypatch, connected, steps):
    done = []
    server = SimpleNamespace(is_active_session=lambda _: connected[len(done)] == "+")
    monkeypatch.setattr(runtime.Runtime, "_instance", server)
    monkeypatch.setattr("netalloc.dashboard.presence.time", SimpleNamespace(monotonic=lambda: 6.0 * len(done)))

    def work(progress):
        for step in connected:
            progress("Working", 0.5)
            done.append(step)
        return []

    job = Job(work)
    job.wait(60)
    assert (len(done), job.cancelled) == (steps, steps < len(connected))


def test_streamlit_keeps_no_copy_of_an_upload(brisk, monkeypatch):
    freed = []
    monkeypatch.setattr(MemoryUploadedFileManager, "remove_file", lambda _, session, file: freed.append(file))
    page = Visitor().upload({"first.csv": "path_loss_db\n90\n"}).upload({"second.csv": "path_loss_db\n90\n"})
    assert (len(set(freed)), page.files) == (2, ["second.csv"])


@pytest.mark.parametrize(("address", "served"), [(None, False), ("127.0.0.1", True)])
def test_nobody_is_served_where_the_loopback_setting_was_lost(brisk, monkeypatch, address, served):
    options = {"server.address": address, "global.appTest": False}
    monkeypatch.setattr("netalloc.dashboard.page.config", SimpleNamespace(get_option=options.get))
    page = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).run()
    assert not page.exception
    assert bool(page.file_uploader) == served
    assert any("netalloc dashboard" in error.value for error in page.error) != served
