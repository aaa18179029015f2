"""One visitor's inputs, runs and studies. Nothing of a visitor's is kept anywhere else."""

import shlex
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from netalloc.dashboard.day_inputs import DayInputs
from netalloc.dashboard.inputs import Inputs
from netalloc.dashboard.jobs import Job
from netalloc.model import Profile, Scenario
from netalloc.model.scenario import cross_path_count
from netalloc.report.day import Day
from netalloc.result import Result
from netalloc.sim.run import Progress
from netalloc.simulator import simulate
from netalloc.studies.curves import against_today
from netalloc.studies.day import day

MOST_WORK = 2e9  # paths times slots: about a minute
MOST_PATHS = 50_000
_MOST_WORK_UNASKED = 5e7
_MOST_WORK_AT_ONCE = 2e7


def paths(scenario: Scenario) -> int:
    """The gains drawn in each slot."""
    return cross_path_count(scenario) + sum(link.band_count for link in scenario.links)


def work(scenario: Scenario) -> int:
    return max(paths(scenario), 8) * scenario.slots


def _in_two_steps(scenario: Scenario) -> bool:
    """Under interference the best fixed powers take several more passes, so a large run is shown before them."""
    return bool(scenario.channels()) and work(scenario) > _MOST_WORK_AT_ONCE


def too_large(scenario: Scenario, runs: int = 1) -> bool:
    return runs * work(scenario) > MOST_WORK or paths(scenario) > MOST_PATHS


class Visit:
    def __init__(self) -> None:
        self.inputs = Inputs()
        self.result: Result | None = None
        self.source = ""  # the name under which the result's scenario can be run
        self.job: Job[Result] | None = None
        self.studies: dict[str, Job[Any]] = {}  # of `result`
        self.day_inputs = DayInputs()
        self._day_curves: dict[str, Profile] = {}  # those that the day was worked out for
        self.refused: Scenario | None = None
        self.wants_run = True
        self.controls: dict[str, Any] = {}  # the values that widgets take when the page is next drawn
        self.preliminary = False  # the result lacks its best fixed powers
        self._next_source, self._next_preliminary = "", False

    def name_of(self, scenario: Scenario) -> str:
        inputs = self.inputs
        return inputs.example_name if inputs.example_name and scenario.links == inputs.base.links else "scenario.toml"

    def forget(self) -> None:
        """Drop the results, which are not of the input that is now in hand."""
        self._cancel()
        self.result, self.job, self.refused, self.studies = None, None, None, {}

    def _cancel(self) -> None:
        for job in filter(None, [self.job, *self.studies.values()]):
            job.cancel()

    def run(self, scenario: Scenario) -> None:
        self._cancel()
        self.job, self.refused = None, scenario if too_large(scenario) else None
        if not self.refused:
            self._next_source, self._next_preliminary = self.name_of(scenario), _in_two_steps(scenario)
            self._simulate(scenario).wait(1.5)

    def _simulate(self, scenario: Scenario) -> Job[Result]:
        best_fixed = not self._next_preliminary
        self.job = Job(lambda progress: simulate(scenario, best_fixed=best_fixed, progress=progress))
        return self.job

    def collect(self) -> None:
        """Take in a run that has finished."""
        if self.job and not self.job.running and self.job.value:
            self.result, self.source, self.job = self.job.value, self._next_source, None
            for study in self.studies.values():
                study.cancel()
            self.studies, self.preliminary, self._next_preliminary = {}, self._next_preliminary, False
            self.day_inputs.read(self.result.scenario.settings.slot_s)  # a file may count its time in slots
            if self.preliminary:
                self._simulate(self.result.scenario)
            elif work(self.result.scenario) <= _MOST_WORK_UNASKED and self.result.carriers.empty:
                self.start("today", against_today)
            elif work(self.result.scenario) <= _MOST_WORK_UNASKED and self.result.objective == "energy":
                self.start_day(presets=False)

    def start_day(self, presets: bool) -> None:
        if self.day_inputs.problems:
            return
        curves = self._day_curves = self.day_inputs.curves
        warnings = tuple(self.day_inputs.warnings)

        def study(result: Result, progress: Progress) -> Day:
            scenario = result.scenario.model_copy(update={"warnings": result.scenario.warnings + warnings})
            load, price = curves.get("load"), curves.get("price")
            return day(scenario, load, price, presets=presets, seeds=1 + presets, jobs=1, progress=progress)

        self.start("day", study)

    @property
    def day_is_stale(self) -> bool:
        return bool(self.day and (self.day_inputs.problems or self.day_inputs.curves != self._day_curves))

    @property
    def day(self) -> Day | None:
        job = self.studies.get("day")
        return job.value if job else None

    def start(self, name: str, study: Callable[[Result, Progress], Any]) -> None:
        if name in self.studies:
            self.studies[name].cancel()
        assert self.result
        self.studies[name] = Job(partial(study, self.result))
        self.studies[name].wait(0.4)

    def is_stale(self, scenario: Scenario) -> bool:
        if not self.result or self.inputs.edit_problems:
            return bool(self.result)
        ran, wanted = self.result.scenario, scenario.with_settings(slots=scenario.slots)
        return any(getattr(ran, part) != getattr(wanted, part) for part in ("settings", "links", "events", "price"))


def current() -> Visit:
    if "visit" not in st.session_state:
        st.session_state["visit"] = Visit()
    visit: Visit = st.session_state["visit"]
    return visit


def command(source: str, scenario: Scenario) -> str:
    settings = scenario.settings
    words = ["netalloc", "run", source, "--policy", settings.policy, "--objective", settings.objective]
    words += ["--slots", str(scenario.slots), "--seed", str(settings.seed), "--slot", f"{settings.slot_s!r}s"]
    return shlex.join(
        words + [word for key, value in settings.options.items() for word in ("--set", f"{key}={value!r}")]
    )
