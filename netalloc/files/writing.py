"""The one way that netalloc writes files: all of them whole, or none."""

import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from netalloc.errors import InputError
from netalloc.files.reading import PathLike


def unwritable(path: PathLike, error: OSError) -> InputError:
    remedy = "Choose another place."
    if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 - Path.is_file may raise
        remedy = "If it is open in another program, such as Excel, close it. Or choose another place."
    return InputError(f"{path}: cannot be written ({error.strerror or error}). {remedy}")


def write_atomically(path: Path, content: str | bytes) -> None:
    """A reader, or a crash, finds the old file whole or the new one whole."""
    write_together({path: content})


def write_together(files: Mapping[Path, str | bytes]) -> None:
    """Write each atomically, in order. If one cannot be, as when Excel holds it open, the others are put back."""
    with ExitStack() as tidying, ExitStack() as undoing:

        def scratch(beside: Path) -> Path:
            name = beside.with_name(f".netalloc-{uuid.uuid4().hex}.part")
            tidying.callback(_discard, name)
            return name

        drafts = {path: scratch(path) for path in files}
        try:
            for path, content in files.items():
                _write(drafts[path], content)
            for path, draft in drafts.items():
                old = _copy(path, scratch(path)) if len(files) > 1 and path.exists() else None
                draft.replace(path)
                undoing.callback(_put_back, path, old)
        except OSError as error:
            raise unwritable(path, error) from None
        undoing.pop_all()


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _copy(path: Path, to: Path) -> Path:
    shutil.copyfile(path, to)
    with suppress(OSError):  # some network drives refuse
        shutil.copystat(path, to)
    return to


def _put_back(path: Path, old: Path | None) -> None:
    try:
        if old:
            old.replace(path)
        else:
            path.unlink()
    except OSError as error:
        raise unwritable(path, error) from None


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
