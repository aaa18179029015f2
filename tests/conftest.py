import gc
import json
import os
from functools import cache
from typing import NamedTuple

import pytest
import typer.main
from hypothesis import HealthCheck, settings

from netalloc.cli import main

# Each worker has a core. NumPy is not yet imported, and the processes that tests start inherit this.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

typer.main.get_command = cache(typer.main.get_command)  # Typer would build every command for each call

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


# One worker compiles the kernels while the others run what needs none. Then come the longest files,
# so that all end together.
FIRST = (
    "test_compiling",
    "oco/",
    "shutdown/",
    "files/test_mixed",
    "files/test_workbooks",
    "metering/test_fit",
    "verdicts/",
    "dashboard/",
    "test_",
    "studies/",
    "control/",
)


def pytest_collection_modifyitems(items):
    def rank(item):
        return next((at for at, start in enumerate(FIRST) if item.nodeid.startswith(f"tests/{start}")), len(FIRST))

    items.sort(key=rank)


def pytest_collection_finish():
    """The libraries' objects live to the end, and tracing them again and again is wasted time."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def rough_days(monkeypatch):
    """Few users and short checks, for a test that does not look at a solved day's accuracy."""
    monkeypatch.setattr("netalloc.studies.solved.check_slots", lambda scenario: 200)
    for name, size in {"crowd._LEAST_PLACES": 400, "crowd._PLACES": 10, "crowd._LEAST_KEPT": 100}.items():
        monkeypatch.setattr(f"netalloc.model.{name}", size)
    monkeypatch.setattr("netalloc.model.population._LEAST_KEPT", 400)
    monkeypatch.setattr("netalloc.model.population._KEPT", 6)


@pytest.fixture
def no_turns(monkeypatch):
    """The controller and its reference keep to fixed powers."""
    for module in ("control.default", "optimum.reference", "optimum.turns.hindsight"):
        monkeypatch.setattr(f"netalloc.{module}.may_take_turns", lambda network: network.channel < -1)


@pytest.fixture
def write(tmp_path):
    def make(content, name="links.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return make
