"""The folders and the reports of a fit and of a shutdown."""

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import NamedTuple

from netalloc.files.counters.power_model import model_json
from netalloc.files.reading import PathLike
from netalloc.files.results.output import Writer, check_folder, check_report, to_json, write_folder
from netalloc.files.tables.write import long_csv, table_csv
from netalloc.files.writing import write_atomically
from netalloc.report.fit import Fit
from netalloc.report.shutdown import Shutdown

FIT_FILES = ("power-model.json", "fit.json", "errors.csv", "kinds.csv", "units.csv", "modes.csv", "predictions.csv")
SHUTDOWN_FILES = (
    "shutdown.json",
    "policies.csv",
    "cells.csv",
    "sites.csv",
    "over_time.csv",
    "congested.csv",
    "schedule.csv",
)


class Places(NamedTuple):
    folder: Path | None
    report: Path | None


def places_for(files: Collection[str], out: PathLike | None, report: PathLike | None) -> Places:
    """Checked before the work, so that none is done in vain."""
    places = Places(*(None if place is None else Path(place) for place in (out, report)))
    if places.folder:
        check_folder(places.folder, files)
    if places.report:
        check_report(places.report)
    return places


def _save_page(path: Path, page: str) -> None:
    check_report(path)
    write_atomically(path, page)


def fit_files(found: Fit) -> dict[str, Writer]:
    writers: list[Writer] = [partial(model_json, found.model), lambda: to_json(found.summary(tables=False))]
    writers += [partial(table_csv, table) for table in (found.errors, found.kinds, found.units, found.modes)]
    return dict(zip(FIT_FILES, [*writers, partial(long_csv, found.predictions)], strict=True))


def shutdown_files(found: Shutdown) -> dict[str, Writer]:
    writers: list[Writer] = [lambda: to_json(found.summary(tables=False))]
    writers += [partial(table_csv, table) for table in (found.policies, found.cells, found.sites, found.over_time)]
    writers += [partial(long_csv, found.congested), lambda: long_csv(found.schedule.astype({"on": "int8"}))]
    return dict(zip(SHUTDOWN_FILES, writers, strict=True))


def save_fit(found: Fit, places: Places) -> None:
    if places.folder:
        write_folder(places.folder, {name: write() for name, write in fit_files(found).items()})
    if places.report:
        from netalloc.report.fit_page import page  # Altair is slow to import

        _save_page(places.report, page(found))


def save_shutdown(found: Shutdown, places: Places) -> None:
    if places.folder:
        write_folder(places.folder, {name: write() for name, write in shutdown_files(found).items()})
    if places.report:
        from netalloc.report.shutdown_page import page  # Altair is slow to import

        _save_page(places.report, page(found))
