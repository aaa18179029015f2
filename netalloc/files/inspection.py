"""What kind of table a file is, how it was understood, and a mapping to start from."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netalloc.errors import InputError, listing
from netalloc.files.counters.frames import Grid
from netalloc.files.counters.loads import read_counters
from netalloc.files.counters.meters import read_meters
from netalloc.files.reading import Files, Source
from netalloc.files.scenarios.gains import read_matrix
from netalloc.files.scenarios.load import is_toml, read_scenario
from netalloc.files.series import read_load, read_price
from netalloc.files.sites.site_list import site_fields
from netalloc.files.tables.formats import is_text
from netalloc.files.tables.options import FILES
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.schema import any_schema, kinds_with, stem
from netalloc.files.traces.levels import MEASURES
from netalloc.files.traces.measurements import read_measurements
from netalloc.model import Area, Settings
from netalloc.model.schema import Model, columns

KINDS = [kind for kind in FILES if kind != "history"]
_HEAD_BYTES = 2**18


def kind_of(source: Source, reader: Reader) -> str:
    """The one kind of table whose required headings it has. A TOML file is "links"."""
    if is_toml(source.name):
        return "links"
    if is_text(source) and len(source.data) > _HEAD_BYTES and b'"' not in source.data[:_HEAD_BYTES]:
        source = source._replace(data=source.data[: source.data.rfind(b"\n", 0, _HEAD_BYTES) + 1] or source.data)
    table = reader.table(source, "", any_schema(), may_be_empty=True)
    kinds = kinds_with([column.named or column.header for column in table.columns])
    if len(kinds) != 1:
        raise InputError(
            f"{source.name}: its headings fit {listing(kinds) or 'no kind of table'}. They are "
            f"{', '.join(map(repr, table.headers))}. Say what it is with --as, one of {', '.join(KINDS)}."
        )
    return kinds[0]


def _figures(values: Any) -> dict[str, Any]:
    known = pd.Series(values, dtype=float)
    figures = {str(name): value for name, value in known.agg(["mean", "min", "max"]).dropna().items()}
    return {"values": int(known.count()), "missing": int(known.isna().sum())} | figures


def _of_series(series: Mapping[Any, Any] | pd.DataFrame, grid: Grid | None = None) -> dict[str, Any]:
    found = {"count": len(series.keys())} | _figures(np.concatenate([own for _, own in series.items()]))
    if grid and grid.dated:
        found |= {"first": str(grid.stamps[0]), "last": str(grid.stamps[-1]), "steps": len(grid.stamps)}
    return found | {"table": [{"name": name} | _figures(own) for name, own in series.items()]}


def _of_rows(parts: Sequence[Model]) -> dict[str, Any]:
    """With the columns that any of them is given."""
    fields = [name for name in columns(type(parts[0])) if any(name in one.model_fields_set for one in parts)]
    fields = [name for name in fields if name not in ("trace", "history")]
    return {"count": len(parts), "table": [{name: getattr(one, name) for name in fields} for one in parts]}


def _understood(kind: str, files: list[Source], reader: Reader, cells: Files | None) -> dict[str, Any]:
    """What a command would take from the file."""
    if kind == "counters":
        counters = read_counters(reader, files, cells, as_written=True)
        return _of_series(counters.load, counters.grid)
    if kind == "meters":
        meters = read_meters(reader, files)
        return _of_series(meters.readings, meters.grid)
    if kind in ("load", "price"):
        series = (read_load if kind == "load" else read_price)(reader, files, Settings().slot_s)
        return _of_series({f"{series.unit}/kWh" if series.unit else series.column.field: series.values}, series.grid)
    if kind == "trace":
        measured = read_measurements(reader.table(files, kind))
        return {"measure": MEASURES[measured.measure][0], "step_s": measured.slot_s} | _of_series(measured.series)
    if kind == "gains":
        return _of_series({"gain": read_matrix(reader, files[0]).gain.ravel()})
    if kind == "sites":
        fields = site_fields(reader.table(files, kind), Area())
        reader.warnings[:] = fields["warnings"]
        return _of_rows(fields["cells"])
    if kind == "links":
        return _of_rows(read_scenario(files[0], reader).links)
    table = reader.table(files, kind)
    table.used.update(column.header for column in table.columns if column.field)
    return {"count": len(table.rows), "table": []}


def inspect(sources: list[Source], kind: str | None, reader: Reader, cells: Files | None = None) -> dict[str, Any]:
    """Without a `kind`, that is the only one with a section in the mapping, or else the one that the headings fit."""
    if kind is None and len(reader.mapped) == 1 and not is_toml(sources[0].name):
        kind = next(iter(reader.mapped))
    kind = kind or kind_of(sources[0], reader)
    if kind == "counters" and reader.options(kind, sources[0]).column:  # which may be one of traffic
        kind = "load"
    found = {"format": 2, "kind": kind, "columns": [], "ignored": []} | _understood(kind, sources, reader, cells)
    reader.check_shared()
    if table := reader.tables.get(kind):
        read = [one for one in table.columns if one.header in table.used]
        found["columns"] = [
            {"heading": one.header, "field": one.field, "unit": one.unit, "first": table.texts(one)} for one in read
        ]
        found["ignored"] = table.ignored
    return found | {"notes": reader.notes, "warnings": reader.warnings}


def mapping_text(source: Source, kind: str | None, reader: Reader) -> str:
    """A mapping that changes nothing yet. Each heading stands in a comment, with the field that it gives."""
    kind = kind or kind_of(source, reader)
    lines = ["format = 1", "", f"[{kind}]", "# missing = []", "", f"[{kind}.columns]"]
    for column in reader.table(source, kind).columns:
        lines.append(f"# {stem(column.field) or 'FIELD'} = {json.dumps(column.header, ensure_ascii=False)}")
    return "\n".join(
        [*lines, "", "# Remove the # from a line to name its column. `netalloc columns` lists the fields.", ""]
    )
