"""GeoJSON and KML, as a table with a row for each point: its properties, `lat` and `lon`."""

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from netalloc.errors import InputError, count, quote
from netalloc.files.quantities import squash
from netalloc.files.reading import Source
from netalloc.files.tables.encoding import as_utf8
from netalloc.files.tables.formats.base import Contents, Format, open_zip, parsing, zipped_names
from netalloc.files.tables.formats.json_lines import JSON_LINES, as_contents, flat_cells, objects
from netalloc.files.tables.header import Known
from netalloc.files.tables.table import Dialect

_FEATURE = re.compile(rb'"type"\s*:\s*"Feature(?:Collection)?"')
_IN_DEGREES = re.compile(r"CRS:?84|\b(?:4326|4258|4269|4283|4171|4490|4612|4674|4979|6668|7844)\b")
_KML = re.compile(rb"\s*(?:<\?[^>]*>\s*|<!--.*?-->\s*)*+<(?:\w+:)?kml\b", re.DOTALL)
_DESCRIBED = re.compile(r"(?m)^\s*([^\W\d][^\t:=\n]{0,59}?) *[\t:=][ \t:]*(\S[^\t\n]*?)\s*$")
_POSITION = {"lat", "lon", "lng", "long", "latitude", "longitude"}


class _Feature(NamedTuple):
    cells: dict[tuple[str, ...], str]
    points: list[list[Any]]  # longitude, latitude and perhaps altitude, which is no mast's height
    is_shape: bool


def _contents(source: Source, features: list[_Feature], form: str, doubts: list[str]) -> Contents | None:
    """With no point at all, the properties may still hold positions."""
    shapes = sum(one.is_shape and not one.points for one in features)
    if not any(one.points for one in features):
        if not features or (shapes and not any(squash(path[-1]) in _POSITION for path in features[0].cells)):
            raise InputError(f"{source.name}: the map has no points. Save the sites as points, not as areas or lines.")
        return as_contents(source.name, [(number, one.cells) for number, one in enumerate(features, 1)], form)
    if shapes:
        doubts.append(f"{source.name}: left out {count(shapes, 'shape')}. Only points are read, not areas or lines.")
    rows = []
    for number, (cells, points, is_shape) in enumerate(features, 1):
        own = {path: text for path, text in cells.items() if squash(path[-1]) not in _POSITION}
        for lon, lat, *_ in points or [["", ""]] * (not is_shape):
            rows.append((number, own | {("lat",): str(lat), ("lon",): str(lon)}))
    return as_contents(source.name, rows, form)


def _points(geometry: dict[str, Any]) -> list[list[Any]]:
    if geometry.get("type") == "GeometryCollection":
        return [point for part in geometry["geometries"] for point in _points(part)]
    points = {"Point": [geometry.get("coordinates")], "MultiPoint": geometry.get("coordinates")}
    return [point for point in points.get(geometry.get("type", "")) or () if point]


def _geojson(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    text, features = as_utf8(source, dialect.encoding, doubts).decode(), []
    with parsing(source, "GeoJSON file"):
        for _, found in objects(source.name, text):
            system = " ".join(flat_cells(found.get("crs") or {}).values()).removeprefix("name ")
            if system and not _IN_DEGREES.search(system):
                raise InputError(f"{source.name}: its positions are in {quote(system)}. Save it in WGS 84 (EPSG:4326).")
            for one in found.get("features", [found]):
                geometry, named = one.get("geometry") or {}, {"id": one["id"]} if "id" in one else {}
                cells = flat_cells(named | (one.get("properties") or {}))
                features.append(_Feature(cells, _points(geometry), geometry.get("type", "Point") != "Point"))
    return _contents(source, features, "GeoJSON", doubts)


def _described(description: str) -> dict[str, str]:
    """Many programs write a place's properties only into its balloon, as a table or as lines of "name: value"."""
    text = re.sub(r"(?i)>\s+<", "><", description[:20_000])
    text = re.sub(r"(?i)<(?:br|/?tr|/?p|/?li|/?div)\b[^<>]*>", "\n", re.sub(r"(?i)</t[dh]>", "\t", text))
    return dict(_DESCRIBED.findall(html.unescape(re.sub(r"<[^<>]*>", "", text))))


def _placemarks(parent: Element, folder: str) -> Iterator[_Feature]:
    for one in parent:
        tag, name = one.tag.rpartition("}")[2], (one.findtext("{*}name") or "").strip()
        if tag in ("Document", "Folder"):
            yield from _placemarks(one, name if tag == "Folder" and name else folder)
        elif tag == "Placemark":
            cells = {data.get("name", ""): data.findtext("{*}value", "") for data in one.iterfind(".//{*}Data")}
            cells |= {data.get("name", ""): data.text or "" for data in one.iterfind(".//{*}SimpleData")}
            cells = {"name": name} | (cells or _described(one.findtext("{*}description", ""))) | {"folder": folder}
            places = (place.text or "" for place in one.iterfind(".//{*}Point/{*}coordinates"))
            points = [[part.strip() for part in place.split(",")] for place in places if "," in place]
            is_shape = one.find(".//{*}coordinates") is not None and one.find(".//{*}Point") is None
            yield _Feature({(key,): text for key, text in cells.items() if text.strip()}, points, is_shape)


def _zipped_kml(data: bytes) -> str | None:
    return next((name for name in zipped_names(data) if name.lower().endswith(".kml")), None)


def _kml(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    with parsing(source, "KML file"):
        data = open_zip(source, as_tree=True).read(inside) if (inside := _zipped_kml(source.data)) else source.data
        declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", data)
        text = as_utf8(source._replace(data=data), dialect.encoding or (declared and declared[1].decode()), doubts)
        if not _KML.match(text):  # such as one that defines entities, which may expand without end
            raise ValueError("something other than a comment stands before <kml>")
        features = list(_placemarks(ElementTree.fromstring(text.decode().lstrip()), ""))
    return _contents(source, features, "KML", doubts)


def _head(data: bytes) -> bytes:
    return data[: 2**16].lstrip(b"\xef\xbb\xbf\xff\xfe\x00").replace(b"\x00", b"")


GEOJSON = Format(
    recognises=lambda data: JSON_LINES.recognises(data) and bool(_FEATURE.search(_head(data))), read=_geojson
)
KML = Format(
    recognises=lambda data: bool(re.match(rb"(?s)\s*(?=<).*<(?:\w+:)?kml\b", _head(data)) or _zipped_kml(data)),
    read=_kml,
)
