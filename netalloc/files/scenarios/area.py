"""A scenario's short form: what is assumed of an area, once, and its cells in a table."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd
import tomli_w

from netalloc.errors import InputError, listing
from netalloc.files.reading import Source
from netalloc.files.scenarios.entries import Findings, build, mapping_entry, read_entries
from netalloc.files.scenarios.toml_sections import located
from netalloc.files.tables.escaping import guard
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.write import cell_text
from netalloc.model import Area, Cell, Scenario, SiteType
from netalloc.model.city import on_the_ground
from netalloc.model.schema import columns
from netalloc.model.site import SITE_FIELDS

_FOR_LINKS = ("links", "empty_cells", "demand", "traces", "where", "rename")
_OWN = ("site", "carrier", "lat", "lon", "x_m", "y_m", "azimuth_deg")  # never among the defaults


def read_area(source: Source, document: Mapping[str, Any], reader: Reader, findings: Findings) -> Scenario:
    """`cells` is a file, or a `table` as text, or [[cells]] tables. `[defaults]` are a cell's."""
    if idle := [key for key in _FOR_LINKS if key in document]:
        raise InputError(f"{source.name}: its users are made from `cells` and [area], so remove {listing(idle)}.")
    if (given := document.get("cells")) is None:
        raise InputError(f'{source.name}: [area] needs cells. Name their table, as in cells = "cells.csv".')
    area = mapping_entry(Area, f"{source.name}, [area]", document.get("area", {}), findings)
    defaults = mapping_entry(Cell, f"{source.name}, [defaults]", document.get("defaults", {}), findings)
    rows = read_entries(Cell, reader, source, "cells", given, findings)
    of_site: dict[object, dict[str, Any]] = defaultdict(dict)  # one row may speak for its site, over the defaults
    for row in rows:
        of_site[row.fields.get("site")] |= {name: row.fields[name] for name in SITE_FIELDS if name in row.fields}
    for row in rows:
        row.fields = defaults.fields | of_site[row.fields.get("site")] | row.fields
        row.is_unreadable |= defaults.is_unreadable
        if row.fields.get("azimuth_deg") is None:  # the default antenna is for sectors
            row.fields = {name: value for name, value in row.fields.items() if name not in ("antenna", "tilt_deg")}
        if not row.is_unreadable and (lacking := {"bandwidth_hz", "max_power_w"} - row.fields.keys()):
            findings.problems.append(f"{row.place}: {min(lacking)} is missing. Give it here, or under [defaults].")
    cells, areas = build(Cell, rows, findings), build(Area, [area], findings)
    if findings.problems:
        raise findings.error()
    try:
        return Scenario(cells=[cell for _, cell in cells], area=areas[0][1])
    except InputError as error:
        raise located(source.name, error) from None


def _written(field: str, value: Any) -> tuple[str, Any]:
    """A key and its value, with frequencies in MHz."""
    if field.endswith("_hz"):
        return field.replace("_hz", "_mhz"), value and value / 1e6
    return field, str(value) if isinstance(value, SiteType) else value


def short_form(scenario: Scenario) -> tuple[str, str]:
    """The TOML of [area] and [defaults], and the CSV of the cells."""
    assert scenario.area
    cells = on_the_ground(scenario.cells, scenario.area)
    aimed = [cell for cell in cells if cell.azimuth_deg is not None]
    used, common, table = {name for cell in cells for name in cell.given()} - {"channel"}, dict[str, Any](), {}
    for field in sorted(used | {"bandwidth_hz", "max_power_w"}, key=[*_OWN, *reversed(columns(Cell))].index):
        values = [vars(cell)[field] for cell in (aimed if field in ("antenna", "tilt_deg") else cells)]
        if field not in _OWN and values and all(value == values[0] for value in values):
            common |= dict([_written(field, values[0])])
        else:
            texts = [cell_text(_written(field, vars(cell)[field])[1]) for cell in cells]
            table[_written(field, None)[0]] = list(map(guard, texts)) if columns(Cell)[field].kind == "text" else texts
    shown = {name: vars(scenario.area)[name] for name in ("environment", "load", "traffic", "seed")}
    toml = tomli_w.dumps({"area": shown | scenario.area.given(), "defaults": common})
    return toml, pd.DataFrame(table).to_csv(index=False, lineterminator="\n")
