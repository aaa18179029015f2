"""What a file is, and what was read, converted, assumed and ignored in it."""

from dataclasses import replace
from typing import Any

from netalloc.errors import InputError, listing
from netalloc.files.profiles import series as profiles
from netalloc.files.profiles.time_headings import holds_dates, is_time_heading
from netalloc.files.quantities import squash
from netalloc.files.reading import Source
from netalloc.files.scenarios import site_list
from netalloc.files.scenarios.entries import Findings
from netalloc.files.scenarios.headings import match_heading
from netalloc.files.scenarios.load import is_toml, read_scenario
from netalloc.files.tables.formats import format_of
from netalloc.files.tables.formats.text import TEXT
from netalloc.files.tables.read import read_table
from netalloc.files.tables.table import Dialect, Table
from netalloc.files.traces import column_roles
from netalloc.files.traces.measurements import TraceOptions, read_measurements, read_trace_table
from netalloc.model import Link, Scenario
from netalloc.model.schema import columns

_PLACING = {"path_loss_db", "distance_m", "tx_x_m", "tx_lat", "tx_point", "trace"}


def _field(header: str) -> str | None:
    try:
        heading = match_heading(Link, header)
    except ValueError:
        return "unsuitable"
    return heading.field if heading else None


def _is_known(header: str) -> bool:
    return (
        column_roles.is_known(header) or profiles.is_known(header) or site_list.is_known(header) or bool(_field(header))
    )


def kind_of(source: Source, dialect: Dialect) -> str:
    """Whether it is a "scenario", a "trace", a "profile" or a list of "sites", judged by the headings."""
    if is_toml(source):
        return "scenario"
    text = format_of(source.data) is TEXT  # only text can be cut short and still be read
    head = (
        source._replace(data=source.data[: source.data.rfind(b"\n", 0, 2**18) + 1])
        if text and len(source.data) > 2**18
        else source
    )
    try:
        table = read_table(head, _is_known, replace(dialect, where=()))
    except InputError:
        return "scenario" if head is source else "trace"
    if _is_profile(table):
        return "profile"
    if _is_site_list(table):
        return "sites"
    return "trace" if table.headless or _is_trace(table) else "scenario"


def _is_site_list(table: Table) -> bool:
    """It has places, and nothing that measures a channel or places a receiver."""
    others = (
        column_roles.quality(header) or _field(header) in (*_PLACING - {"tx_lat"}, "rx_lat", "rx_point")
        for header in table.headers
    )
    return site_list.has_places(table) and not any(others)


def _is_profile(table: Table) -> bool:
    """It has times and a price or a load, and nothing that measures a channel or places a link."""
    headers = table.headers
    if any(column_roles.quality(header) or _field(header) in _PLACING for header in headers):
        return False
    timed = any(is_time_heading(header) or holds_dates(table, at) for at, header in enumerate(headers))
    timed |= len(headers) == 1  # so that it is told that its times are missing
    return timed and any(profiles.is_value_heading(header) and squash(header) != "value" for header in headers)


def _is_trace(table: Table) -> bool:
    """A trace has measurements or times. Path losses alone are a trace too, unless links are described with them."""
    fields = {field for header in table.headers if (field := _field(header))}
    measures = {
        kind.measure
        for header in table.headers
        if (kind := column_roles.quality(header)) and _field(header) in (None, "path_loss_db")
    }
    timed = any(
        column_roles.is_time(header) or column_roles.is_counter(header)
        for header in table.headers
        if header != "unnamed index"
    )
    placed = fields & _PLACING
    if placed and fields & {"target_bps", "budget_w", "site_budget_w", "max_power_w", "fading"}:
        return False
    return bool(measures - {"loss", "gain"}) or (timed and not (placed - {"path_loss_db"})) or not fields - {"link"}


def describe_scenario(scenario: Scenario, findings: Findings) -> dict[str, Any]:
    given = [link.given() for link in scenario.links]
    used = [
        name for name in columns(Link) if name not in ("trace", "history") and any(name in fields for fields in given)
    ]
    defaults = [
        f"{name} = {getattr(scenario.links[0], name):g}"
        for name in ("bandwidth_hz", "max_power_w", "noise_figure_db")
        if not any(name in link.model_fields_set for link in scenario.links)
    ]
    return {
        "format": 1,
        "kind": "scenario",
        "links": len(scenario.links),
        "events": len(scenario.events),
        "traces": sum(link.trace is not None for link in scenario.links),
        "slots": scenario.slots,
        "rows": len(scenario.links),
        "table": [{name: getattr(link, name) for name in used} for link in scenario.links],
        "notes": findings.notes + ([f"Assumed {', '.join(defaults)}."] if defaults else []),
        "warnings": list(scenario.warnings),
    }


def inspect(source: Source, options: TraceOptions, dialect: Dialect, time_zone: str | None = None) -> dict[str, Any]:
    if is_toml(source) and (time_zone or options != TraceOptions()):
        keys = listing(name for name, value in (vars(options) | {"time_zone": time_zone}).items() if value)
        raise InputError(
            f"{source.name}: these options are for a table. A scenario takes them as keys: put {keys} beside the "
            "`file` that it is for, under [price], [demand] or [traces]."
        )
    kind = kind_of(source, dialect)
    if time_zone or (kind == "profile" and not (options.unit or options.zeros or options.link_columns)):
        times = (options.time_column,) if options.time_column else ()
        asked = profiles.SeriesOptions(column=options.column, time_columns=times, time_zone=time_zone)
        return profiles.read_series(read_table(source, profiles.is_known, dialect), asked).summary()
    if options != TraceOptions() or kind == "trace":
        return read_measurements(read_trace_table(source, options, dialect), options).summary()
    findings = Findings()
    if kind == "sites":
        scenario = site_list.read_sites(source, dialect)
        findings.notes.append(
            f"It is a site list, from which `netalloc new --sites` makes this. {scenario.description}"
        )
        return describe_scenario(scenario, findings)
    return describe_scenario(read_scenario(source, dialect, findings), findings)
