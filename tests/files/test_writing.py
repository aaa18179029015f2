"""Files that belong together are written together, or not at all."""

import itertools
import os
import shutil
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from netalloc import (
    InputError,
    day,
    fit,
    from_gains,
    load_result,
    load_scenario,
    save_result,
    shutdown,
    simulate,
    sweep,
)
from netalloc.files.results.counters import save_fit, save_shutdown
from netalloc.files.results.output import write_folder
from netalloc.files.scenarios.examples import copy_example
from netalloc.studies import day_folder
from netalloc.studies.grid import Study
from tests.helpers import ROOT, scenario, user


@pytest.fixture
def open_in_excel(monkeypatch):
    """The names of files that Windows would let nobody move or replace."""
    names = set()

    def refuse(source, target):
        if names & {source.name, target.name}:
            raise PermissionError(13, "Access is denied")
        os.replace(source, target)  # noqa: PTH105 - this stands in for Path.replace

    monkeypatch.setattr(Path, "replace", refuse)
    return names


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_file_that_is_open_elsewhere_leaves_the_folder_as_it_was(tmp_path, open_in_excel):
    names = ("first.csv", "added.csv", "last.csv")
    write_folder(tmp_path, names, {"first.csv": "old", "last.csv": "old"})
    before = contents(tmp_path)
    new = dict.fromkeys(names, "new")
    open_in_excel.add("last.csv")
    with pytest.raises(InputError, match=r"last\.csv: cannot be written.*such as Excel, close it"):
        write_folder(tmp_path, names, new)
    assert contents(tmp_path) == before
    open_in_excel.clear()
    write_folder(tmp_path, names, new)
    assert contents(tmp_path) == new | {".netalloc.json": (tmp_path / ".netalloc.json").read_text()}


def test_an_example_is_copied_with_its_tables_or_not_at_all(tmp_path, open_in_excel):
    open_in_excel.add("outage.events.csv")
    with pytest.raises(InputError, match="cannot be written"):
        copy_example("outage", tmp_path / "outage.toml")
    assert contents(tmp_path) == {}


@cache
def a_result(seed, slots_of_gains=20):
    gain = np.random.default_rng(seed).exponential(1e-10, (slots_of_gains, 2, 2))
    return simulate(from_gains(gain), 3, seed=seed, policy="full-power", best_fixed=False)


@cache
def a_fit():
    return fit()


@cache
def a_shutdown():
    return shutdown(ROOT / "tests/stored/format-3/sectors.csv")


@cache
def a_day():
    return day(scenario(user(fading="none")), slots=20, seeds=1, presets=False, baselines=False, jobs=1)


def shortened(found, tables, is_new):
    """The old and the new one differ in these tables."""
    rows = 1 if is_new else 0
    return replace(found, **{name: getattr(found, name).head(rows) for name in tables})


def write_result(folder, is_new):
    save_result(a_result(int(is_new)), folder)


def write_result_with_large_gains(folder, is_new):
    save_result(a_result(int(is_new), 2600), folder)


def write_fit(folder, is_new):
    save_fit(shortened(a_fit(), ("errors", "kinds", "units", "predictions"), is_new), folder, None)


def write_shutdown(folder, is_new):
    save_shutdown(shortened(a_shutdown(), ("cells", "sites", "over_time", "schedule"), is_new), folder, None)


def write_day(folder, is_new):
    """Only the old one has a week."""
    found = a_day()
    if is_new:
        day_folder.save(replace(found, hours=found.hours.head(3), unit="new"), folder)
    else:
        day_folder.save(replace(found, week=found.table), folder)


def write_sweep(folder, is_new):
    """The runs are kept, so the tables differ only as they would between two releases."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Study, "figures", lambda _, index: {"mean_power_w": index, "all_met": True})
        patch.setattr("netalloc.studies.sweep._chart", lambda *_: f"<svg>{is_new}</svg>")
        patch.setattr("netalloc.studies.sweep.table_csv", lambda table: table.to_csv(index=is_new))
        sweep(scenario(), {"slots": [1, 2]}, out=folder, jobs=1)


# With the file that a folder has only if it is whole.
KINDS = {
    write_result: "summary.json",
    write_result_with_large_gains: "summary.json",
    write_fit: "power-model.json",
    write_shutdown: "shutdown.json",
    write_day: "day.json",
    write_sweep: "results.csv",
}


@contextmanager
def at_each_step(before=lambda: None, after=lambda: None):
    """Calls these around each call that changes the disk."""

    def watched(function):
        def call(*arguments, **options):
            before()
            function(*arguments, **options)
            after()

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", watched(lambda _: None))
        patch.setattr(shutil, "copyfile", watched(shutil.copyfile))
        for name in ("replace", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        yield


class Fault:
    """Raises an error at the steps with these numbers."""

    def __init__(self, error, *steps):
        self.error = error
        self.steps = steps
        self.count = itertools.count()
        self.was_raised = False

    def __call__(self):
        if next(self.count) in self.steps:
            self.was_raised = True
            raise self.error


def stored(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def visible(files):
    return {name: content for name, content in files.items() if not name.startswith(".")}


def restored(files, folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def old_and_new(write, tmp_path):
    """Each is written into a folder that holds only the user's notes."""
    for is_new in (False, True):
        folder = restored({"notes.txt": b"mine"}, tmp_path / "alone")
        with at_each_step():
            write(folder, is_new)
        yield stored(folder)


def check_rerun(write, folder, new):
    with at_each_step():
        write(folder, True)
    assert visible(stored(folder)) == visible(new)
    assert not list(folder.glob("*.part"))


@pytest.mark.parametrize(
    ("when", "error"),
    [("after", KeyboardInterrupt()), ("before", OSError(28, "No space left on device"))],
    ids=["Ctrl-C", "full disk"],
)
@pytest.mark.parametrize("write", KINDS)
def test_a_fault_at_any_step_leaves_the_old_folder_or_the_new_one(write, when, error, tmp_path):
    old, new = old_and_new(write, tmp_path)
    for step in itertools.count():
        folder = restored(old, tmp_path / "out")
        fault = Fault(error, step)
        with at_each_step(**{when: fault}), suppress(KeyboardInterrupt, InputError):
            write(folder, True)
        if not fault.was_raised:
            break
        if stored(folder) != old:
            assert visible(stored(folder)) == visible(new), step
            check_rerun(write, folder, new)
    assert step > 10


def check_is_no_mixture(files, old, new, mark):
    """The scenario may be what the rerun reads, so it is never absent. It has a checksum of its gains."""
    assert files["notes.txt"] == b"mine"
    assert ("scenario.toml" in files) == ("scenario.toml" in old)
    files = visible(files)
    if mark in files:
        assert files in (visible(old), visible(new))
    elif any(name.endswith((".csv", ".parquet")) for name in files):
        assert files.items() <= old.items() or files.items() <= new.items()


@pytest.mark.parametrize("write", KINDS)
def test_a_kill_at_any_step_leaves_no_mixture_and_a_rerun_works(write, tmp_path):
    """A kill leaves the folder as it is at that moment."""
    old, new = old_and_new(write, tmp_path)
    folder = restored(old, tmp_path / "out")
    moments = []
    with at_each_step(after=lambda: moments.append(stored(folder))):
        write(folder, True)
    assert len(moments) > 10
    for files in moments:
        check_is_no_mixture(files, old, new, KINDS[write])
        restored(files, folder)
        if "scenario.toml" in files and "summary.json" not in files:
            with pytest.raises(InputError, match="cut short"):
                load_result(folder)
        check_rerun(write, folder, new)


def test_a_second_ctrl_c_is_no_worse_than_a_kill(tmp_path):
    old = dict.fromkeys(("mark.json", "first.csv", "last.csv"), "old")
    new = dict.fromkeys(old, "new")

    def write(folder, is_new):
        write_folder(folder, list(old), new if is_new else old)

    old_files, new_files = old_and_new(write, tmp_path)
    for steps in itertools.combinations(range(20), 2):
        folder = restored(old_files, tmp_path / "out")
        with at_each_step(after=Fault(KeyboardInterrupt(), *steps)), suppress(KeyboardInterrupt):
            write(folder, True)
        check_is_no_mixture(stored(folder), old_files, new_files, "mark.json")
        check_rerun(write, folder, new_files)


def test_a_first_sweep_that_is_killed_at_any_step_can_be_run_again(tmp_path):
    folder = restored({}, tmp_path / "out")
    moments = []
    with at_each_step(after=lambda: moments.append(stored(folder))):
        write_sweep(folder, True)
    for files in moments:
        check_rerun(write_sweep, restored(files, folder), moments[-1])


def test_files_that_only_the_earlier_write_had_are_removed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_result_with_large_gains(".", False)
    assert Path("scenario.gains.npy").exists()
    write_result(".", True)
    assert not Path("scenario.gains.npy").exists()
    assert load_scenario("scenario.toml").links == a_result(1).scenario.links


def test_an_edited_file_is_not_removed(tmp_path):
    write_day(tmp_path, False)
    (tmp_path / "week.csv").write_text("my edits")
    before = stored(tmp_path)
    with pytest.raises(InputError, match=r"'week\.csv', or it has been edited"):
        write_day(tmp_path, True)
    assert stored(tmp_path) == before


@pytest.mark.parametrize(
    ("first", "second"), list(itertools.permutations((write_result, write_day, write_shutdown), 2))
)
def test_results_that_name_their_tables_alike_do_not_share_a_folder(first, second, tmp_path):
    first(tmp_path, True)
    before = stored(tmp_path)
    with pytest.raises(InputError, match=f"another kind of result.*{KINDS[first]}"):
        second(tmp_path, True)
    assert stored(tmp_path) == before


def test_a_fit_may_share_its_folder_with_the_shutdown_that_uses_it(tmp_path):
    write_fit(tmp_path, True)
    fitted = visible(stored(tmp_path))
    write_shutdown(tmp_path, True)
    assert fitted.items() < stored(tmp_path).items()
    write_fit(tmp_path, False)
