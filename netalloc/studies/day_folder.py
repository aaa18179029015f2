"""A day's folder: its runs as they finish, and then its tables. Also the folders that version 0.2 wrote."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netalloc.files.results.journal import Journal, open_journal
from netalloc.files.results.output import to_json, write_folder
from netalloc.files.scenarios.load import load_scenario
from netalloc.files.tables.write import table_csv
from netalloc.model import Scenario
from netalloc.model.daily import HOURS
from netalloc.report.day import Day
from netalloc.sim.run import Progress
from netalloc.studies import running
from netalloc.studies.demand import Levels
from netalloc.studies.estimate import Found
from netalloc.studies.hours import Hours, estimate

FIGURES = 3  # the version of what a run records, so that a resumed day does not mix two
_TABLES = {"day.csv": "table", "hours.csv": "hours", "models.csv": "models"}
_TABLES |= {"sites.csv": "sites", "cells.csv": "cells", "week.csv": "week", "schedule.csv": "schedule"}
FILES = ("day.json", *_TABLES)
_WORTH_WORKERS = 3e7  # links times slots, below which starting them takes longer than the runs
_EARLIER = (
    "This folder holds the finished day of an earlier release, which did not test whether its hours had settled. "
    "Name a new folder to work it out again."
)


class Runs:
    """Finishes a day's passes, with the runs that a `journal` has kept."""

    def __init__(
        self, jobs: int | None, scheduler: str | None, progress: Progress | None, journal: Journal | None
    ) -> None:
        self._jobs, self._scheduler, self._progress, self._journal = jobs, scheduler, progress, journal

    def __call__(self, hours: Hours) -> list[dict[str, Any]]:
        name, slots, journal = next(iter(hours.policies)), hours.scenario.slots, self._journal
        first = int(hashlib.sha256(ascii((hours.label, name, slots)).encode()).hexdigest()[:7], 16) << 24
        kept = journal.runs if journal else {}
        runs = {index: kept[first + index] for index in range(hours.runs) if first + index in kept}

        def keep(index: int, figures: dict[str, Any]) -> None:
            runs[index] = figures
            if journal:
                journal.add(first + index, figures)

        def progress(_: str, share: float) -> None:
            if self._progress:
                self._progress(f"Running {name} for {slots:,} slots an hour", share)

        jobs = self._jobs or (1 if hours.work < _WORTH_WORKERS else None)
        running.finish(hours, runs, keep, jobs, self._scheduler, progress)
        return [runs[index] for index in range(hours.runs)]


def _stored_design(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / "study.json").read_bytes()))
    return {}


def is_earlier(folder: Path) -> bool:
    return _stored_design(folder).get("figures") == 2


@contextmanager
def opened(folder: Path, scenario: Scenario, factors: np.ndarray, design: dict[str, Any]) -> Iterator[Journal]:
    """`factors` are the demand's values. An earlier release kept them for each link, and the slots that it chose."""
    if is_earlier(folder):
        by_link = np.broadcast_to(factors, (len(factors), len(scenario.links))) if factors.shape[1] == 1 else factors
        stored, distinct = _stored_design(folder), np.unique(by_link, axis=1, return_inverse=True)
        scenario = scenario.with_settings(slots=load_scenario(folder / "study.toml").slots)
        design = {key: value for key, value in design.items() if key in stored or value}
        design |= {"load": [part.ravel().tolist() for part in distinct], "figures": 2}
    else:
        design = design | {"load": hashlib.sha256(factors.round(12).tobytes()).hexdigest(), "figures": FIGURES}
    with open_journal(folder, scenario, design, FILES) as journal:
        yield journal


def earlier(journal: Journal, models: list[str], seeds: int) -> dict[str, Found] | None:
    """By power model, if it is finished. Its runs are the hours of each seed's day, and then of each preset's."""
    days = seeds + len(models) - 1
    runs = [journal.runs.get(index, {}).get("policies") for index in range(HOURS * days)]
    if not all(runs):
        return None
    starts, each = (
        [0, *range(HOURS * seeds, HOURS * days + 1, HOURS)],
        Levels(np.zeros((HOURS, 1)), np.eye(HOURS), np.arange(HOURS)),
    )
    found = {}
    for model, start, stop in zip(models, starts, starts[1:], strict=False):
        own: list[Any] = runs[start:stop]
        found[model] = Found(
            {name: estimate([run[name] for run in own], each, 0) for name in own[0]}, warnings=(_EARLIER,)
        )
    return found


def tables_of(found: Day) -> dict[str, pd.DataFrame]:
    """By the names of their files."""
    return {name: table for name, field in _TABLES.items() if len(table := getattr(found, field))}


def save(found: Day, folder: Path) -> None:
    files = {name: table_csv(table) for name, table in tables_of(found).items()}
    write_folder(folder, FILES, {"day.json": to_json(found.summary()), **files})
