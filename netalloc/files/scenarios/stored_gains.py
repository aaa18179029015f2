"""A scenario's large gains, in a NumPy file beside its TOML.

The file is one flat array of float64, with the values of each link in turn. The TOML says which part is whose:

    [stored_gains]
    file = "scenario.gains.npy"
    sha256 = "..."        # of the file, so that another scenario's gains are never taken for these
    cells = [["1", "2"]]  # each list of cells once, because thousands of links may name the same list

    [links.gains]
    cells = 0             # the index of the link's list
    start = 0             # its values are those from this index
    stop = 10000          # up to this one
    shape = [5000, 2]
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from netalloc.errors import InputError
from netalloc.files.reading import Source
from netalloc.files.writing import digest
from netalloc.model import Link

MOST_INLINE = 10_000  # values in all


def are_large(links: Sequence[Link]) -> bool:
    return sum(link.gains.values.size for link in links if link.gains) > MOST_INLINE


def gains_npy(links: Sequence[Link]) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.concatenate([link.gains.values for link in links if link.gains], axis=None))
    return buffer.getvalue()


def refer_to_file(links: Sequence[Link], file: str) -> tuple[dict[str, Any], list[Link]]:
    """The table [stored_gains], and links that are fit only for writing, whose `gains` are places in the file."""
    lists: dict[tuple[str, ...], int] = {}
    referring = []
    start = 0
    for link in links:
        place = None
        if link.gains:
            index = lists.setdefault(link.gains.cells, len(lists))
            stop = start + link.gains.values.size
            place = {"cells": index, "start": start, "stop": stop, "shape": link.gains.values.shape}
            start = stop
        referring.append(link.model_copy(update={"gains": place}))
    return {"file": file, "sha256": digest(gains_npy(links)), "cells": list(lists)}, referring


def restore_gains(source: Source, document: dict[str, Any]) -> None:
    """Give the links of a TOML `document` their gains, in the form that a small scenario has them in."""
    try:
        stored = document["stored_gains"]
        file = source.beside(stored["file"])
        if digest(file.data) != stored["sha256"]:
            raise InputError(f"{file.name}: it has changed since {source.name} was saved. Use the file saved with it.")
        values = np.load(io.BytesIO(file.data), allow_pickle=False)
        for link in document["links"]:
            match link.get("gains"):
                case {"cells": index, "start": start, "stop": stop, "shape": shape}:
                    link["gains"] = {"cells": stored["cells"][index], "values": values[start:stop].reshape(shape)}
    except InputError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError, EOFError) as error:
        raise InputError(
            f"{source.name}: [stored_gains] or a link's gains are not as netalloc saved them ({error}). "
            "Undo the edit, or save the scenario again."
        ) from None
