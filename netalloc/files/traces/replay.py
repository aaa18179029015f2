"""From measurements to links that replay them."""

import math
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.files.tables.numbers import held
from netalloc.files.tables.selection import Where, conditions
from netalloc.files.tables.table import Dialect
from netalloc.files.traces.measurements import Measurements, TraceOptions, read_measurements, read_trace_table
from netalloc.radio.rate import from_db, noise_w, rate_bps
from netalloc.scenario import Event, Link, Scenario, Trace


def _dbm(power_w: float) -> float:
    return 10 * math.log10(power_w) + 30


def trace_of(
    measured: Measurements,
    values: Floats,
    link: Link,
    repeat: int = 1,
    reference_power_w: float | None = None,
    noise_floor_dbm: float | None = None,
) -> Trace:
    """The trace for a link. A missing sample holds the last valid one, or at the start the first."""
    # The reference is stated, so that the channel stays the same if the link's peak power is changed.
    reference = Trace(
        snr_db=[0], reference_power_w=link.max_power_w if reference_power_w is None else reference_power_w
    )
    level_db = held(values)
    if measured.measure != "snr":
        floor_dbm = (
            _dbm(float(noise_w(link.bandwidth_hz, link.noise_figure_db)))
            if noise_floor_dbm is None
            else noise_floor_dbm
        )
        gain_db = -level_db if measured.measure == "loss" else level_db
        received_dbm = level_db if measured.measure == "power" else _dbm(reference.reference_power_w or 1) + gain_db
        level_db = received_dbm - floor_dbm
    return reference.replace(snr_db=level_db, repeat=repeat, step_s=measured.mean_step_s)


def account(measured: Measurements, noise_floor_dbm: float | None) -> list[str]:
    """What a user must be told of a trace that is being replayed."""
    name = measured.table.name
    found = [f"{measured.table.name}: {measured.choice()}", *measured.table.warnings]
    if missing := sum(int(np.isnan(values).sum()) for values in measured.series.values()):
        found.append(f"{name}: no report in {count(missing, 'sample')}. Each holds the last valid one.")
    if measured.measure != "snr" and noise_floor_dbm is None:
        found.append(
            f"{name}: the noise floor comes from the bandwidth and noise figure. Give --noise-floor to state it."
        )
        if "rsrp" in measured.columns[0].casefold():
            found.append(f"{name}: RSRP is the power in one subcarrier, whose floor is near -125 dBm at 15 kHz.")
    return found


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
    reference_power_w: float | None = None,
    noise_floor_dbm: float | None = None,
    noise_figure_db: float = 7.0,
    column: str | None = None,
    link_columns: Sequence[str] = (),
    time_column: str | None = None,
    unit: str | None = None,
    zeros: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    where: Where = None,
) -> Scenario:
    """A scenario that replays every link of a trace file, one sample a slot, as `netalloc replay` does.

    Each link's target is `target_bps`, or `target_share` (above 0, up to 1) of its own mean rate at full power.
    Each has `bandwidth_hz` and a peak of `max_power_w`, and its trace is played `repeat` times.

    The trace was measured at `reference_power_w`, by default the peak. Received power or path loss becomes SNR
    against `noise_floor_dbm`, by default -174 dBm/Hz plus `noise_figure_db`, over the bandwidth.

    The rest override the reader's own choices. `column`, `link_columns` and `time_column` are headings, and the last
    two may be "none". `unit` is "db" or "linear" for SNR, "dbm" for received power, "loss" for path loss in dB, or
    "gain" for a channel's power gain. `zeros` is "keep" or "missing". `encoding`, `decimal`, `sheet`, `dates` and
    `where` are as in `load_scenario`.
    """
    if target_bps is not None and target_share is not None:
        raise InputError("Give target_bps or target_share, not both.")
    template = template_link(target_bps, bandwidth_hz, max_power_w, noise_figure_db)
    link_columns = (link_columns,) if isinstance(link_columns, str) else tuple(link_columns)
    options = TraceOptions(column=column, link_columns=link_columns, time_column=time_column, unit=unit, zeros=zeros)
    dialect = Dialect(encoding=encoding, decimal=decimal, sheet=sheet, dates=dates, where=conditions(where))
    measured = read_measurements(read_trace_table(from_path(path), options, dialect), options)
    return replay_scenario(measured, template, target_share, repeat, reference_power_w, noise_floor_dbm)
