"""JSON, GeoJSON, KML, Parquet, and the XML of TS 32.435."""

import json
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow as pa

from netalloc.errors import InputError, listing
from netalloc.files.reading import Source, as_utf8, open_zip
from netalloc.files.tables.formats.cells import Cells, Known, as_text, from_frame
from netalloc.files.tables.options import Options

_BETWEEN_OBJECTS = re.compile(r"(?:\s+|(?:#|//|```).*)*+")
_CELL_CLASS = re.compile(r"(?i)EUtranCell(?:FDD|TDD)?|NRCell(?:DU|CU)")


def _objects(text: str) -> Iterator[dict[str, Any]]:
    """One after another, or in a list. Numbers stay text, so that a long id keeps its digits."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    end = 0
    while (gap := _BETWEEN_OBJECTS.match(text, end)) and gap.end() < len(text):
        found, end = decoder.raw_decode(text, gap.end())
        yield from found if isinstance(found, list) else found.get("features", [found])


def _points(feature: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A feature of GeoJSON, as a row for each of its points. An area or a line has no position."""
    geometry = feature.get("geometry") or {}
    points = {"Point": [geometry.get("coordinates")], "MultiPoint": geometry.get("coordinates")}
    for point in points.get(geometry.get("type", "")) or [None]:
        yield (
            {"id": feature.get("id")}
            | (feature.get("properties") or {})
            | {"point": point and f"{point[1]}, {point[0]}"}
        )


def read_json(source: Source, options: Options, known: Known) -> Cells:
    """Nested keys are columns. The option `sheet` names a list, such as an uplink's gateways, that gives a row each."""
    records = list(_objects(as_utf8(source, options.encoding).decode()))
    if records[0].get("type") == "Feature":
        records = [row for feature in records for row in _points(feature)]
    if options.sheet:
        records = [record | item for record in records for item in record.pop(options.sheet, [])]
    frame = pd.json_normalize(records)
    lists = [key for key in frame.columns if len(frame) == 1 and isinstance(frame[key][0], list)]
    if any(map(known, lists)):
        frame = frame.explode(lists, ignore_index=True)  # one object of columns
    elif lists and not any(map(known, frame.columns)):
        raise InputError(f"{source.name}: name the list that holds its rows with --sheet. It has {listing(lists)}.")
    return from_frame(frame.rename(columns=lambda key: key if known(key) else key.rpartition(".")[2]))


def read_kml(source: Source, options: Options, known: Known) -> Cells:
    data = source.data
    if source.suffix == ".kmz":
        archive = open_zip(source)
        data = archive.read(next(name for name in archive.namelist() if name.lower().endswith(".kml")))
    rows = []
    for parent in ElementTree.fromstring(data).iter():
        for place in parent.iterfind("{*}Placemark"):
            row = {"name": place.findtext("{*}name"), "folder": parent.findtext("{*}name")}
            for one in (*place.iterfind(".//{*}Data"), *place.iterfind(".//{*}SimpleData")):
                row[one.attrib["name"]] = one.findtext("{*}value", one.text)
            lon_lat = place.findtext(".//{*}Point/{*}coordinates", "").strip().split(",")[:2]
            rows.append(row | {"description": place.findtext("{*}description"), "point": ", ".join(lon_lat[::-1])})
    return from_frame(pd.DataFrame(rows))


def _measured_rows(site: str, info: ElementTree.Element, counters: dict[str, str]) -> Iterator[dict[str, str]]:
    """A row for each object in one period. The parts of the object's name are columns too."""
    period: Any = info.find("{*}granPeriod")
    start = pd.Timestamp(period.get("endTime")) - pd.Timedelta(period.get("duration"))
    for measured in info.iterfind("{*}measValue"):
        name = measured.get("measObjLdn", "")
        row = {"start": start.isoformat(), "site": site}
        for kind, value in re.findall(r"([^,:/=]+)=([^,]*)", name) or [("cell", name)]:
            row["cell" if _CELL_CLASS.fullmatch(kind.strip()) else kind.strip()] = value
        results = {result.get("p", ""): result.text or "" for result in measured.iterfind("{*}r")}
        results |= {str(at): text for at, text in enumerate(measured.findtext("{*}measResults", "").split(), 1)}
        if measured.findtext("{*}suspect", "").strip() not in ("true", "1"):
            yield row | {counters[at]: text for at, text in results.items()}


def read_measurements(source: Source, options: Options, known: Known) -> Cells:
    """TS 32.435. Groups of counters that have no known one are left out, unless all are so."""
    groups = []
    root = ElementTree.fromstring(source.data)
    for data in root.iterfind(".//{*}measData"):
        element: Any = data.find("{*}managedElement")
        prefix = "".join(one.get("dnPrefix", "") for one in root.iterfind("{*}fileHeader"))
        parts = dict(re.findall(r"(\w+)=([^,]*)", f"{prefix},{element.get('localDn', '')}"))
        site = element.get("userLabel") or parts.get("MeContext") or element.get("localDn", "").rpartition("=")[2]
        for info in data.iterfind("{*}measInfo"):
            counters = {one.get("p", ""): (one.text or "").strip() for one in info.iterfind("{*}measType")}
            counters |= {str(at): name for at, name in enumerate(info.findtext("{*}measTypes", "").split(), 1)}
            groups.append((site, info, counters))
    if not groups:
        raise InputError(f"{source.name}: it has no measInfo, so it is not a file of TS 32.435.")
    wanted = [group for group in groups if any(map(known, group[2].values()))] or groups
    return from_frame(pd.DataFrame(row for group in wanted for row in _measured_rows(*group)))


def read_parquet(source: Source, options: Options, known: Known) -> Cells:
    import pyarrow.parquet

    table = pyarrow.parquet.read_table(pa.BufferReader(source.data)).flatten()
    columns = []
    for column in table.columns:
        is_plain = not (pa.types.is_nested(column.type) or re.search("duration|binary", str(column.type)))
        columns.append(column.cast(pa.string()).fill_null("") if is_plain else as_text(column.to_pylist()))
    return Cells(table.column_names, columns, np.arange(len(table)) + 1)
