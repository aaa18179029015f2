"""The one way that netalloc writes a file: whole, or not at all."""

import os
import uuid
from pathlib import Path

from netalloc.errors import InputError
from netalloc.files.reading import PathLike


def unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror or error}). Choose another place.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """A reader, or a crash, finds the old file whole or the new one whole."""
    draft = path.with_name(f".netalloc-{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None
