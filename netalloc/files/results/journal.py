"""A sweep's folder: the study that it belongs to, and each run as soon as it has finished."""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from filelock import FileLock, Timeout

from netalloc.errors import InputError, listing
from netalloc.files.results.output import check_folder, to_json, write_folder
from netalloc.files.scenarios.load import load_scenario
from netalloc.files.scenarios.save import scenario_files
from netalloc.files.writing import unwritable, written
from netalloc.model import Scenario
from netalloc.result import strict
from netalloc.version import __version__

FORMAT = 1
TABLES = ("results.csv", "results.parquet", "means.csv")
CHART = "chart.svg"
FILES = (*TABLES, CHART)
_STUDY = "study.json"
_SCENARIO = "study.toml"
_RUNS = "runs.jsonl"


class Journal:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.runs: dict[int, dict[str, Any]] = {}
        file.seek(0)
        line = b"\n"
        for line in file:
            try:
                run = json.loads(line)
                self.runs[int(run.pop("run"))] = run
            except (ValueError, KeyError, TypeError, AttributeError):
                continue  # a kill cut it short, and its run is done again
        if not line.endswith(b"\n"):
            file.write(b"\n")

    def add(self, index: int, figures: dict[str, Any]) -> None:
        self.runs[index] = strict(figures) | {"version": __version__}
        self._file.write(json.dumps({"run": index, **self.runs[index]}, allow_nan=False).encode() + b"\n")
        self._file.flush()


@contextmanager
def open_journal(
    folder: Path, scenario: Scenario, design: dict[str, Any], tables: Collection[str] = FILES
) -> Iterator[Journal]:
    """`design` is what, beside the scenario, makes the study the same study."""
    check_folder(folder, tables)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".netalloc.lock", timeout=0):
            _claim(folder, scenario, design)
            with (folder / _RUNS).open("a+b") as file:
                yield Journal(file)
    except Timeout:
        raise InputError(
            f"{folder}: another sweep is at work in it. Wait for that, or choose another folder."
        ) from None
    except OSError as error:
        raise unwritable(folder, error) from None


def _claim(folder: Path, scenario: Scenario, design: dict[str, Any]) -> None:
    if not os.path.lexists(folder / _STUDY):
        files = {_STUDY: to_json({"format": FORMAT, **design}), **written(scenario_files(scenario, _SCENARIO))}
        # No manifest lists the runs, so a folder that has runs but no study is refused.
        write_folder(folder, [_STUDY, _RUNS, _SCENARIO, "study.gains.npy"], files)
        return
    try:
        stored = json.loads((folder / _STUDY).read_bytes())
        its_format = stored["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder}: its {_STUDY} is not netalloc's. Choose another folder.") from None
    if its_format != FORMAT:
        raise InputError(f"{folder}: its study has format {its_format}, and this netalloc reads {FORMAT}.")
    old = load_scenario(folder / _SCENARIO)
    differing = [key for key, value in json.loads(json.dumps(design)).items() if stored.get(key) != value]
    differing += [
        part
        for part in ("links", "empty_cells", "events", "price", "settings")
        if getattr(old, part) != getattr(scenario, part)
    ]
    if differing:
        raise InputError(
            f"{folder}: it holds a different study, with other {listing(differing)}. Choose another folder."
        )
