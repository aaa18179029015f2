"""What a command says on stderr while it works."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache

from netalloc.errors import printable

_QUIET_S = 0.5  # a run shorter than this needs no bar


def warn(message: str, label: str = "Warning") -> None:
    print(f"{label}: {printable(message)}", file=sys.stderr, flush=True)


def warn_all(messages: Iterable[str]) -> None:
    for message in messages:
        warn(message, "Note")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


@contextmanager
def logged_warnings() -> Iterator[None]:
    """Show what the library logs as the command's own warnings."""
    logger, handler = logging.getLogger("netalloc"), _Warnings(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def working() -> Iterator[Callable[[str, float], None]]:
    """Gives a function that reports progress, and says so if Numba has to compile."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    from netalloc.compiling import announcing

    @cache
    def announce(waiting: str) -> None:
        warn(f"{waiting}. It takes some seconds, and `netalloc compile` does all of it ahead of time.", "Note")

    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task, next_s = bar.add_task("", total=1), time.monotonic() + _QUIET_S

    def progress(what: str, share: float) -> None:
        nonlocal next_s
        if console.is_terminal and time.monotonic() >= next_s:
            next_s = time.monotonic() + 0.1
            bar.update(task, description=printable(what), completed=share)
            bar.start()

    try:
        with announcing(announce):
            yield progress
    finally:
        if bar.live.is_started:
            bar.stop()
