"""From measurements to links that replay them."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from netalloc.errors import InputError, count, listing, quote
from netalloc.files.reading import PathLike, Source
from netalloc.files.tables.options import MappingLike, Names, Read, Rename, Where
from netalloc.files.tables.reader import Reader
from netalloc.files.traces.history import histories
from netalloc.files.traces.levels import MEASURES, snr_offset_db
from netalloc.files.traces.measurements import Measurements, read_measurements
from netalloc.files.traces.timing import played
from netalloc.model import Event, Link, Scenario, Settings, Trace
from netalloc.radio.rate import from_db, rate_bps


def trace_of(
    measured: Measurements,
    name: str,
    link: Link,
    repeat: int = 1,
    reference_power_w: float | None = None,
    noise_floor_dbm: float | None = None,
) -> Trace:
    """The series `name`, as a trace for the link."""
    levels, left_out = played(measured.series[name], measured.steps_s.get(name), measured.slot_s)
    # The reference is stated, so that the channel stays the same if the link's peak power is changed.
    reference = Trace(
        snr_db=[0], reference_power_w=link.max_power_w if reference_power_w is None else reference_power_w
    )
    offset_db = snr_offset_db(measured.measure, link, reference.reference_power_w, noise_floor_dbm)
    snr_db = offset_db - levels if measured.measure == "path_loss" else offset_db + levels
    return reference.replace(snr_db=snr_db, repeat=repeat, step_s=measured.slot_s, left_out=left_out or None)


def account(measured: Measurements, noise_floor_dbm: float | None) -> list[str]:
    """What a user must be told of a trace that is being replayed."""
    name = measured.table.name
    time = f"time from {quote(measured.time_column)}" if measured.time_column else "no time column"
    found = [
        f"{name}: read {quote(measured.column)} as {MEASURES[measured.measure][0]}; "
        f"{count(len(measured.series), 'link')}; {time}."
    ]
    if missing := sum(np.isnan(levels).sum() for levels in measured.series.values()):
        found.append(f"{name}: no report in {count(missing, 'sample')}. The last valid one holds through a few.")
    if measured.measure != "snr" and noise_floor_dbm is None:
        band = "one subcarrier of 15 kHz" if measured.measure == "rsrp" else "the bandwidth"
        found.append(f"{name}: the noise is that of {band}, with no interference. Give --noise-floor to state it.")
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
    warnings = account(measured, noise_floor_dbm)
    if silent := [name for name, levels in measured.series.items() if np.isnan(levels).all()]:
        warnings.append(f"{measured.table.name}: left out {listing(silent)}, with no valid sample.")
    links = []
    slots = {}
    for name in measured.series:
        if name not in silent:
            trace = trace_of(measured, name, template, repeat, reference_power_w, noise_floor_dbm)
            target_bps = template.target_bps
            if target_share is not None:
                sinr = from_db(trace.snr_db) * template.max_power_w / (trace.reference_power_w or 1)
                target_bps = target_share * float(rate_bps(sinr, template.bandwidth_hz).mean())
            links.append(template.replace(link=name, trace=trace, target_bps=target_bps))
            slots[name] = trace.slots
    longest = max(slots.values())
    return Scenario(
        links=tuple(links),
        events=tuple(Event(kind="leave", link=name, slot=own) for name, own in slots.items() if own < longest),
        settings=Settings(slot_s=measured.slot_s) if measured.slot_s else Settings(),
        name=f"Replay of {quote(PurePath(measured.table.name).name)}",
        warnings=tuple(warnings),
    )


def with_history(
    scenario: Scenario,
    file: PathLike | Source,
    reader: Reader | None = None,
    trace: Measurements | None = None,
    **levels: float | None,
) -> Scenario:
    """`levels` are the reference power and the noise floor, as for the trace."""
    found = histories(reader or Reader(["history"]), file, scenario.links, trace, **levels)  # type: ignore[arg-type]
    links = (link.replace(history=history) for link, history in zip(scenario.links, found, strict=True))
    return scenario.replace(links=tuple(links))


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
    missing: Names = None,
    mapping: MappingLike = None,
    read: Read = None,
) -> Scenario:
    """A scenario that replays every link of a trace file at its own time stamps, as `netalloc replay` does.

    Each link's target is `target_bps`, or `target_share` (above 0, up to 1) of its own mean rate at full power.
    Each has `bandwidth_hz` and a peak of `max_power_w`, and its trace is played `repeat` times.
    `history` is a file of earlier measurements of such channels, read in the same way, from which the default policy
    makes its first forecast. Whatever it holds of a link's own trace is left out.

    The trace was measured at `reference_power_w`, by default the peak. Received power or path loss becomes SNR
    against `noise_floor_dbm`, by default -174 dBm/Hz plus `noise_figure_db`, over the bandwidth. For RSRP
    it is over one subcarrier of 15 kHz.

    The rest say how the file is read. `column`, `link_columns` and `time_column` are headings, and the last
    two may be "none". A date and a time of day are a list.
    `unit` is "db" or "linear" for SNR, "dbm" for received power, "rsrp", "loss" for path loss in dB, or
    "gain" for a channel's power gain. `zeros` is "keep" or "missing". `encoding`, `decimal`, `sheet`, `dates`,
    `where`, `rename`, `missing` and `mapping` are as in `load_scenario`.
    `read` gives the history its own: {"history": {"sheet": "May"}}.
    """
    if target_bps is not None and target_share is not None:
        raise InputError("Give target_bps or target_share, not both.")
    template = template_link(target_bps, bandwidth_hz, max_power_w, noise_figure_db)
    form = {"encoding": encoding, "decimal": decimal, "dates": dates, "rename": rename, "missing": missing}
    choices = {"column": column, "link_columns": link_columns, "time_column": time_column, "unit": unit, "zeros": zeros}
    reader = Reader(["trace", "history"] if history else ["trace"], mapping, read, **form, **choices)
    table = reader.table(path, "trace", sheet=sheet, where=where)
    reader.check_shared()
    measured = read_measurements(table)
    scenario = replay_scenario(measured, template, target_share, repeat, reference_power_w, noise_floor_dbm)
    if history is None:
        return scenario
    return with_history(
        scenario, history, reader, measured, reference_power_w=reference_power_w, noise_floor_dbm=noise_floor_dbm
    )
