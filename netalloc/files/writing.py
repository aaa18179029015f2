"""The one way that netalloc writes files: all of them whole, or none."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from netalloc.errors import InputError
from netalloc.files.reading import PathLike

Writer = Callable[[], str | bytes]
SCRATCH = ".netalloc-*.part"  # the folder of a write's drafts and backups, which a kill leaves behind


def unwritable(path: PathLike, error: OSError) -> InputError:
    remedy = "Choose another place."
    if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 - Path.is_file may raise
        remedy = "If it is open in another program, such as Excel, close it. Or choose another place."
    return InputError(f"{path}: cannot be written ({error.strerror or error}). {remedy}")


def as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def written(files: Mapping[str, Writer]) -> dict[str, str | bytes]:
    return {name: write() for name, write in files.items()}


def write_new(folder: Path, files: dict[str, str | bytes]) -> None:
    """Write files together, unless one of them exists."""
    for name in files:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name}: it exists already. Remove it, or choose another name or place.")
    write_together(folder, files)


def write_together(folder: Path, files: dict[str, str | bytes], remove: Iterable[str] = ()) -> None:
    """Remove some files in order, and then write `files` from last to first, because the first may name the others.

    Each step is atomic. After an error or Ctrl-C the steps are undone, the last one first. So a kill at any moment,
    even during the undoing, leaves the first few steps done and the rest not done.
    """
    scratch = folder / SCRATCH.replace("*", uuid.uuid4().hex)
    moves: list[tuple[Path, Path]] = []
    try:
        for name, content in files.items():
            _write(scratch / name, content)
        for name in remove:
            _move(folder / name, scratch / f"{name}.old", moves)
        for name in reversed(files):
            with suppress(FileNotFoundError):
                shutil.copyfile(folder / name, scratch / f"{name}.copy")
            _move(scratch / name, folder / name, moves)
        moves.clear()
    except OSError as error:
        raise unwritable(folder / name, error) from None
    finally:
        with suppress(OSError):  # the first error is the one to report
            _undo(moves, scratch)
            shutil.rmtree(scratch)


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(as_bytes(content))
        file.flush()
        os.fsync(file.fileno())


def _move(source: Path, target: Path, moves: list[tuple[Path, Path]]) -> None:
    moves.append((source, target))  # first, because Ctrl-C may come just after the move
    source.replace(target)


def _undo(moves: Sequence[tuple[Path, Path]], scratch: Path) -> None:
    for source, target in reversed(moves):
        if source.exists():
            continue  # this move was never made
        replaced = scratch / f"{target.name}.copy"
        if replaced.exists():
            replaced.replace(target)
        else:
            target.replace(source)
