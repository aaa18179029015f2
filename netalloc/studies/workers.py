"""Running a study's runs here, or on local cores. Each way yields runs as they finish."""

import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, Protocol

from netalloc.errors import InputError

Finished = Generator[tuple[int, dict[str, Any]], None, None]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
LOST = {"error": "The worker died during this run. It may have run out of memory.", "retry": True}


class Study(Protocol):
    """Some runs, each of which depends on its index alone."""

    @property
    def runs(self) -> int: ...

    def figures(self, index: int) -> dict[str, Any]: ...


_study: Study  # in a local worker


def attempt(study: Study, index: int) -> dict[str, Any]:
    """The run's figures, or its `error`. `retry` marks a failure that may not happen again."""
    try:
        return study.figures(index)
    except InputError as error:
        return {"error": error.problems[0]}
    except Exception as error:  # one run's fault, in a user's policy say, must not end the study
        return {"error": f"{type(error).__name__}: {error}", "retry": True}


def in_process(study: Study, indices: list[int]) -> Finished:
    return ((index, attempt(study, index)) for index in indices)


def _start_worker(packed: bytes, parent: int) -> None:
    global _study
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    _study = pickle.loads(packed)


def _end_with(parent: int) -> None:
    """`os.getppid` cannot tell: on Windows it goes on naming a parent that has died."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _run_in_worker(index: int) -> dict[str, Any]:
    return attempt(_study, index)


def on_cores(study: Study, indices: list[int], jobs: int) -> Finished:
    """If a worker dies, the runs in flight are tried again one at a time, which finds the one to blame."""
    import cloudpickle
    from loky import ProcessPoolExecutor

    waiting, suspects, arguments = deque(indices), deque[int](), (cloudpickle.dumps(study), os.getpid())
    while waiting or suspects:
        queue, window = (suspects, 1) if suspects else (waiting, 3 * jobs)
        pool = ProcessPoolExecutor(min(jobs, window), initializer=_start_worker, initargs=arguments, env=_ONE_THREAD)
        flying: dict[Future[dict[str, Any]], int] = {}
        try:
            while queue or flying:
                while queue and len(flying) < window:
                    future = pool.submit(_run_in_worker, queue[0])
                    flying[future] = queue.popleft()
                for future in wait(flying, return_when=FIRST_COMPLETED).done:
                    yield flying[future], future.result()
                    del flying[future]
        except BrokenProcessPool:
            if queue is suspects:
                yield from ((index, LOST) for index in flying.values())
            else:
                suspects.extend(flying.values())
        finally:
            pool.shutdown(kill_workers=bool(flying))
