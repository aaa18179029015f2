"""Compiled kernels on disk. A cache that is missing, damaged or read-only costs time, and never stops a run.

Numba's own notices edits to a kernel's file alone, and fails on a damaged file. Here each file is named after all that
went into it, so there is no index to go stale, or for two processes to race over.
"""

import functools
import hashlib
import logging
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from netalloc.compiling.fingerprint import fingerprint

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    """`settings` is whatever, beside the kernel itself, decides how it is compiled. `announce` is called first."""

    def __init__(self, function: Callable[..., Any], settings: object, announce: Callable[[], object]) -> None:
        self._function, self._settings, self._announce = function, settings, announce

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # Numba's private calls may have changed
            context.refresh()
            for path in self._paths(signature, context.codegen()):
                with suppress(Exception):  # whatever is wrong with the file, compiling mends it
                    return CompileResult._rebuild(context, *pickle.loads(_read(path)))
        self._announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if result.library.has_dynamic_globals:  # addresses, which hold in this process alone
                return
            content, paths = dumps(result._reduce()), self._paths(signature, result.codegen)
        except Exception:
            _warn_once(f"netalloc does not know how to with Numba {numba.__version__}.")
            return
        for path in paths:
            with suppress(OSError):
                _write(path, content)
                return
        _warn_once("Set NUMBA_CACHE_DIR to a writable folder.")

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        """In order of preference."""
        digest = fingerprint(self._function, self._settings, signature, codegen.magic_tuple())
        name = f"{self._function.__name__}-{digest[:32]}.kernel"
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR, "netalloc", name)]
        beside = Path(self._function.__code__.co_filename).with_name("__pycache__")
        # With no home, the user's folder is a relative "~", which must not be made here.
        folders = (beside, Path(user_cache_dir("netalloc", appauthor=False)))
        return [folder / name for folder in folders if folder.is_absolute()]


def _read(path: Path) -> bytes:
    """Damaged machine code would crash the process, so it is never loaded."""
    stored = path.read_bytes()
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{path} is damaged")
    return content


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@functools.cache
def _warn_once(why: str) -> None:
    logging.getLogger(__name__).warning("Compiled code cannot be kept, so the next run compiles again. %s", why)
