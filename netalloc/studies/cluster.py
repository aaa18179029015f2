"""Running a study's runs on a Dask cluster."""

import logging
import queue
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from netalloc.errors import InputError, quote
from netalloc.studies.workers import LOST, Finished, Study
from netalloc.version import __version__

_PATIENCE_S = 10  # for a scheduler's answer
_QUIET_S = 2.0  # with no run finished for so long, see whether there are any workers
_RESUME = "Finished runs are kept: run the command again."
_log = logging.getLogger(__name__)


def on_cluster(study: Study, indices: list[int], address: str) -> Finished:
    """The study travels with the tasks, so workers need netalloc but no shared disk."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. In netalloc's folder, run: pip install '.[cluster]'") from None
    with _silenced("distributed.client"):
        try:
            client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"No Dask scheduler answers at {quote(address)} ({error}).") from None
        with client:
            try:
                yield from _runs(client, study, indices, address)
            except InputError:
                raise
            except Exception as error:
                if isinstance(error, OSError) or client.status != "running":
                    raise InputError(f"The scheduler at {quote(address)} was lost. {_RESUME}") from None
                raise InputError(f"The cluster failed ({error!r}). {_RESUME}") from None


def _runs(client: Any, study: Study, indices: list[int], address: str) -> Finished:
    import cloudpickle

    # A task, unlike scattered data, is computed again if its worker is lost.
    packed, task = client.submit(bytes, cloudpickle.dumps(study), pure=False), _task(__version__)
    waiting, flying, finished = iter(indices), {}, queue.SimpleQueue[Any]()

    def submit(number: int) -> None:
        for index in islice(waiting, number):
            future = client.submit(task, packed, index, pure=False)
            flying[future.key] = index
            future.add_done_callback(finished.put)

    submit(max(256, 4 * sum(client.nthreads().values())))
    while flying:
        future = _next(finished, client, address)
        yield flying.pop(future.key), _figures(future)
        submit(1)


def _task(version: str) -> Callable[[bytes, int], tuple[str, str | None, dict[str, Any] | None]]:
    """Every run checks its own worker. The function is nested so that it travels whole, whatever the worker has."""

    def run(packed: bytes, index: int) -> tuple[str, str | None, dict[str, Any] | None]:
        import pickle

        from distributed import get_worker

        try:
            from netalloc.version import __version__ as theirs
        except ImportError:
            return get_worker().address, None, None
        if theirs != version:
            return get_worker().address, theirs, None
        from netalloc.studies.workers import attempt

        return get_worker().address, theirs, attempt(pickle.loads(packed), index)

    return run


def _next(finished: queue.SimpleQueue[Any], client: Any, address: str) -> Any:
    """A cluster's workers may still be in a batch queue, so having none is no fault."""
    told = False
    while True:
        try:
            return finished.get(timeout=_QUIET_S)
        except queue.Empty:
            if client.status != "running":
                raise ConnectionError from None
            if not told and not client.nthreads():
                told = True
                _log.warning(f"The scheduler at {quote(address)} has no workers. Waiting for one; Ctrl-C stops.")


def _figures(future: Any) -> dict[str, Any]:
    from distributed import KilledWorker

    if future.cancelled():  # as all are when the scheduler goes
        raise ConnectionError
    try:
        worker, version, figures = future.result()
    except KilledWorker:
        return LOST
    if figures is None:
        theirs = f"netalloc {version}" if version else "no netalloc"
        raise InputError(
            f"The worker at {quote(worker)} has {theirs}, and this machine has {__version__}. "
            f"Install the same on both. {_RESUME}"
        )
    return dict(figures)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback for each fault that we put in a line."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
