"""A digest of all that Numba builds into a kernel: its code, the code that it calls, and the constants that they read.

It is taken from the objects in memory and not from their files, so no other edit changes it, and nor does an edit that
this process has not loaded.
"""

import enum
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.typing.templates import builtin_registry

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_KNOWN_BY_VERSION = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}


def fingerprint(*roots: object) -> str:
    return hashlib.sha256(description(*roots).encode(errors="backslashreplace")).hexdigest()


def description(*roots: object) -> str:
    """The text that is digested. Comparing two shows why a kernel was compiled again."""
    return "\n".join(_Walk().describe((_VERSIONS, roots)))


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _KNOWN_BY_VERSION


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that the code, or code nested in it, may read."""
    return set(code.co_names).union(*(_names(one) for one in code.co_consts if isinstance(one, CodeType)))


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[object, int] = {}

    def describe(self, value: Any) -> Iterator[str]:
        """A value of an unknown kind gives its `repr`. If that holds an address, the cost is a needless compile."""
        yield type(value).__qualname__
        if isinstance(value, FunctionType | type):
            yield from self._definition(value)
        elif isinstance(value, CodeType):
            yield from self._code(value)
        elif isinstance(value, numba.types.Type):
            yield from self._numba_type(value)
        elif isinstance(value, np.ndarray | np.generic):
            yield f"{value.dtype!r} {value.shape} {value.flags.c_contiguous}"
            yield hashlib.sha256(value.tobytes()).hexdigest()
        elif isinstance(value, tuple | list):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.describe(item)
        elif isinstance(value, Mapping):
            yield from self.describe(list(value.items()))
        elif isinstance(value, set | frozenset):
            yield from self.describe(sorted(value, key=repr))
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(value, MethodType):
            yield from self.describe(value.__func__)
        elif hasattr(value, "__wrapped__"):  # another kernel, or an intrinsic
            yield from self.describe((value.__wrapped__, getattr(value, "targetoptions", None)))
        else:
            yield repr(value)

    def _definition(self, value: Any) -> Iterator[str]:
        if value in self._seen:
            yield str(self._seen[value])
            return
        self._seen[value] = len(self._seen)
        yield f"{value.__module__}.{value.__qualname__}"
        if _is_library(value.__module__):
            return
        if isinstance(value, FunctionType):
            yield from self._function(value)
        elif issubclass(value, enum.Enum):
            yield from self.describe({name: member.value for name, member in value.__members__.items()})
        else:
            yield from self.describe((getattr(value, "_fields", None), getattr(value, "_field_defaults", None)))

    def _function(self, function: FunctionType) -> Iterator[str]:
        code, scope = function.__code__, dict(function.__globals__)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                scope[name] = cell.cell_contents
        yield from self._code(code, function.__doc__)
        yield from self.describe((function.__defaults__, function.__kwdefaults__))
        yield from self._read(scope, sorted({*_names(code), *code.co_freevars}), ())
        # `inlined` and `overload` leave a function as it is, and tell Numba what to compile in its place.
        for known, kind in builtin_registry.globals:
            if known is function:
                for template in kind.templates:
                    yield from self.describe(
                        [getattr(template, name, 0) for name in ("_overload_func", "_jit_options")]
                    )

    def _read(self, scope: Mapping[str, Any], names: list[str], within: tuple[ModuleType, ...]) -> Iterator[str]:
        for name in names:
            if name in scope:
                yield name
                yield from self.describe(value := scope[name])
                if isinstance(value, ModuleType) and not _is_library(value.__name__) and value not in within:
                    yield from self._read(vars(value), names, (*within, value))

    def _code(self, code: CodeType, docstring: str | None = None) -> Iterator[str]:
        yield code.co_code.hex() + code.co_exceptiontable.hex()
        yield f"{code.co_names} {code.co_varnames} {code.co_argcount} {code.co_kwonlyargcount} {code.co_flags}"
        yield from self.describe([one for one in code.co_consts if docstring is None or one is not docstring])

    def _numba_type(self, kind: Any) -> Iterator[str]:
        """A type's name spells out a record's layout, but not the fields of a named tuple."""
        yield kind.name
        if isinstance(kind, numba.types.BaseTuple):
            yield from self.describe(kind.types)
        yield from self.describe(getattr(kind, "instance_class", None))
