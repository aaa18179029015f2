"""What a file is, and what was read, converted, assumed and ignored in it."""

from typing import Any

from netalloc.errors import InputError
from netalloc.files.reading import Source
from netalloc.files.scenarios.entries import Findings
from netalloc.files.scenarios.headings import match_heading
from netalloc.files.scenarios.load import is_toml, read_scenario
from netalloc.files.tables.formats import format_of
from netalloc.files.tables.formats.text import TEXT
from netalloc.files.tables.read import read_table
from netalloc.files.tables.table import Dialect
from netalloc.files.traces import column_roles
from netalloc.files.traces.measurements import TraceOptions, read_measurements, read_trace_table
from netalloc.scenario import Link, Scenario
from netalloc.scenario.schema import columns


def _field(header: str) -> str | None:
    try:
        heading = match_heading(Link, header)
    except ValueError:
        return "unsuitable"
    return heading.field if heading else None


def is_trace(source: Source, dialect: Dialect) -> bool:
    """A trace has measurements or times. Path losses alone are a trace too, unless links are described with them."""
    if is_toml(source):
        return False
    text = format_of(source.data) is TEXT  # only text can be cut short and still be read
    head = source._replace(data=source.data[: 2**18]) if text else source
    try:
        table = read_table(head, lambda header: column_roles.is_known(header) or bool(_field(header)), dialect)
    except InputError:
        return head.data != source.data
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
    placed = fields & {"path_loss_db", "distance_m", "tx_x_m", "trace"}
    if placed and fields & {"target_bps", "budget_w", "site_budget_w", "max_power_w", "fading"}:
        return False
    return bool(measures - {"loss"}) or (timed and not (placed - {"path_loss_db"})) or not fields - {"link"}


def describe_scenario(scenario: Scenario, findings: Findings) -> dict[str, Any]:
    given = [link.given() for link in scenario.links]
    used = [name for name in columns(Link) if name != "trace" and any(name in fields for fields in given)]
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


def inspect(source: Source, options: TraceOptions, dialect: Dialect) -> dict[str, Any]:
    if options != TraceOptions() or is_trace(source, dialect):
        return read_measurements(read_trace_table(source, options, dialect), options).summary()
    findings = Findings()
    return describe_scenario(read_scenario(source, dialect, findings), findings)
