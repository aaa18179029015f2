"""What can go wrong with a Dask cluster, tried on one that lives in this process."""

import logging
import threading

import dask
import pytest
from distributed import LocalCluster

from netalloc import InputError
from netalloc.studies import running
from netalloc.version import __version__


class Squares:
    runs = 300  # more than are sent at once

    def figures(self, index):
        return {"square": index**2}


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr("netalloc.studies.cluster._QUIET_S", 0.05)
    private = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0}
    private |= dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **private) as started:
        yield started


def finish(cluster, runs, progress=None, study=None):
    running.finish(study or Squares(), runs, runs.__setitem__, None, cluster.scheduler_address, progress)


def test_no_run_is_taken_from_a_worker_of_another_version_however_late(cluster, monkeypatch):
    cluster.scale(1)
    runs = {}
    with pytest.raises(InputError, match=rf"127.0.0.1.* has netalloc 0.0.1, and this machine has {__version__}"):
        finish(cluster, runs, lambda *_: monkeypatch.setattr("netalloc.version.__version__", "0.0.1"))
    assert 0 < len(runs) < Squares.runs


def test_a_scheduler_without_workers_says_so_and_waits_for_one(cluster, monkeypatch):
    said, runs, study = [], {}, Squares()
    study.runs = 3

    def answer(message):
        said.append(message)
        cluster.scale(1)

    monkeypatch.setattr(logging.getLogger("netalloc.studies.cluster"), "warning", answer)
    rescue = threading.Timer(60, answer, ["nothing"])  # so that silence fails, and does not hang
    rescue.start()
    try:
        finish(cluster, runs, study=study)
    finally:
        rescue.cancel()
    assert runs == {0: {"square": 0}, 1: {"square": 1}, 2: {"square": 4}}
    assert "has no workers" in said[0]


def test_a_lost_scheduler_is_one_line(cluster, monkeypatch, caplog):
    cluster.scale(1)
    runs = {}
    with pytest.raises(InputError, match=r"was lost\. Finished runs are kept"):
        finish(cluster, runs, lambda *_: len(runs) == 1 and cluster.sync(cluster.scheduler.close))
    monkeypatch.setitem(dask.config.get("distributed.comm.timeouts"), "connect", "10ms")  # for the cluster's closing
    assert runs
    assert not [record for record in caplog.records if record.name == "distributed.client"]
