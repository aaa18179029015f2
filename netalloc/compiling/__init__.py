"""Numba's settings, in one place. With NUMBA_DISABLE_JIT=1, every kernel runs as plain Python."""

import functools
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

WAITING = "Compiling the simulator, once for this installation"
_log = logging.getLogger(__name__)
_listener = ContextVar[Callable[[str], object] | None]("listener", default=None)
_told = threading.Event()
_SPECIALISED: dict[object, object] = {}


def _known(**options: Any) -> dict[str, Any]:
    """Those of Numba's private options that it still has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Kernels allocate nothing, so they can do without reference counting. Wrappers for large tuples are slow to compile.
_OPTIONS = {"error_model": "numpy"} | _known(_nrt=False, no_cfunc_wrapper=True)
_INNER = _OPTIONS | _known(no_cpython_wrapper=True)
_INLINED = _INNER | _known(forceinline=True)


@contextmanager
def announcing(listener: Callable[[str], object]) -> Iterator[None]:
    """Within this, a wait for the compiler is told to `listener`, and not logged."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _announce() -> None:
    if listener := _listener.get():
        listener(WAITING)
    elif not _told.is_set():
        _told.set()
        _log.warning("%s. `netalloc compile` does all of it ahead of time.", WAITING)


@functools.cache
def _warn_of_no_cache() -> None:
    _log.warning("Compiled code cannot be kept with Numba %s, so every run compiles it again.", numba.__version__)


def compiled(function: F, **options: Any) -> F:
    """Compile a kernel that Python calls, and cache it on disk."""
    if numba.config.DISABLE_JIT:

        @functools.wraps(function)
        def plain(*arguments: Any) -> Any:
            with np.errstate(all="ignore"):  # as in compiled code, where infinities and wrapped integers are silent
                return function(*arguments)

        return cast(F, plain)
    kernel = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    try:
        from netalloc.compiling.cache import KernelCache

        kernel._cache = KernelCache(function, kernel.targetoptions, _announce)
    except Exception:  # it rests on Numba's private names, which a newer one may not have
        _warn_of_no_cache()
    return cast(F, kernel)


def vectorised(function: F) -> F:
    """Like `compiled`, for a kernel whose sums may be taken in any order. Their last digits depend on the processor."""
    return compiled(function, fastmath={"reassoc", "contract"})


def inlined(function: F) -> F:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    return cast(F, numba.extending.register_jitable(**_INLINED)(function))


def in_place_of(plain: Callable[..., Any]) -> Callable[[F], F]:
    """Kernels that call `plain` get the decorated function, which must give the same for one number."""

    def register(function: F) -> F:
        numba.extending.overload(plain, jit_options=_INLINED, strict=False)(lambda *_: function)
        return function

    return register


def specialised(kernel: F, *example: Any) -> F:
    """A compiled kernel for arguments of the very types of these. It checks none, so it is far quicker to call."""
    dispatcher: Any = kernel
    if not hasattr(dispatcher, "compile"):
        return kernel
    key = (kernel, *map(type, example))
    if key not in _SPECIALISED:
        entry = dispatcher.compile(tuple(map(numba.typeof, example)))
        _SPECIALISED[key] = entry if callable(entry) else kernel
    return cast(F, _SPECIALISED[key])
