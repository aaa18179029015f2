"""The one way that netalloc writes files: all of them whole, or none."""

import os
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from netalloc.errors import InputError
from netalloc.files.reading import PathLike

SCRATCH = ".netalloc-*.part"  # the names of drafts and backups, which a kill leaves behind


def unwritable(path: PathLike, error: OSError) -> InputError:
    remedy = "Choose another place."
    if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 - Path.is_file may raise
        remedy = "If it is open in another program, such as Excel, close it. Or choose another place."
    return InputError(f"{path}: cannot be written ({error.strerror or error}). {remedy}")


def as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def write_atomically(path: Path, content: str | bytes) -> None:
    """A reader, or a crash, finds the old file whole or the new one whole."""
    write_together({path: content})


def write_together(files: Mapping[Path, str | bytes], remove: Sequence[Path] = ()) -> None:
    """Remove some files and then write others, each atomically and in order.

    After an error or Ctrl-C these steps are undone, the last one first. So a kill at any moment, even during the
    undoing, leaves the first few steps done and the rest not done.
    """
    drafts = {path: _scratch(path) for path in files}
    removed = {path: _scratch(path) for path in remove}
    backups = {path: _scratch(path) for path in files}
    moves: list[tuple[Path, Path]] = []  # each is listed before it is made, because Ctrl-C may come just after it
    try:
        for path, content in files.items():
            _write(drafts[path], content)
        for path, aside in removed.items():
            moves.append((path, aside))
            path.replace(aside)
        for path, draft in drafts.items():
            if path.exists():
                _copy(path, backups[path])
            moves.append((draft, path))
            draft.replace(path)
    except BaseException as error:
        with suppress(OSError):  # the first error is the one to report
            _undo(moves, backups)
        if isinstance(error, OSError):
            raise unwritable(path, error) from None
        raise
    finally:
        discard([*drafts.values(), *removed.values(), *backups.values()])


def _undo(moves: Sequence[tuple[Path, Path]], backups: Mapping[Path, Path]) -> None:
    for source, target in reversed(moves):
        if source.exists():
            continue  # this move was never made
        if target in backups and backups[target].exists():
            backups[target].replace(target)
        else:
            target.replace(source)


def _scratch(beside: Path) -> Path:
    return beside.with_name(SCRATCH.replace("*", uuid.uuid4().hex))


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(as_bytes(content))
        file.flush()
        os.fsync(file.fileno())


def _copy(path: Path, to: Path) -> None:
    shutil.copyfile(path, to)
    with suppress(OSError):  # some network drives refuse
        shutil.copystat(path, to)


def discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
