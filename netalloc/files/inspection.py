"""What kind of table a file is, how it was understood, and a mapping to start from."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netalloc.errors import InputError, listing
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
from netalloc.files.traces.measurements import read_measurements
from netalloc.model import Area, Settings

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


def _values(kind: str, files: list[Source], reader: Reader, cells: Files | None) -> Mapping[Any, Any]:
    """What a command would take from the file, by the name of a cell, a link or a column."""
    if kind == "counters":
        return dict(read_counters(reader, files, cells, as_written=True).load.items())
    if kind == "meters":
        return dict(read_meters(reader, files).readings.items())
    if kind in ("load", "price"):
        series = (read_load if kind == "load" else read_price)(reader, files, Settings().slot_s)
        return {f"{series.unit}/kWh" if series.unit else series.column.field: series.values}
    if kind == "trace":
        return read_measurements(reader.table(files, kind)).series
    if kind == "gains":
        return {"gain": read_matrix(reader, files[0]).gain.ravel()}
    if kind in ("cells", "events"):
        table = reader.table(files, kind)
        table.used.update(column.header for column in table.columns if column.field)
        return {}
    if kind == "sites":
        fields = site_fields(reader.table(files, kind), Area())
        reader.warnings[:] = fields["warnings"]
        parts = fields["cells"]
    else:
        parts = read_scenario(files[0], reader).links
    frame = pd.DataFrame(map(vars, parts))
    return dict(frame[frame.columns.intersection(parts[0].model_fields_set)].select_dtypes("number").items())


def _figures(values: Any) -> dict[str, Any]:
    known = pd.Series(values, dtype=float)
    figures = known.agg(["mean", "min", "max"]).dropna()
    return {"values": int(known.count()), "missing": int(known.isna().sum()), **figures.to_dict()}


def inspect(sources: list[Source], kind: str | None, reader: Reader, cells: Files | None = None) -> dict[str, Any]:
    """Without a `kind`, that is the only one with a section in the mapping, or else the one that the headings fit."""
    if kind is None and len(reader.mapped) == 1 and not is_toml(sources[0].name):
        kind = next(iter(reader.mapped))
    kind = kind or kind_of(sources[0], reader)
    if kind == "counters" and reader.options(kind, sources[0]).column:  # which may be one of traffic
        kind = "load"
    values = _values(kind, sources, reader, cells)
    reader.check_shared()
    found: dict[str, Any] = {"format": 2, "kind": kind}
    if values and kind not in ("links", "sites"):
        found |= {"count": len(values)} | _figures(np.concatenate(list(values.values())))
    if table := reader.tables.get(kind):
        read = [one for one in table.columns if one.header in table.used]
        found["columns"] = [
            {"heading": one.header, "field": one.field, "unit": one.unit, "first": table.texts(one)} for one in read
        ]
        found["ignored"] = table.ignored
    series = [{"name": name} | _figures(own) for name, own in values.items()]
    return found | {"series": series, "notes": reader.notes, "warnings": reader.warnings}


def mapping_text(source: Source, kind: str | None, reader: Reader) -> str:
    """A mapping that changes nothing yet. Each heading stands in a comment, with the field that it gives."""
    kind = kind or kind_of(source, reader)
    lines = ["format = 1", "", f"[{kind}]", "# missing = []", "", f"[{kind}.columns]"]
    for column in reader.table(source, kind).columns:
        lines.append(f"# {stem(column.field) or 'FIELD'} = {json.dumps(column.header, ensure_ascii=False)}")
    return "\n".join(
        [*lines, "", "# Remove the # from a line to name its column. `netalloc columns` lists the fields.", ""]
    )
