"""What a file is, and what was read, converted, assumed and ignored in it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing
from netalloc.files.profiles import series as profiles
from netalloc.files.profiles.clock import times_of_day_s
from netalloc.files.profiles.stamps import read_stamps
from netalloc.files.profiles.time_headings import holds_dates, is_time_heading
from netalloc.files.profiles.units import PriceUnit, for_each_kwh
from netalloc.files.profiles.value_headings import is_value_heading
from netalloc.files.profiles.values import unit_columns
from netalloc.files.quantities import squash
from netalloc.files.reading import Source
from netalloc.files.scenarios import site_columns
from netalloc.files.scenarios.curves import is_daily
from netalloc.files.scenarios.entries import Findings
from netalloc.files.scenarios.headings import match_heading
from netalloc.files.scenarios.load import is_toml, read_scenario
from netalloc.files.scenarios.site_list import site_fields
from netalloc.files.tables.formats import format_of
from netalloc.files.tables.formats.text import TEXT
from netalloc.files.tables.read import read_table
from netalloc.files.tables.renaming import knowing
from netalloc.files.tables.selection import columns_called
from netalloc.files.tables.table import Dialect, Table
from netalloc.files.traces import column_roles
from netalloc.files.traces.measurements import TraceOptions, read_measurements, read_trace_table
from netalloc.model import Area, Link, Profile, Scenario
from netalloc.model.assumptions import described
from netalloc.model.daily import NO_HOURS, by_hour
from netalloc.model.schema import columns

_PLACING = {"path_loss_db", "distance_m", "tx_x_m", "tx_lat", "tx_point", "trace"}


def _field(header: str) -> str | None:
    try:
        heading = match_heading(Link, header)
    except ValueError:
        return "unsuitable"
    return heading.field if heading else None


def _is_known(header: str) -> bool:
    known = column_roles.is_known(header) or profiles.is_known(header) or site_columns.is_known(header)
    return known or bool(_field(header))


def kind_of(source: Source, dialect: Dialect, column: str | None = None) -> str:
    """Whether it is a "scenario", a "trace", a "profile" or a list of "sites". The user may have chosen a `column`."""
    if is_toml(source.name):
        return "scenario"
    text = format_of(source.data) is TEXT  # only text can be cut short and still be read
    head = (
        source._replace(data=source.data[: source.data.rfind(b"\n", 0, 2**18) + 1])
        if text and len(source.data) > 2**18
        else source
    )
    try:
        table = read_table(head, knowing(_is_known, [column]), replace(dialect, where=(), rename=()), dialect.rename)
    except InputError:
        if not text:  # no reader would do better, and a second try may be slow
            raise
        return "scenario" if head is source else "trace"
    table = site_columns.with_opencellid_header(table)
    if _is_profile(table, column):
        return "profile"
    if _is_site_list(table):
        return "sites"
    return "trace" if table.headless or _is_trace(table) else "scenario"


def _measures(table: Table) -> bool:
    """Whether a column is named like a channel's quality, and is not empty."""
    named = (at for at, header in enumerate(table.headers) if column_roles.quality(header))
    return any(any(table.sample(at)) or not len(table.rows) for at in named)


def _is_site_list(table: Table) -> bool:
    """It has places and no receivers. A drive's log has places too, but measures a channel, and aims no antenna."""
    fields = {heading.field for heading in site_columns.fields_of(table, []).values()}
    timed = any(map(column_roles.is_time, table.headers))
    is_log = _measures(table) and (timed or not ("azimuth_deg" in fields or "averageSignal" in table.headers))
    headers = (header for header in table.headers if squash(header) != "range")  # a cell's, and no link's length
    receives = any(_field(header) in (*_PLACING - {"tx_lat"}, "rx_lat", "rx_point") for header in headers)
    return site_columns.has_places(table) and not (is_log or receives)


def _are_places(table: Table) -> bool:
    """A counter export may give positions too, but repeats each for every hour."""
    at = next(at for at, heading in site_columns.fields_of(table, []).items() if heading.field in ("lat", "point"))
    return len(table.rows) < 20 * len(table.labels(at)[1])


def _on_the_clock(table: Table, timed: list[int]) -> bool:
    """Whether the rows are stamped at whole five minutes, as a counter's are and a channel's samples are not."""
    if timed and len(table.rows):
        with suppress(InputError):
            stamps = read_stamps(table, timed, ())
            return bool((stamps.dated or stamps.of_day) and np.ptp(stamps.starts) and not (stamps.starts % 300).any())
    return False


def _is_profile(table: Table, column: str | None) -> bool:
    """It has times and a price or a load, and nothing that places a link. Its stamps settle a doubt."""
    headers = [table.headers[at] for at in (columns_called(table, column) if column else ())] or table.headers
    timed = [at for at, header in enumerate(table.headers) if is_time_heading(header) or holds_dates(table, at)]
    valued = any(is_value_heading(one) and squash(one) != "value" and not column_roles.quality(one) for one in headers)
    if column == "*" or (column and valued and timed):
        return True
    if any(_field(header) in _PLACING for header in table.headers if not column_roles.quality(header)):
        return False
    if site_columns.has_places(table) and not column and _are_places(table):
        return False
    if _measures(table):
        return valued and _on_the_clock(table, timed)
    if valued:
        return bool(timed) or len(headers) == 1  # so that it is told that its times are missing
    return not (table.headless or any(map(column_roles.heads_a_link, headers))) and _on_the_clock(table, timed)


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


def describe_series(series: profiles.Series, time_zone: str | None) -> dict[str, Any]:
    """With the values and the hours that `netalloc day` would take."""
    table, money, per_kwh = series.table, "", False
    if series.is_load:
        values = series.as_rates(series.values, series.end, table.warnings)
    else:
        own = series.price_unit(PriceUnit(), table.notes, table.warnings)
        (values, money), per_kwh = for_each_kwh(series.values, own, PriceUnit()), bool(own.kwh)
    profile = Profile(times_s=series.times, values=values, clock_s=times_of_day_s(series, time_zone))
    if daily := series.is_load and is_daily(profile, series):
        table.warnings.append(f"{table.name}: `netalloc day` cannot use it, for {NO_HOURS}")
    used = [series.column, *series.time_columns, *series.cell_columns, *unit_columns(table, series.column)]

    def figures(values: Floats) -> dict[str, float]:
        return {"mean": float(np.nanmean(values)), "min": float(np.nanmin(values)), "max": float(np.nanmax(values))}

    return {
        "format": 1,
        "kind": "profile",
        "holds": "load" if series.is_load else "price",
        "rows": len(values),
        "column": table.headers[series.column],
        "time_columns": [table.headers[at] for at in series.time_columns],
        "unit": f"{money}/kWh" if per_kwh else money,
        "last_time_s": None if series.in_slots else float(series.times[-1]),
        **figures(values),
        "by_hour": None if series.in_slots or daily else by_hour(profile, series.end).tolist(),
        "cells": [{"cell": name} | figures(series.as_rates(one, series.end, [])) for name, one in series.cells.items()],
        "ignored": [header for at, header in enumerate(table.headers) if at not in used],
        "notes": table.notes,
        "warnings": table.warnings,
    }


def inspect(source: Source, options: TraceOptions, dialect: Dialect, time_zone: str | None = None) -> dict[str, Any]:
    if is_toml(source.name) and (time_zone or options != TraceOptions()):
        given = vars(options) | {"time_zone": time_zone}
        keys = listing(name.replace("time_columns", "time_column") for name, value in given.items() if value)
        raise InputError(
            f"{source.name}: these options are for a table. A scenario takes them as keys: put {keys} beside the "
            "`file` that it is for, under [price], [demand] or [traces]."
        )
    kind = kind_of(source, dialect, options.column)
    if time_zone or (kind == "profile" and not (options.unit or options.zeros)):
        asked = profiles.SeriesOptions(options.column, options.time_columns, time_zone, options.link_columns)
        table = read_table(source, knowing(profiles.is_known, (options.column, *options.time_columns)), dialect)
        return describe_series(profiles.read_series(table, asked), time_zone)
    if options != TraceOptions() or kind == "trace":
        return read_measurements(read_trace_table(source, options, dialect), options).summary()
    findings = Findings()
    if kind == "sites":
        scenario = Scenario(**site_fields(source, dialect, Area()))
        findings.notes.append(
            " ".join(["It is a site list, from which `netalloc new --sites` makes this.", *described(scenario)])
        )
        return describe_scenario(scenario, findings)
    return describe_scenario(read_scenario(source, dialect, findings), findings)
