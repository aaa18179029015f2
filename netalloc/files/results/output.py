"""Folders of results, in which netalloc replaces only what it wrote itself."""

import json
import os
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from netalloc.errors import InputError, listing
from netalloc.files.reading import PathLike
from netalloc.files.scenarios.save import scenario_files
from netalloc.files.tables.write import table_csv
from netalloc.files.writing import SCRATCH, as_bytes, digest, unwritable, write_together, written
from netalloc.report.day import Day
from netalloc.result import Result

MANIFEST = ".netalloc.json"
RESULT_TABLES = ("links", "constraints", "sites", "bands", "carriers", "turns", "series")
RESULT_FILES = (
    "summary.json",
    *(f"{name}.csv" for name in RESULT_TABLES),
    "link_series.parquet",
    "scenario.toml",
    "scenario.gains.npy",
)
# A run, a day and a shutdown each write a sites.csv, so a folder can hold only one of them.
_RIVALS = {"summary.json", "day.json", "shutdown.json"}


def to_json(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def check_folder(folder: Path, names: Collection[str]) -> dict[str, list[str]]:
    """Refuse a folder where one of these files is not netalloc's, or has been edited. Returns the known digests."""
    try:
        if any(path.is_file() for path in (folder, *folder.parents)):
            raise InputError(f"{folder}: a file is in the way. Name a folder.")
        try:
            known = {
                name: list(digests) for name, digests in json.loads((folder / MANIFEST).read_bytes())["files"].items()
            }
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
            known = {}
        present = (name for name in names if os.path.lexists(folder / name))
        foreign = [
            name
            for name in present
            if not (folder / name).is_file() or digest((folder / name).read_bytes()) not in known.get(name, ())
        ]
    except OSError as error:
        raise unwritable(folder, error) from None
    if foreign:
        raise InputError(
            f"{folder}: netalloc did not write {listing(foreign)}, or it has been edited since. "
            "Move it, or choose another folder."
        )
    if _RIVALS.intersection(names):
        for rival in _RIVALS.difference(names):
            if rival in known and (folder / rival).exists():
                raise InputError(f"{folder}: it holds another kind of result, with {rival}. Choose another folder.")
    return known


def write_folder(folder: Path, names: Sequence[str], files: Mapping[str, str | bytes]) -> None:
    """Replace an earlier result by `files`. `names` are all the files that such a result may have.

    The old files go before a new one comes, so even a kill leaves no mixture. Begin `names` and `files` with the same
    file: it goes first and comes last, so a folder that has it is whole. End `files` with any scenario. Its files are
    replaced in one step each, because they may be the input of the command that is run again after a kill.
    """
    known = check_folder(folder, names)
    remove = [name for name in names if (folder / name).exists()]
    for name, content in files.items():
        known[name] = [digest(as_bytes(content))]
        if name in remove and name.endswith((".toml", ".npy")):
            remove.remove(name)
            known[name].append(digest((folder / name).read_bytes()))  # a kill may leave the old file in place
    write_together(folder, {**files, MANIFEST: to_json({"format": 1, "files": known})}, remove)
    for left_by_a_kill in folder.glob(SCRATCH):
        shutil.rmtree(left_by_a_kill, ignore_errors=True)


def save_result(result: Result, folder: PathLike) -> None:
    """Write the summary, the tables, the series and the scenario that reproduces the run.

    The folder is made if need be. Columns keep the result's names and units, which docs/results.md lists.
    If a file is in the way that netalloc did not write, or that has been edited, it is an InputError.
    """
    files: dict[str, str | bytes] = {"summary.json": to_json(result.summary())}
    for name in RESULT_TABLES:
        files[f"{name}.csv"] = table_csv(getattr(result, name))
    files["link_series.parquet"] = result.link_series().to_parquet(index=False)
    files |= written(scenario_files(result.scenario))
    write_folder(Path(folder), RESULT_FILES, files)


def check_report(path: Path) -> None:
    from netalloc.report.document import MARK  # Altair is slow to import

    try:
        if os.path.lexists(path):
            with path.open("rb") as file:
                if file.read(len(MARK)) != MARK.encode():
                    raise InputError(f"{path}: it exists, and is not a netalloc report. Choose another name.")
    except OSError as error:
        raise unwritable(path, error) from None


def save_page(path: PathLike, page: str) -> None:
    path = Path(path)
    check_report(path)
    write_together(path.parent, {path.name: page})


def save_report(result: Result | None, path: PathLike, day: Day | None = None) -> None:
    """Write the one-file HTML report, of a run, a `day` or both. It replaces an earlier report, and nothing else."""
    if result is None and day is None:
        raise InputError("A report needs a result or a day.")
    from netalloc.report.html import report

    save_page(path, report(result, day))
