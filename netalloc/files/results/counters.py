"""The folders and the reports of a fit and of a shutdown."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

from netalloc.files.counters.power_model import model_json
from netalloc.files.reading import PathLike
from netalloc.files.results.output import check_folder, check_report, save_page, to_json, write_folder
from netalloc.files.tables.write import long_csv, table_csv
from netalloc.files.writing import Writer, written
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


def check_places(files: Collection[str], out: PathLike | None, report: PathLike | None) -> None:
    """Call this before the work, so that none is done in vain."""
    if out is not None:
        check_folder(Path(out), files)
    if report is not None:
        check_report(Path(report))


def fit_files(found: Fit) -> dict[str, Writer]:
    writers: list[Writer] = [partial(model_json, found.model), lambda: to_json(found.summary(tables=False))]
    writers += [partial(table_csv, table) for table in (found.errors, found.kinds, found.units, found.modes)]
    return dict(zip(FIT_FILES, [*writers, partial(long_csv, found.predictions)], strict=True))


def shutdown_files(found: Shutdown) -> dict[str, Writer]:
    writers: list[Writer] = [lambda: to_json(found.summary(tables=False))]
    writers += [partial(table_csv, table) for table in (found.policies, found.cells, found.sites, found.over_time)]
    writers += [partial(long_csv, found.congested), lambda: long_csv(found.schedule.astype({"on": "int8"}))]
    return dict(zip(SHUTDOWN_FILES, writers, strict=True))


def save_fit(found: Fit, out: PathLike | None, report: PathLike | None) -> None:
    if out is not None:
        write_folder(Path(out), FIT_FILES, written(fit_files(found)))
    if report is not None:
        from netalloc.report.fit_page import page  # Altair is slow to import

        save_page(report, page(found))


def save_shutdown(found: Shutdown, out: PathLike | None, report: PathLike | None) -> None:
    if out is not None:
        write_folder(Path(out), SHUTDOWN_FILES, written(shutdown_files(found)))
    if report is not None:
        from netalloc.report.shutdown_page import page  # Altair is slow to import

        save_page(report, page(found))
