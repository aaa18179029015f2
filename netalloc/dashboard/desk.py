"""One visitor's work on one page: its inputs, and each result with the inputs that made it."""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from netalloc.dashboard.inputs import Inputs, Key, Reader, Step, changed, differing
from netalloc.dashboard.jobs import Job
from netalloc.dashboard.plans.plan import Plan
from netalloc.errors import InputError

T = TypeVar("T")
_MOST_UNDONE = 30
_WAIT_S = 0.8  # for a first result, so that a quick one needs no progress bar


class Outcome(NamedTuple, Generic[T]):
    inputs: Inputs
    plan: Plan[T]
    words: dict[Key, str]
    value: T


class Started(NamedTuple, Generic[T]):
    inputs: Inputs
    plan: Plan[T]
    words: dict[Key, str]  # the inputs as the page showed them, once it has
    job: Job[T]


@dataclass
class Task(Generic[T]):
    """`plan` or `error` is of the inputs in hand. `previous` is the last outcome of other inputs than the present."""

    plan: Plan[T] | None = None
    error: InputError | None = None
    is_asked: bool = False
    is_running: bool = False  # when it was last collected
    started: Started[T] | None = None
    outcome: Outcome[T] | None = None
    previous: Outcome[T] | None = None

    def ask(self) -> None:
        self.is_asked = True

    def collect(self) -> None:
        self.is_running = bool(self.started and self.started.job.running)  # first, so that no last answer is missed
        if self.started and (value := self.started.job.value) is not None:
            if self.outcome and self.outcome.inputs != self.started.inputs:
                self.previous = self.outcome
            self.outcome = Outcome(*self.started[:3], value)


class Desk:
    def __init__(self) -> None:
        self.inputs: Inputs = {}
        self.earlier: deque[Inputs] = deque(maxlen=_MOST_UNDONE)
        self.tasks: dict[Step[Plan[Any]], Task[Any]] = defaultdict(Task)
        self._memo: dict[Any, tuple[Inputs, Any]] = {}

    def set(self, key: Key, value: Any) -> None:
        """The only change that there is, but for taking one back."""
        if (inputs := changed(self.inputs, key, value)) != self.inputs:
            self.earlier.append(self.inputs)
            self.inputs = inputs

    def undo(self) -> None:
        if self.earlier:
            self.inputs = self.earlier.pop()

    def read(self, step: Step[T]) -> T | None:
        """None where the inputs are at fault. A task that needs the step says why."""
        try:
            return Reader(self.inputs, self._memo).step(step)
        except InputError:
            return None

    def changed_since(self, made: Outcome[Any] | Started[Any]) -> list[Key]:
        return differing(made.inputs, self.inputs)

    def advance(self, planner: Step[Plan[T]]) -> Task[T]:
        """Plan for the inputs in hand, start that if it is asked for or quick, and take in what has been found."""
        task, reader = self.tasks[planner], Reader(self.inputs, self._memo)
        is_asked, task.is_asked = task.is_asked, False
        task.collect()
        is_undone = task.outcome and not self.changed_since(task.outcome)
        if task.started and (is_undone or not task.is_running) and self.changed_since(task.started):
            task.started.job.cancel()
            task.started, task.is_running = None, False  # and its errors with it
        if not task.started and task.previous and not self.changed_since(task.previous):
            task.outcome, task.previous = task.previous, task.outcome
        try:
            task.plan, task.error = reader.step(planner), None
        except InputError as error:
            task.plan, task.error = None, error
            return task
        is_known = task.started or task.outcome
        is_new = not is_known or self.changed_since(is_known)
        if not task.plan.is_too_large and (is_asked or (task.plan.is_quick and is_new)):
            if task.started:
                task.started.job.cancel()
            task.started = Started(reader.read, task.plan, {}, Job(task.plan.work))
            task.started.job.wait(_WAIT_S, until_a_value=True)
            task.collect()
        if task.started and task.started.job.problems and not self.changed_since(task.started):
            task.error = InputError(*task.started.job.problems)
        return task
