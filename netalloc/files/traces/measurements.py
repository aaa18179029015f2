"""A trace file as one series for each link, with an account of every choice made in reading it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from netalloc.arrays import Floats, Ints
from netalloc.errors import InputError, choices, count, listing, quote
from netalloc.files.reading import Source
from netalloc.files.tables.encoding import naming_the_encoding
from netalloc.files.tables.formats.arrays import AS_GAINS
from netalloc.files.tables.header import is_numeric
from netalloc.files.tables.numbers import held
from netalloc.files.tables.read import read_table
from netalloc.files.tables.renaming import knowing
from netalloc.files.tables.selection import columns_called, find_column, find_columns
from netalloc.files.tables.table import Conditions, Dialect, Table
from netalloc.files.tables.times import Times, read_times
from netalloc.files.traces import column_roles, gaps, links
from netalloc.files.traces.decibels import MEANINGS, PLACEHOLDERS, UNIT_OPTIONS, read_levels
from netalloc.files.traces.positions import by_position
from netalloc.model.scenario import MOST_LINKS
from netalloc.units import si


@dataclass(frozen=True)
class TraceOptions:
    """Choices that override the reader's own. `link_columns=("none",)` reads all rows as one link.

    `time_columns` are one heading, or a date's and a time's.
    """

    column: str | None = None
    link_columns: tuple[str, ...] = ()
    time_columns: tuple[str, ...] = ()
    unit: str | None = None
    zeros: str | None = None

    def __post_init__(self) -> None:
        for name, value, allowed in (
            ("unit", self.unit, UNIT_OPTIONS),
            ("zeros", self.zeros, ("keep", "missing")),
        ):
            if value is not None and value not in allowed:
                raise InputError(f"{name}: {quote(value)} is not known. {choices(str(value), allowed)}")


@dataclass(frozen=True)
class Measurements:
    table: Table
    measure: str
    columns: list[str]
    link_columns: list[str]
    time_column: str | None
    step_s: float | None  # the usual time from one stamp to the next
    mean_step_s: float | None  # the time for each sample: repeated stamps count, and gaps do not
    series: dict[str, Floats]  # with NaN for no report
    cells: dict[str, tuple[int, Ints]]  # where in the table each is: its column and rows

    def choice(self) -> str:
        links = f"links from {listing(self.link_columns)}" if self.link_columns else count(len(self.series), "link")
        time = f"time from {quote(self.time_column)}" if self.time_column else "no time column"
        return f"Read {listing(self.columns, 3)} as {MEANINGS[self.measure]}; {links}; {time}."

    def summary(self) -> dict[str, Any]:
        values = np.concatenate(list(self.series.values()))
        left_out, note = gaps.left_out_note(self.table.name, self.series.values())
        used = {*self.columns, *self.link_columns, self.time_column}
        return {
            "format": 1,
            "kind": "trace",
            "rows": len(self.table.rows),
            "links": len(self.series),
            "column": ", ".join(self.columns),
            "measure": MEANINGS[self.measure],
            "link_columns": self.link_columns,
            "time_column": self.time_column,
            "step_s": self.step_s,
            "missing": int(np.isnan(values).sum()),
            "left_out": left_out,
            "mean_db": float(np.nanmean(values)),
            "min_db": float(np.nanmin(values)),
            "max_db": float(np.nanmax(values)),
            "ignored": [header for header in self.table.headers if header not in used],
            "notes": self.table.notes,
            "warnings": [*self.table.warnings, *filter(None, [note])],
        }


def read_trace_table(source: Source, options: TraceOptions, dialect: Dialect, shared: Conditions = ()) -> Table:
    named = (options.column, *options.link_columns, *options.time_columns)
    return read_table(source, knowing(column_roles.is_known, named), dialect, shared)


def read_measurements(table: Table, options: TraceOptions) -> Measurements:
    with naming_the_encoding(table.warnings):
        return _measurements(table.without_totals(), replace(options, column=options.column or table.subject))


def _measurements(table: Table, options: TraceOptions) -> Measurements:
    if not len(table.rows):
        raise InputError(f"{table.name}: there are no rows below the header.")
    if table.headless and len(table.rows) == len(table.headers) > 1:
        table.warnings.append(f"{table.name}: it is square, and was read with a row for each slot. {AS_GAINS}")
    if short := table.short_rows:
        table.warnings.append(
            f"{table.name}: cells are missing from the end of {count(len(short), 'row')}, first row {short[0]}."
        )
    if len(table.headers) == 1 and (blank := int(table.rows[-1] - table.rows[0]) + 1 - len(table.rows)):
        table.warnings.append(
            f"{table.name}: skipped {count(blank, 'empty row')}. Write n/a for a sample that is missing."
        )

    if table.headless and not options.column:
        table = by_position(table, options.unit)
        ids = tuple(header for header in table.headers if header.startswith("link"))
        options = replace(options, column="value", link_columns=options.link_columns or ids)
    elif table.headless:
        table.warnings.append(f"{table.name}: there is no header. Only the columns that options name were read.")

    time_at, times = _time(table, options)
    named = links.named_links(table, options.link_columns, times is not None)
    columns = _quality_columns(table, options, {time_at, *named})
    for at in links.directions(table, {time_at, *named, *columns}):
        table = links.spelt_alike(table, at)
        named.append(at)
    if not options.link_columns and len(columns) == 1:
        named += links.concurrent(
            table,
            named,
            times.seconds if times and np.isfinite(times.seconds).any() else None,
            {time_at, *named, *columns},
        )
    measure, values = read_levels(table, columns, options.unit, options.zeros)

    codes, names = links.link_codes(table, named)
    if len(names) * len(columns) > MOST_LINKS:
        raise InputError(f"{table.name}: more than {MOST_LINKS:,} links, the limit. Check --link-column.")
    order, step_s, mean_step_s = _order(table, codes, times)
    series, cells, bounds = {}, {}, np.cumsum(np.bincount(codes))[:-1]
    for at, column in zip(columns, values, strict=True):
        for name, rows in zip(names, np.split(order, bounds), strict=True):
            if len(columns) > 1:  # in wide form, a shorter link ends in empty cells
                name = f"{name}/{table.headers[at]}" if named else table.headers[at]
                rows = rows[: len(np.trim_zeros(pc.not_equal(table.text(at), "").to_numpy()[rows], "b"))]
            if name in series:
                raise InputError(f"{table.name}: two links are called {quote(name)}. Rename one.")
            series[name], cells[name] = column[rows], (at, rows)
    return Measurements(
        table=table,
        measure=measure,
        columns=[table.headers[at] for at in columns],
        link_columns=[table.headers[at] for at in named],
        time_column=None if time_at is None else table.headers[time_at],
        step_s=step_s,
        mean_step_s=mean_step_s,
        series=series,
        cells=cells,
    )


def _time(table: Table, options: TraceOptions) -> tuple[int | None, Times | None]:
    if options.time_columns == ("none",):
        return None, None
    candidates = [
        at for at, header in enumerate(table.headers) if column_roles.is_time(header) or header == "unnamed index"
    ]
    date_at = next((at for at in candidates if column_roles.spaced(table.headers[at]) == "date"), None)
    if options.time_columns:
        *dates, at = sorted(find_columns(table, options.time_columns), key=lambda at: ":" in table.sample(at)[0])
        if dates[1:]:
            raise InputError(f"{table.name}: a trace's time is in one column, or in two: a date and a time of day.")
        candidates, date_at = [at], next(iter(dates), None)
    for at in sorted(candidates, key=lambda at: at == date_at)[:3]:
        unit = column_roles.time_unit(table.headers[at], table.units[at])
        with_date = date_at not in (None, at) and read_times(table, at, unit, date_at)
        if times := with_date or read_times(table, at, unit):
            table.notes.append(f"{quote(table.headers[at])} holds {times.form}.")
            if times.doubt:
                table.warnings.append(f"{table.at(None, at)}: read as {times.form}, but {times.doubt}")
            return at, times
    if candidates:
        fault = f"{table.name}: {quote(table.headers[candidates[0]])} could not be read as times."
        if options.time_columns:
            raise InputError(f"{fault} Write them as 2024-01-31 12:00:00, or as numbers.")
        table.warnings.append(f"{fault} The rows were taken in the file's order.")
    return None, None


def _quality_columns(table: Table, options: TraceOptions, taken: set[int | None]) -> list[int]:
    if options.column:
        numbered = re.compile(rf"{re.escape(options.column)} \d+")  # the columns of one array
        family = [at for at, header in enumerate(table.headers) if numbered.fullmatch(header)]
        if family and not columns_called(table, options.column):
            return family
        return [find_column(table, options.column)]
    free = [at for at in range(len(table.headers)) if at not in taken]
    found = {at: kind for at in free if (kind := column_roles.quality(table.headers[at], table.units[at]))}

    def numbers(at: int) -> int:
        """0 for none, 1 for a column that is all but dead, and 2 for one whose values vary."""
        cells = [cell.rstrip("dBbmW ") for cell in table.sample(at) if cell not in PLACEHOLDERS]
        seen = Counter(re.sub(r"[.,]0*$", "", cell) for cell in cells if is_numeric(cell))
        live = seen.total() - max(max(seen.values(), default=0), seen["0"] + seen["-1"])
        return 2 if live > len(table.sample(at)) / 50 else min(1, len(seen))

    if found:
        varies = {at: numbers(at) for at in found}
        order = list(column_roles.MEASURES)
        best = min(
            found,
            key=lambda at: (not varies[at], found[at].sideline, -varies[at], order.index(found[at].measure)),
        )
        alike = [at for at, kind in found.items() if kind.word == found[best].word and not kind.sideline]
        if len(alike) > 1 and len(taken) == 1 and all(column_roles.names_a_link(found[at].label) for at in alike):
            table.notes.append("Wide form: each column is a link.")
            return alike
        if rivals := [at for at in found if at != best and varies[at] and not found[at].sideline]:
            tied = any(found[at].measure == "snr" for at in rivals)  # or passed over for being constant
            others = listing(table.headers[at] for at in rivals)
            (table.warnings if tied else table.notes).append(
                f"{table.name}: chose {quote(table.headers[best])} over {others}. Give --column for another."
            )
        return [best]
    unnamed = [
        at
        for at in free
        if numbers(at)
        and not column_roles.is_counter(table.headers[at])
        and not column_roles.is_time(table.headers[at])
    ]
    headed = all(column_roles.heads_a_link(table.headers[at], table.units[at]) for at in unnamed)
    if not unnamed or not (options.unit or headed):
        raise InputError(
            *table.problems,
            f"{table.name}: none of {listing(table.headers, 10)} is named like an SNR, a power or a path loss. "
            "Name one with --column, or as snr_db, rsrp_dbm or path_loss_db, as in --rename 'COLUMN=snr_db'"
            + (", or give --unit alone if each column is a link." if unnamed else "."),
        )
    return unnamed


def _order(table: Table, codes: Ints, times: Times | None) -> tuple[Ints, float | None, float | None]:
    """The rows by link and then by time, and the usual and the mean time between samples."""
    order = np.argsort(codes, kind="stable")
    if times is None or np.isnan(times.seconds).all():
        return order, None, None
    seconds = held(times.seconds)
    same_link = np.ones(len(codes) - 1, bool)
    same_link[np.cumsum(np.bincount(codes))[:-1] - 1] = False
    steps = np.diff(seconds[order])[same_link] if codes.any() else np.diff(seconds)
    if (steps < 0).any():
        newest_first = (steps <= 0).all()
        resorted = np.lexsort((np.arange(len(codes)) * (-1 if newest_first else 1), seconds, codes))
        sorted_steps = np.diff(seconds[resorted])[same_link]
        if times.absolute or newest_first or (sorted_steps == 0).sum() <= (steps == 0).sum():
            table.warnings.append(f"{table.name}: the rows are not in order of time, and were sorted.")
            order, steps = resorted, sorted_steps
        else:
            table.warnings.append(f"{table.name}: the clock starts again part-way, so the rows keep the file's order.")
    if repeats := int((steps == 0).sum()):
        table.notes.append(f"{count(repeats, 'time stamp')} repeat. Each row is a sample all the same.")
    if not (steps > 0).any() or not times.known_unit:
        return order, None, None
    forward = steps[steps > 0] if repeats else steps
    step_s = abs(float(np.median(forward[:: len(forward) // 10_000 + 1])))
    if pauses := int((steps > 10 * step_s).sum()):
        table.notes.append(
            f"{count(pauses, 'gap')} in time, up to {si(steps.max(), 's', 4)}. Gaps are closed up, not filled."
        )
    mean_step_s = steps[(steps >= 0) & (steps <= 10 * step_s)].mean() if pauses or steps.min() < 0 else steps.mean()
    return order, float(f"{step_s:.3g}"), float(f"{mean_step_s:.4g}")
