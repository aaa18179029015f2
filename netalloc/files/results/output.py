"""Folders of results, in which netalloc replaces only what it wrote itself."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from netalloc.errors import InputError, listing
from netalloc.files.reading import PathLike
from netalloc.files.scenarios.save import scenario_toml
from netalloc.files.tables.write import table_csv
from netalloc.files.writing import SCRATCH, as_bytes, discard, unwritable, write_atomically, write_together
from netalloc.report.day import Day
from netalloc.result import Result

Writer = Callable[[], str | bytes]
MANIFEST = ".netalloc.json"
RESULT_FILES = (
    "summary.json",
    "links.csv",
    "constraints.csv",
    "sites.csv",
    "bands.csv",
    "carriers.csv",
    "turns.csv",
    "series.csv",
    "link_series.parquet",
    "scenario.toml",
)
# A run, a day and a shutdown each write a sites.csv, so a folder can hold only one of them.
_RIVALS = {"summary.json", "day.json", "shutdown.json"}


def to_json(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def check_folder(folder: Path, names: Collection[str]) -> dict[str, list[str]]:
    """Refuse a folder where one of these files is not netalloc's, or has been edited. Returns the known digests."""
    try:
        if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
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
            if not (folder / name).is_file() or _digest((folder / name).read_bytes()) not in known.get(name, ())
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


def write_folder(folder: Path, files: Mapping[str, str | bytes], optional: Iterable[str] = ()) -> None:
    """Replace an earlier result by `files`. Any `optional` file that only the earlier result has is removed.

    All the old files go before a new one comes, so even a kill leaves no mixture. The first of `files` goes first and
    comes last, so a folder that has it is whole. A scenario is the exception, and should be last in `files`. It is
    replaced in one step, because it may be the input of the command that is run again after the kill.
    """
    names = list(dict.fromkeys([*files, *optional]))
    known = check_folder(folder, names)
    remove = [folder / name for name in names if (folder / name).exists()]
    contents = {}
    for name in reversed(list(files)):
        path = folder / name
        contents[path] = as_bytes(files[name])
        known[name] = [_digest(contents[path])]
        if path in remove and path.suffix in (".toml", ".npy"):
            remove.remove(path)
            known[name].append(_digest(path.read_bytes()))  # a kill may leave the old file with the new manifest
    manifest = to_json({"format": 1, "files": known})
    write_together({folder / MANIFEST: manifest, **contents}, remove)
    discard(folder.glob(SCRATCH))


def save_result(result: Result, folder: PathLike) -> None:
    """Write the summary, the tables, the series and the scenario that reproduces the run.

    The folder is made if need be. Columns keep the result's names and units, which docs/results.md lists.
    If a file is in the way that netalloc did not write, or that has been edited, it is an InputError.
    """
    tables = (
        result.links,
        result.constraints,
        result.sites,
        result.bands,
        result.carriers,
        result.turns,
        result.series,
    )
    contents: tuple[str | bytes, ...] = (
        to_json(result.summary()),
        *map(table_csv, tables),
        result.link_series().to_parquet(index=False),
        scenario_toml(result.scenario),
    )
    write_folder(Path(folder), dict(zip(RESULT_FILES, contents, strict=True)))


def check_report(path: Path) -> None:
    from netalloc.report.document import MARK  # Altair is slow to import

    try:
        if os.path.lexists(path):
            with path.open("rb") as file:
                if file.read(len(MARK)) != MARK.encode():
                    raise InputError(f"{path}: it exists, and is not a netalloc report. Choose another name.")
    except OSError as error:
        raise unwritable(path, error) from None


def save_report(result: Result | None, path: PathLike, day: Day | None = None) -> None:
    """Write the one-file HTML report, of a run, a `day` or both. It replaces an earlier report, and nothing else."""
    if result is None and day is None:
        raise InputError("A report needs a result or a day.")
    from netalloc.report.html import report

    check_report(Path(path))
    write_atomically(Path(path), report(result, day))
