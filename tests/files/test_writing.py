"""Files that belong together are written together, or not at all."""

from pathlib import Path

import pytest

from netalloc import InputError
from netalloc.files.results.output import write_folder
from netalloc.files.scenarios.examples import copy_example


@pytest.fixture
def open_in_excel(monkeypatch):
    """The names of files that Windows would let nobody replace."""
    names, replace = set(), Path.replace

    def refuse(draft, target):
        if target.name in names:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refuse)
    return names


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_file_that_is_open_elsewhere_leaves_the_folder_as_it_was(tmp_path, open_in_excel):
    write_folder(tmp_path, {"first.csv": "old", "last.csv": "old"})
    before, new = contents(tmp_path), dict.fromkeys(("first.csv", "added.csv", "last.csv"), "new")
    open_in_excel.add("last.csv")
    with pytest.raises(InputError, match=r"last\.csv: cannot be written.*such as Excel, close it"):
        write_folder(tmp_path, new)
    assert contents(tmp_path) == before
    open_in_excel.clear()
    write_folder(tmp_path, new)
    assert contents(tmp_path) == new | {".netalloc.json": (tmp_path / ".netalloc.json").read_text()}


def test_an_example_is_copied_with_its_tables_or_not_at_all(tmp_path, open_in_excel):
    open_in_excel.add("outage.events.csv")
    with pytest.raises(InputError, match="cannot be written"):
        copy_example("outage", tmp_path / "outage.toml")
    assert contents(tmp_path) == {}
