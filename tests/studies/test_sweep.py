import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from netalloc import InputError, Policy, load_example, simulate, sweep
from netalloc.studies.grid import Study
from tests.helpers import link, scenario, wait_for

GRID = {"target_bps": ["x0.5", "x1"], "policy": ["virtual-queue", "neely-yu"], "V": [10, 30]}
SMALL = scenario(link(), link(bands=2)).with_settings(slots=500)


class Faulty(Policy):
    def decide(self):
        raise ZeroDivisionError("my own bug")


class Fatal(Policy):
    def decide(self):
        os._exit(1)


def heed_interrupts():
    """A shell starts background jobs with Ctrl-C ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_each_row_is_the_run_that_it_names():
    results = sweep(SMALL, GRID | {"max_power_dbm": [20]}, seeds=2, jobs=1)
    row = results.iloc[-1]
    assert (len(results), row["target_bps"], row["V"], row["max_power_dbm"], row["seed"]) == (16, "x1", 30, 20, 1)
    links = [one.replace(max_power_w=0.1) for one in SMALL.links]
    summary = simulate(SMALL.replace(links=links), seed=1, policy="neely-yu", options={"V": 30}).summary()
    for name in ("policy", "slots", "mean_power_w", "energy_j", "throughput_bps", "all_met"):
        assert row[name] == summary[name]
    assert results["throughput_bps"][0] == pytest.approx(2e6, rel=0.05)


def test_the_folder_holds_tables_means_and_a_chart(cli, write):
    path = write(
        "[run]\nslots = 300\n[[links]]\npl = 100\n[sweep]\nseeds = 3\nvary = { target_mbps = [1, 2] }", "study.toml"
    )
    assert cli("sweep", path, "--vary", "fading=none,rayleigh", "--out", "s", "--jobs", 1).code == 0
    results, means = pd.read_csv("s/results.csv"), pd.read_csv("s/means.csv")
    assert results["mean_power_w"].tolist() == pytest.approx(
        pd.read_parquet("s/results.parquet")["mean_power_w"].tolist()
    )
    last = results["mean_power_w"][-3:]
    assert means.iloc[-1][["mean_power_w", "mean_power_w_ci95"]].tolist() == pytest.approx(
        [last.mean(), 4.3027 * last.sem()], rel=1e-4
    )
    assert (len(results), len(means)) == (12, 4)
    assert Path("s/chart.svg").read_text().startswith("<svg")


def test_any_number_of_workers_gives_the_same_table():
    assert sweep(SMALL, GRID, seeds=2, jobs=3).equals(sweep(SMALL, GRID, seeds=2, jobs=1))


def test_a_failed_run_is_recorded_and_the_rest_go_on():
    results = sweep(SMALL, {"policy": [Faulty, Fatal, "full-power"], "noise_figure_db": [-1, 5]}, jobs=2)
    errors = results["error"].fillna("").tolist()
    assert ["at least 0" in error for error in errors] == [True, False] * 3
    assert ("my own bug" in errors[1], "worker died" in errors[3], errors[5]) == (True, True, "")
    assert results["mean_power_w"][5] == pytest.approx(0.4)


def test_only_what_is_left_is_done_and_another_study_is_refused(tmp_path, monkeypatch):
    whole, journal = sweep(SMALL, GRID, out=tmp_path, jobs=1), tmp_path / "runs.jsonl"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(True)[:6])[:-20])  # five runs, and part of one
    done, run = [], Study.figures
    monkeypatch.setattr(Study, "figures", lambda study, index: done.append(index) or run(study, index))
    assert sweep(SMALL, GRID, out=tmp_path, jobs=1).equals(whole)
    assert done == [5, 6, 7]
    for other, grid, seeds in (
        (SMALL, GRID, 2),
        (SMALL, {"slots": [5]}, 1),
        (SMALL.with_settings(seed=1), GRID, 1),
        (scenario(), GRID, 1),
    ):
        with pytest.raises(InputError, match="different study"):
            sweep(other, grid, seeds=seeds, out=tmp_path)


def test_a_killed_sweep_resumes_to_the_identical_table(cli):
    """It is stopped twice, by Ctrl-C and then outright."""
    arguments = ["sweep", "--vary", "target_bps=x0.5,x1", "--seeds", "30", "--slots", "20000", "--out"]
    journal, done = Path("killed/runs.jsonl"), [0]
    for stop in (signal.SIGINT, signal.SIGKILL):
        command = [sys.executable, "-m", "netalloc", *arguments, "killed", "--jobs", "2"]
        process = subprocess.Popen(command, preexec_fn=heed_interrupts)
        try:
            wait_for(lambda: journal.exists() and journal.read_text().count("\n") >= done[-1] + 3)
            assert "another sweep is at work" in cli(*arguments, "killed").err
        finally:
            process.send_signal(stop)
            process.wait(60)
        done.append(journal.read_text().count("\n"))
    assert done[-1] < 60
    assert cli(*arguments, "killed", "--jobs", 1).code == cli(*arguments, "whole", "--jobs", 1).code == 0
    assert Path("killed/results.csv").read_bytes() == Path("whole/results.csv").read_bytes()


def test_a_dask_cluster_survives_losing_a_worker(tmp_path):
    from distributed import LocalCluster

    network, grid, workers = load_example().with_settings(slots=30_000), {"target_bps": ["x0.5", "x1"]}, []
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

        def kill_one(_, share):
            if share >= 0.2 and workers[0].poll() is None:
                workers[0].kill()
                workers[0].wait()

        try:
            workers += [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            results = sweep(network, grid, seeds=20, scheduler=cluster.scheduler_address, progress=kill_one)
            assert len(cluster.scheduler.workers) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert results.equals(sweep(network, grid, seeds=20, jobs=1))
