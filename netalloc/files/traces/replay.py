"""From measurements to links that replay them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from netalloc.errors import InputError, listing, quote
from netalloc.files.own_options import Read, each_read
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.files.tables.selection import Rename, Where, as_names, dialect_of
from netalloc.files.tables.table import Dialect
from netalloc.files.traces.history import HistoryOptions, read_histories
from netalloc.files.traces.levels import account, trace_of
from netalloc.files.traces.measurements import Measurements, TraceOptions, read_measurements, read_trace_table
from netalloc.model import Event, Link, Scenario, Trace
from netalloc.radio.rate import from_db, rate_bps


def replay_scenario(
    measured: Measurements,
    template: Link,
    target_share: float | None = None,
    repeat: int = 1,
    reference_power_w: float | None = None,
    noise_floor_dbm: float | None = None,
) -> Scenario:
    """Every link of a trace, each like `template`. One whose trace is shorter than the longest leaves at its end."""
    if target_share is not None and not 0 < target_share <= 1:
        raise InputError(
            f"A target's share of the full-power rate must be above 0% and up to 100%, not {target_share:.0%}."
        )
    links, traces, warnings = [], [], account(measured, noise_floor_dbm)
    if silent := [name for name, values in measured.series.items() if np.isnan(values).all()]:
        warnings.append(f"{measured.table.name}: left out {listing(silent)}, with no valid sample.")
    for name, values in measured.series.items():
        if not np.isnan(values).all():
            trace = trace_of(measured, values, template, repeat, reference_power_w, noise_floor_dbm)
            target_bps = template.target_bps
            if target_share is not None:
                sinr = from_db(trace.snr_db) * template.max_power_w / (trace.reference_power_w or 1)
                target_bps = target_share * float(rate_bps(sinr, template.bandwidth_hz).mean())
            links.append(template.replace(link=name, trace=trace, target_bps=target_bps))
            traces.append(trace)
    longest = max(trace.slots for trace in traces)
    events = [
        Event(kind="leave", link=link.link, slot=trace.slots)
        for link, trace in zip(links, traces, strict=True)
        if trace.slots < longest
    ]
    name = f"Replay of {quote(PurePath(measured.table.name).name)}"
    return Scenario(links=tuple(links), events=tuple(events), name=name, warnings=tuple(warnings))


def with_history(scenario: Scenario, source: Source, dialect: Dialect, options: HistoryOptions) -> Scenario:
    """`dialect` is that of the trace."""
    try:
        table = read_trace_table(source, options.choices, replace(dialect, where=(), rename=()), dialect.rename)
    except InputError:  # such as a sheet that only the trace has
        table = read_trace_table(source, options.choices, Dialect(), dialect.rename)
    histories, warnings = read_histories(table, scenario.links, options)
    links = (link.replace(history=history) for link, history in zip(scenario.links, histories, strict=True))
    return scenario.replace(links=tuple(links), warnings=tuple(dict.fromkeys((*scenario.warnings, *warnings))))


def load_history(scenario: Scenario, path: PathLike) -> Scenario:
    return with_history(scenario, from_path(path), Dialect(), HistoryOptions(TraceOptions()))


def template_link(
    target_bps: float | None, bandwidth_hz: float, max_power_w: float, noise_figure_db: float = 7.0
) -> Link:
    return Link(
        trace=Trace(snr_db=[0]),
        target_bps=target_bps,
        bandwidth_hz=bandwidth_hz,
        max_power_w=max_power_w,
        noise_figure_db=noise_figure_db,
    )


def load_trace(
    path: PathLike | Source,
    target_bps: float | None = None,
    *,
    target_share: float | None = None,
    bandwidth_hz: float = 1e6,
    max_power_w: float = 1.0,
    repeat: int = 1,
    history: PathLike | Source | None = None,
    reference_power_w: float | None = None,
    noise_floor_dbm: float | None = None,
    noise_figure_db: float = 7.0,
    column: str | None = None,
    link_columns: Sequence[str] = (),
    time_column: str | Sequence[str] | None = None,
    unit: str | None = None,
    zeros: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    where: Where = None,
    rename: Rename = None,
    read: Read = None,
) -> Scenario:
    """A scenario that replays every link of a trace file, one sample a slot, as `netalloc replay` does.

    Each link's target is `target_bps`, or `target_share` (above 0, up to 1) of its own mean rate at full power.
    Each has `bandwidth_hz` and a peak of `max_power_w`, and its trace is played `repeat` times.
    `history` is a file of earlier measurements of such channels, read in the same way, from which the default policy
    makes its first forecast. Whatever it holds of a link's own trace is left out.

    The trace was measured at `reference_power_w`, by default the peak. Received power or path loss becomes SNR
    against `noise_floor_dbm`, by default -174 dBm/Hz plus `noise_figure_db`, over the bandwidth.

    The rest override the reader's own choices. `column`, `link_columns` and `time_column` are headings, and the last
    two may be "none". A date and a time of day are a list.
    `unit` is "db" or "linear" for SNR, "dbm" for received power, "loss" for path loss in dB, or
    "gain" for a channel's power gain. `zeros` is "keep" or "missing". `encoding`, `decimal`, `sheet`, `dates`,
    `where` and `rename` are as in `load_scenario`. `read` gives the history its own: {"history": {"sheet": "May"}}.
    """
    if target_bps is not None and target_share is not None:
        raise InputError("Give target_bps or target_share, not both.")
    (history,) = each_read(read, history=history)
    template = template_link(target_bps, bandwidth_hz, max_power_w, noise_figure_db)
    options = TraceOptions(column, as_names(link_columns), as_names(time_column), unit, zeros)
    dialect = dialect_of(where, rename, encoding=encoding, decimal=decimal, sheet=sheet, dates=dates)
    measured = read_measurements(read_trace_table(from_path(path), options, dialect), options)
    scenario = replay_scenario(measured, template, target_share, repeat, reference_power_w, noise_floor_dbm)
    if history is None:
        return scenario
    how = HistoryOptions(options, dialect.where, measured, None, reference_power_w, noise_floor_dbm)
    return with_history(scenario, from_path(history), dialect, how)
