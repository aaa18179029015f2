"""Large gains are saved as a NumPy file beside the TOML."""

import hashlib
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from netalloc import (
    Gains,
    InputError,
    from_gains,
    load_result,
    load_scenario,
    save_result,
    save_scenario,
    simulate,
    sweep,
)
from netalloc.files.reading import from_uploads
from netalloc.studies import day_folder
from netalloc.studies.grid import Study
from tests.helpers import link, scenario


def gains(*shape, seed=0):
    return from_gains(np.random.default_rng(seed).exponential(1e-10, shape))


def mixed():
    """Links with a series, with means, with one row, and with no gains. They name different cells."""
    series = np.random.default_rng(0).exponential(1e-10, (6000, 2))
    heard = {
        "a": Gains(cells=("a", "b"), values=series),
        "b": Gains(cells=("c", "b", "a"), values=[0, 1e-9, 5e-324]),
        "c": Gains(cells=("c",), values=[[1e-9]]),
    }
    links = [link(link=name, channel="1", gains=one, path_loss_db=None) for name, one in heard.items()]
    return scenario(links[0], link(link="alone"), *links[1:])


@pytest.fixture
def saved(tmp_path):
    save_scenario(gains(2501, 2, 2), tmp_path / "a.toml")
    return tmp_path / "a.toml"


@pytest.mark.parametrize("make", [lambda: gains(2501, 2, 2), lambda: gains(101, 101), mixed])
def test_large_gains_come_back_exactly(make, tmp_path):
    original = make()
    path = tmp_path / "my.gains.toml"
    save_scenario(original, path)
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    assert (document["format"], document["stored_gains"]["file"]) == (3, "my.gains.gains.npy")
    assert path.stat().st_size < 20_000
    assert load_scenario(path) == original
    uploads = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert load_scenario(from_uploads(path.name, uploads)) == original


def test_small_gains_stay_in_the_toml(tmp_path):
    save_scenario(gains(2500, 2, 2), tmp_path / "a.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["a.toml"]
    assert (tmp_path / "a.toml").read_text(encoding="utf-8").startswith("format = 1")


@pytest.mark.parametrize("name", ["a.toml", "a.gains.npy"])
def test_neither_file_is_ever_replaced(name, write, tmp_path):
    write("mine", name)
    with pytest.raises(InputError, match=f"{name}: it exists already"):
        save_scenario(gains(101, 101), tmp_path / "a.toml")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_gains_that_are_missing_or_of_another_scenario_are_refused(saved, tmp_path):
    (tmp_path / "a.gains.npy").unlink()
    with pytest.raises(InputError, match=r"a\.gains\.npy: no such file"):
        load_scenario(saved)
    save_scenario(gains(2501, 2, 2, seed=1), tmp_path / "b.toml")
    (tmp_path / "b.gains.npy").rename(tmp_path / "a.gains.npy")
    with pytest.raises(InputError, match=r"a\.gains\.npy: it has changed since"):
        load_scenario(saved)


def edit(path, pattern, new):
    path.write_text(re.sub(pattern, new, path.read_text(encoding="utf-8"), count=1), encoding="utf-8")


@pytest.mark.parametrize(
    ("pattern", "new"),
    [("stop = 5002", "stop = 7"), ("cells = 0", "cells = 1"), ("start = 0", "start = 'a'"), ("file = ", "name = ")],
)
def test_a_wrong_edit_is_refused(pattern, new, saved):
    edit(saved, pattern, new)
    with pytest.raises(InputError, match="Undo the edit"):
        load_scenario(saved)


def test_nothing_is_unpickled(saved, tmp_path):
    np.save(tmp_path / "a.gains.npy", np.full(10_004, 1e-10, object))
    edit(saved, r"[0-9a-f]{64}", hashlib.sha256((tmp_path / "a.gains.npy").read_bytes()).hexdigest())
    with pytest.raises(InputError, match="allow_pickle=False"):
        load_scenario(saved)


def test_a_result_folder_opens_and_repeats_its_run(cli):
    result = simulate(gains(2501, 2, 2), 5, policy="full-power", best_fixed=False)
    save_result(result, "a")
    assert Path("a/scenario.gains.npy").exists()
    assert load_result("a").scenario.links == result.scenario.links
    again = cli("run", "a/scenario.toml", "--no-best-fixed", "--out", "a", "--json").json
    assert again["throughput_bps"] == result.throughput_bps


def test_a_sweep_resumes_only_with_the_same_gains(tmp_path, monkeypatch):
    monkeypatch.setattr("netalloc.studies.sweep._chart", lambda *_: "<svg/>")
    monkeypatch.setattr(Study, "figures", lambda *_: {"mean_power_w": 1, "all_met": True})
    first = sweep(gains(2501, 2, 2), out=tmp_path, jobs=1)
    assert (tmp_path / "study.gains.npy").exists()
    monkeypatch.delattr(Study, "figures")
    assert sweep(gains(2501, 2, 2), out=tmp_path, jobs=1).equals(first)
    with pytest.raises(InputError, match="a different study"):
        sweep(gains(2501, 2, 2, seed=1), out=tmp_path, jobs=1)


def test_a_day_resumes(tmp_path):
    for _ in range(2):
        with day_folder.opened(tmp_path, gains(2501, 2, 2), np.ones((24, 1)), {}):
            assert (tmp_path / "study.gains.npy").exists()
