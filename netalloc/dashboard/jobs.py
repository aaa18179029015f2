"""Work done beside the page, so that it can show progress and be cancelled. It stops when its visitor has gone."""

import threading
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from netalloc.compiling import announcing
from netalloc.dashboard.presence import Presence
from netalloc.errors import InputError
from netalloc.sim.run import Progress

T = TypeVar("T")


class _Cancelled(BaseException):
    """Not an Exception, or a sweep would record it as a failed run and go on."""


class Job(Generic[T]):
    """`work` yields ever fuller answers, and `value` is the latest."""

    def __init__(self, work: Callable[[Progress], Iterable[T]]) -> None:
        self.task, self.share = "Starting", 0.0
        self.value: T | None = None
        self.problems: tuple[str, ...] = ()
        self.cancelled = False
        self._visitor, self._answered = Presence(), threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive() and not self.cancelled

    def wait(self, seconds: float, until_a_value: bool = False) -> None:
        (self._answered.wait if until_a_value else self._thread.join)(seconds)

    def cancel(self) -> None:
        self.cancelled |= self._thread.is_alive()

    def _report(self, task: str, share: float) -> None:
        if self._visitor.gone():
            self.cancelled = True
        if self.cancelled:
            raise _Cancelled
        if share:
            self.task, self.share = task, share

    def _wait(self, waiting: str) -> None:
        self.task = f"{waiting}. This takes some seconds"

    def _run(self, work: Callable[[Progress], Iterable[T]]) -> None:
        try:
            with announcing(self._wait):
                for value in work(self._report):
                    self._report(self.task, 0)
                    self.value = value
                    self._answered.set()
        except _Cancelled:
            pass
        except InputError as error:
            self.problems = error.problems
        except Exception as error:
            self.problems = (f"The run failed unexpectedly: {type(error).__name__}: {error}",)
            raise
        finally:
            self._answered.set()
