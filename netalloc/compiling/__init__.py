"""Numba's settings, in one place."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numba.core.typing.templates import AbstractTemplate, infer_global

from netalloc.compiling.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Kernels allocate nothing, so they can do without reference counting.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER = _OPTIONS | {"no_cpython_wrapper": True}  # wrappers for large tuples are slow to compile
_ANY_ORDER = {"reassoc", "contract"}
_SPECIALISED: dict[object, object] = {}


def compiled(function: F, **options: Any) -> F:
    """Compile a kernel that Python calls, and cache it on disk."""
    kernel = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    kernel._cache = KernelCache(function, settings=(getattr(kernel, "targetoptions", None), optional))
    return cast(F, kernel)


def vectorised(function: F) -> F:
    """Like `compiled`, for a kernel whose sums may be taken in any order. Their last digits depend on the processor."""
    return compiled(function, fastmath=_ANY_ORDER)


def inlined(function: F) -> F:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    return cast(F, numba.extending.register_jitable(forceinline=True, **_INNER)(function))


def called(function: F) -> F:
    """Like `inlined`, for a large function that is seldom reached."""
    return cast(F, numba.extending.register_jitable(**_INNER)(function))


def optional(function: F) -> F:
    """Like `inlined`, for a procedure whose first argument may be None. It then does nothing, and is not compiled."""

    @numba.extending.overload(function, jit_options={"forceinline": True, **_INNER}, strict=False)  # type: ignore[untyped-decorator]
    def choose(*arguments: Any) -> Callable[..., Any] | None:
        return None if isinstance(arguments[0], numba.types.NoneType) else function

    class Nothing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, _: Any) -> Any:
            return numba.types.none(*arguments) if isinstance(arguments[0], numba.types.NoneType) else None

    infer_global(function, numba.types.Function(Nothing))
    skipped = numba.extending.lower_builtin(function, numba.types.NoneType, numba.types.VarArg(numba.types.Any))
    skipped(lambda context, *_: context.get_dummy_value())
    return function


def wanted(part: T, needed: object) -> T:
    """The first argument for `optional` procedures: the part, or None if a run has no need of it.

    Each choice of parts is compiled on its own. With NETALLOC_COMPILE_ALL set, one larger kernel serves every run.
    """
    return part if needed or os.environ.get("NETALLOC_COMPILE_ALL") else cast(T, None)


def specialised(kernel: F, *example: Any) -> F:
    """A compiled kernel for arguments of the very types of these. It checks none, so it is far quicker to call."""
    dispatcher: Any = kernel
    if not hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT
        return kernel
    key = (kernel, _shape(example))
    if key not in _SPECIALISED:
        _SPECIALISED[key] = dispatcher.compile(tuple(map(numba.typeof, example)))
    return cast(F, _SPECIALISED[key])


def _shape(value: Any) -> object:
    """Enough to tell one choice of types from another, and much quicker to find than Numba's own."""
    if isinstance(value, tuple):
        return type(value), *map(_shape, value)
    return (value.dtype.num, value.itemsize, value.ndim) if isinstance(value, np.ndarray) else type(value)
