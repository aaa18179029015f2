"""How a sweep ends: its results do not depend on its chart, and its workers do not outlive it."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from netalloc import sweep
from netalloc.studies import workers
from netalloc.studies.grid import Study
from tests.helpers import scenario


@pytest.fixture
def instant_runs(monkeypatch):
    monkeypatch.setattr(Study, "figures", lambda _, index: {"mean_power_w": index, "energy_j": index, "all_met": True})


def test_a_sweep_of_over_5000_points_has_its_results_and_a_chart(instant_runs, tmp_path, monkeypatch):
    monkeypatch.setattr("netalloc.studies.sweep._MOST_DRAWN", 50)
    sweep(scenario(), {"slots": range(1, 1668), "bands": [1, 2, 3]}, out=tmp_path, jobs=1)
    assert pd.read_csv(tmp_path / "means.csv")["energy_j"].tolist() == list(range(5001))
    assert "A sample of 50 of the 5,001 points" in (tmp_path / "chart.svg").read_text()


def test_a_chart_that_fails_loses_no_results(instant_runs, cli, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("out of ink")

    monkeypatch.setattr("vl_convert.vegalite_to_svg", fail)
    outcome = cli("sweep", "--vary", "slots=1,2", "--jobs", 1, "--out", "s")
    assert (outcome.code, len(pd.read_csv("s/results.csv"))) == (0, 2)
    assert "Warning: The results are complete, but chart.svg could not be made: out of ink" in outcome.err
    assert "could not be drawn" in Path("s/chart.svg").read_text()


def test_a_worker_ends_with_its_parent_where_getppid_cannot_tell(monkeypatch):
    endings = []
    with subprocess.Popen([sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE) as parent:
        monkeypatch.setattr(os, "getppid", lambda: parent.pid)  # as on Windows
        monkeypatch.setattr(os, "_exit", endings.append)

        def die_while_it_waits(_):
            assert not parent.stdin.closed, "it missed the death"
            parent.stdin.close()
            parent.wait()

        monkeypatch.setattr(workers, "time", SimpleNamespace(sleep=die_while_it_waits))
        workers._end_with(parent.pid)
        assert (endings, parent.returncode) == ([1], 0)
