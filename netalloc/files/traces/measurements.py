"""A trace's table as one series for each link, in order of time."""

import re
from dataclasses import dataclass

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.errors import InputError, listing
from netalloc.files.tables.formats.arrays import SUFFIXES
from netalloc.files.tables.formats.cells import is_value
from netalloc.files.tables.naming import chosen_values
from netalloc.files.tables.table import Codes, Column, Table, combined, first_rows
from netalloc.files.tables.times import read_times
from netalloc.files.traces.levels import MEASURES, read_levels
from netalloc.files.traces.timing import is_gap, spread
from netalloc.model.city import in_order
from netalloc.model.daily import DAY_S
from netalloc.model.scenario import MOST_LINKS

_LIKE_A_TIME = re.compile(r"(?i)time|date|zeit|epoch|[\W_](?:[mun]?s|sec)\W*$")
_LIKE_A_STAMP = re.compile(r"\d\d?:\d\d|\d+[-/.]\d+[-/.]\d+[ T_]|[\d.]+ ?m?s$")


@dataclass(frozen=True)
class Measurements:
    """`series` are levels by link, with NaN for no report. `steps_s` run from each of their stamps to the next.

    `slot_s` is the mean time between samples. Repeated stamps count in it, and gaps do not.
    """

    table: Table
    measure: str
    column: str
    link_columns: list[str]
    time_column: str | None
    series: dict[str, Floats]
    steps_s: dict[str, Floats]
    slot_s: float | None


def _seconds(table: Table) -> tuple[Column | None, Floats | None]:
    """A time that the reader does not know would leave the samples 1 ms apart, and the energy far too small."""
    times = read_times(table, dates_matter=False, may_be_serial=False)
    if times is None:
        unread = [one for one in table.columns if one.header not in table.used and not table.options.time_column]
        if any(_LIKE_A_TIME.search(one.header) or _LIKE_A_STAMP.match(str(one.cells[0])) for one in unread):
            raise table.lacks("the time, and --time-column none does not say that there is none", "time")
        return None, None
    seconds = times.seconds if times.offsets_s is None else times.seconds - times.offsets_s
    if times.form == "times of day" and np.ptp(seconds) > DAY_S / 2:  # a drive may pass midnight
        seconds = np.unwrap(seconds, period=DAY_S)
    return times.column, seconds


def _link_columns(table: Table) -> list[Column]:
    given = table.options.link_columns
    if given:
        return [] if given == ("none",) else table.several(given)
    link = table.find("link")
    ends = [] if link else [table.find("source"), table.find("destination")]
    return [column for column in (link, *ends, table.find("direction")) if column]


def _check_links(table: Table, order: Ints | slice, links: int, steps_s: list[Floats]) -> None:
    """Samples of several links would pass for those of one that fades quickly."""
    is_in_order = isinstance(order, slice) or np.count_nonzero(np.diff(order) < 0) < links
    is_plain = is_in_order and not table.ignored  # then its clock is merely coarse
    mixed = not is_plain and sum(np.count_nonzero(own == 0) for own in steps_s) > 0.45 * len(table.rows)
    named_channels = [column for column in table.all("channel") if not is_value(str(column.cells[0]))]
    for column in (*table.all("server"), *named_channels):
        changes = np.count_nonzero(np.diff(column.encoded()[0][order])) - (links - 1)
        mixed |= changes > max(0.3 * len(table.rows), 5)
    if mixed and not table.options.link_columns:
        raise InputError(
            f"{table.name}: its rows seem to be of several links, because they share their times or keep changing "
            f"their cell or channel. Its headings are {listing(table.headers, 200)}. Give --link-column HEADING for "
            "each column that tells links apart, or --link-column none."
        )


def read_measurements(table: Table) -> Measurements:
    table, column = chosen_values(table, "link")
    if column is None and table.options.sheet and table.name.removesuffix(".gz").lower().endswith(SUFFIXES):
        column = next(iter(table.search(table.options.sheet.partition(":")[0])), None)
    if column is None and table.options.unit and not table.all(*MEASURES):
        unknown = [one for one in table.columns if not one.field and one.header not in table.used]
        column = unknown[0] if len(unknown) == 1 else None
    if not (column := column or table.find(*MEASURES)):
        raise table.lacks(
            "an SNR, a received power or a path loss, and --column names none", "snr (dB)' or 'HEADING=rsrp"
        )
    measure, levels = read_levels(table, column)
    naming = _link_columns(table)
    table.used.update(one.header for one in naming)
    time_column, seconds = _seconds(table)

    labels = [table.labels(one) for one in naming]
    link: Codes = combined(len(table.rows), [codes for codes, _ in labels])
    names = ["/".join(spelt[codes[row]] for codes, spelt in labels) or "1" for row in first_rows(link)]
    if len(names) > MOST_LINKS:
        raise InputError(f"{table.name}: more than {MOST_LINKS:,} links, the limit. Check --link-column.")
    order: Ints | slice = slice(None)  # as a rule, the rows of a lone link are in order already
    if seconds is not None and (seconds[1:] < seconds[:-1]).any():
        order = np.argsort(seconds, kind="stable")
    if len(names) > 1:
        narrow = link.astype(np.min_scalar_type(len(names)))  # which sorts far more quickly
        order = np.arange(len(link))[order][np.argsort(narrow[order], kind="stable")]
    bounds = np.cumsum(np.bincount(link))[:-1] if len(names) > 1 else np.zeros(0, int)
    by_link = [] if seconds is None else [np.diff(own) for own in np.split(seconds[order], bounds)]
    _check_links(table, order, len(names), by_link)

    series = dict(zip(names, np.split(levels[order], bounds), strict=True))
    steps = {}
    slot_s = None
    if time_column and time_column.field != "slot":
        steps = {name: spread(own) for name, own in zip(names, by_link, strict=True)}
        within = [~is_gap(own) for own in steps.values()]
        total_s = sum(own.sum(where=kept) for own, kept in zip(steps.values(), within, strict=True))
        if total_s:
            slot_s = float(f"{total_s / sum(map(np.count_nonzero, within)):.4g}")
        elif len(table.rows) > len(names):
            raise InputError(f"{table.name}: its samples all have one time. Give --time-column none and --slot.")
    headers = [one.header for one in naming]
    series = {name: series[name] for name in sorted(names, key=in_order)}
    time_header = time_column.header if time_column else None
    return Measurements(table, measure, column.header, headers, time_header, series, steps, slot_s)
