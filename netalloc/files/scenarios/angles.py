"""A latitude or longitude whose minutes, seconds or hemisphere stand apart from its degrees."""

import re
from dataclasses import replace

from netalloc.errors import listing
from netalloc.files.quantities import NO_VALUE
from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import spaced

_AXES = {"lat(?:itude)?": ("north", "south"), "(?:lon|long|lng|longitude)": ("east", "west")}
_WHOLE = re.compile(r"([-+]?\d+)(?:[.,]0*)?")


def _headed(table: Table, words: str) -> list[int]:
    return [at for at, header in enumerate(table.headers) if re.fullmatch(words, spaced(header))]


def _cells(table: Table, columns: list[int]) -> list[str]:
    cells = table.text(columns[0]).to_pylist() if columns else [""] * len(table.rows)
    return ["" if cell.casefold() in NO_VALUE else cell for cell in cells]


def _joined(table: Table, axis: str, plus: str, minus: str) -> Table:
    stem, letters = rf"(?:\w+ )?{axis}", (plus[0] + minus[0]).upper()
    degrees = rf"{stem}(?: d| deg| degrees?)?"
    signed = _headed(table, degrees) or _headed(table, rf"{degrees} (?:{plus[0]}|{plus})")
    if not (found := signed or _headed(table, rf"{degrees} (?:{minus[0]}|{minus})")):
        return table
    at, cells, parts = found[0], _cells(table, found), []
    minutes, seconds = (
        [one for one in _headed(table, f"{stem}(?: (?:{unit}))+") if one != at][:1]
        for unit in ("m|min|minutes?", "s|sec|seconds?")
    )
    # Beside decimal degrees, "lat min" is the edge of an area, or repeats them.
    if minutes and all(_WHOLE.fullmatch(cell) for cell in cells if cell):
        rows = zip(cells, _cells(table, minutes), _cells(table, seconds), strict=True)
        cells = [whole and _WHOLE.sub(r"\1°", whole) + f"{m}'" + f'{s}"' * bool(s) for whole, m, s in rows]
        parts += minutes + seconds
    sides = [""] * len(cells) if signed else [letters[1]] * len(cells)
    for other in _headed(table, rf"{stem} .+|{' ?'.join(letters.lower())}|hemisphere.*"):
        own = [cell.casefold() for cell in _cells(table, [other])]
        if any(own) and set(own) <= {"", plus, minus, plus[0], minus[0]}:
            sides, parts = [cell[:1].upper() for cell in own], [*parts, other]
            break
    if parts:
        table.notes.append(f"{listing(table.headers[one] for one in (at, *parts))} were read as one angle.")
    if any(sides) or parts:
        cells = [cell + side * bool(cell and not cell[-1].isalpha()) for cell, side in zip(cells, sides, strict=True)]
        table = table.with_cells(at, cells)
    # In brackets the hemisphere would be taken for a unit.
    header = re.sub(rf"(?i)\s*[(\[]°? ?(?:[{letters}]|{plus}|{minus})[)\]]$", "", table.headers[at])
    table = replace(table, headers=[*table.headers[:at], header, *table.headers[at + 1 :]])
    return table.with_columns([one for one in range(len(table.headers)) if one not in parts])


def with_whole_angles(table: Table) -> Table:
    """Each angle in one cell, as in 40°7'3"N. Its degrees alone would put a site up to 100 km away, or on another
    continent.
    """
    for axis, (plus, minus) in _AXES.items():
        table = _joined(table, axis, plus, minus)
    return table
