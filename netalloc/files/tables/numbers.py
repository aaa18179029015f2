"""A column as numbers, with the unit that its heading or its cells state."""

import re
from contextlib import suppress
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.arrays import Bools, Floats
from netalloc.errors import InputError, count, listing
from netalloc.files.quantities import (
    NEED_A_UNIT,
    NO_REPORT,
    UNITS,
    decimal_marks,
    folded,
    offer,
    split_quantity,
    squash,
    to_si,
)
from netalloc.files.tables.schema import stem, suits
from netalloc.files.tables.table import Column, Strings, Table, as_flag
from netalloc.threads import each

_SAMPLE = 500  # cells of a column that may show the decimal mark
_MOST_MARKERS = 3  # more faulty values than this do not stand for no value


def cast(cells: Strings, kind: pa.DataType) -> Strings:
    """On all cores. Arrow takes a column's chunks one by one, but releases the GIL."""
    return pa.chunked_array(each(lambda chunk: chunk.cast(kind), cells.chunks), kind)


def decimal_mark(table: Table, column: Column) -> str | None:
    """What settles the likes of 1.500 and 1,500. None if nothing does, so that such a cell is an error.

    A number such as 2,5 shows the mark, in this column or else in another that is read as numbers. Failing that, a
    point is a decimal point, except between semicolons.
    """
    if not table.separator:
        return "."
    numeric = [one for one in table.columns if table.schema.kinds.get(one.field, "text") not in ("text", "db list")]
    own, *others = (list(map(str, one.cells[:_SAMPLE].to_pylist())) for one in (column, *numeric))
    marks = decimal_marks(own) or decimal_marks(chain(*others))
    if table.options.decimal or len(marks) == 1:
        return table.options.decimal or marks.pop()
    if table.schema.kinds.get(column.field) == "angle":  # none runs to thousands
        return "," if "," in "".join(own) else "."
    return None if marks or table.separator == ";" or "," in "".join(own) else "."


def read_numbers(table: Table, column: Column) -> tuple[Floats, str]:
    """The numbers as they are written, with NaN for no value, and their unit. A cell's own unit wins."""
    table.check_whole(column)
    mark = decimal_mark(table, column)
    values = None
    unit = column.unit
    if mark == "." or column.cells.type != pa.string():
        with suppress(pa.ArrowInvalid):
            values = np.concatenate([np.zeros(0), *cast(column.cells, pa.float64()).chunks])
    if values is None:
        values, unit = _cell_by_cell(table, column, mark)
    values[np.isinf(values)] = np.nan
    for marker in table.options.missing:
        with suppress(ValueError):
            values[values == float(marker)] = np.nan
    return values, unit


def _as_a_quantity(cell: str) -> str:
    """Accounts write -5 $ as -$5 or ($5)."""
    signed = re.sub(r"^\(([€£$]?[\d.,]+)\)$", r"-\1", cell)
    return re.sub(r"^(-?)([€£$])(.*)", r"\1\3\2", signed)


def _cell_by_cell(table: Table, column: Column, mark: str | None) -> tuple[Floats, str]:
    """Only the distinct cells that are no plain numbers are read in Python."""
    codes, distinct = column.encoded()
    is_plain = pc.match_substring_regex(distinct, rf"^-?[0-9]+([{mark or 'x'}][0-9]+)?$")
    values = np.array(pc.replace_substring(pc.if_else(is_plain, distinct, None), ",", ".").cast(pa.float64()), float)
    units = {column.unit} if np.nansum(values) else set()
    for code in np.flatnonzero(np.isnan(values)).tolist():
        cell = distinct[code].as_py()
        try:
            if folded(cell) not in NO_REPORT and not table.is_blank(cell):
                values[code], own = split_quantity(_as_a_quantity(cell), mark)
                units.add(own or column.unit)
        except ValueError as error:
            why = str(error) if "--decimal" in str(error) else f"{error} {missing_advice(cell)}"
            raise table.fault(np.argmax(codes == code), column, why) from None
    if len(set(map(squash, units))) > 1:
        raise InputError(f"{table.place(None, column)}: the cells are in {listing(sorted(units))}. Use one unit.")
    return values[codes], max(units, default=column.unit)


def in_si(table: Table, column: Column) -> Floats:
    """The numbers in their kind's base unit. A power, a length and the like must state their unit."""
    values, unit = read_numbers(table, column)
    kind = table.schema.kinds[column.field]
    if not suits(kind, unit) and (unit or kind in NEED_A_UNIT) and np.isfinite(values).any():
        raise no_unit(table, column)
    if squash(unit).startswith("db"):
        return 10 ** (values / 10) * to_si(f"0 {unit}", kind)
    return values * to_si(f"1 {unit}", kind) if unit else values


def no_unit(table: Table, column: Column) -> InputError:
    field = stem(column.field)
    if table.schema.kinds[column.field] not in UNITS:
        return InputError(f"{table.place(None, column)}: it must hold plain numbers. A mapping can extract them.")
    return InputError(
        f"{table.place(None, column)}: the {field} needs a unit: {offer(table.schema.kinds[column.field])}. "
        f"Give it with {column.renaming(field + ' (UNIT)')}."
    )


def missing_advice(cell: str) -> str:
    return f"If it stands for no value, give {as_flag('missing', cell.strip())}."


def refuse(table: Table, column: Column, faulty: Bools, why: str, advice: str = "") -> None:
    """Raise for the first of the `faulty` rows, if there is one. `why` follows its quoted cell."""
    if faulty.any():
        cells = pc.unique(column.cells.filter(faulty)).to_pylist()
        if len(cells) <= _MOST_MARKERS:
            advice += f" {missing_advice(str(cells[0]))}"
        rows = count(int(faulty.sum()), "row")
        raise table.fault(faulty.argmax(), column, f"{why} ({rows} in all). {advice.strip()}".strip())
