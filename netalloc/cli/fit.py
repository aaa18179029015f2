"""The command that fits a power model."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netalloc.cli import options as opt
from netalloc.cli.session import warn_all

if TYPE_CHECKING:
    from netalloc.report.fit import Fit

_MOST_ROWS = 10
TimeColumn = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="The column of times. Repeat it for a time's parts.")
]
TimeZone = Annotated[
    str | None, typer.Option(metavar="NAME", help="Put stamps in UTC on this zone's clock, such as Europe/Paris.")
]


def fit(
    counters: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="COUNTERS...", help="Files or a folder, with each cell's load. Default: a made-up example."
        ),
    ] = None,
    *,
    meters: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Each unit's energy or mean power. A folder, or repeat it."),
    ] = None,
    cells: opt.Cells = None,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="The last day to fit, as 2024-01-31. Later days only judge.")
    ] = None,
    offset: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="From a reading's stamp to that of its counters, as 1h. Default: found."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the model and the tables here.")] = None,
    report: opt.Report = None,
    json: opt.Json = False,
    time_column: TimeColumn = None,
    time_zone: TimeZone = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    dates: opt.Dates = None,
    where: opt.Where = None,
    rename: opt.Rename = None,
    missing: opt.Missing = None,
    mapping: opt.Mapping = None,
    read: opt.Read = None,
) -> None:
    """Fit a power model to an operator's counters and meters, and say how good it is.

    The options for reading a file apply to each file that they fit.
    """
    from netalloc.files.quantities import option
    from netalloc.files.results.output import to_json
    from netalloc.studies import fit as study

    found = study.fit(
        counters or None,
        meters or None,
        cells or None,
        until=until,
        offset_s=None if offset is None else option("--offset", offset, "time"),
        out=out,
        report=report,
        time_column=time_column,
        time_zone=time_zone,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        dates=dates,
        where=where,
        rename=rename,
        missing=missing,
        mapping=mapping,
        read=read,
    )
    warn_all(found.warnings)
    if json:
        sys.stdout.write(to_json(found.summary()))
    else:
        _show(found)


def _show(found: "Fit") -> None:
    from netalloc.report import fit as words
    from netalloc.report.terminal import console, say, show_notes, show_table

    out = console()
    say(out, words.verdict(found), "bold")
    for table in (words.errors(found), words.kinds(found), words.modes(found), words.hungry(found)):
        if len(table):
            show_table(out, table.head(_MOST_ROWS))
        if len(table) > _MOST_ROWS:
            say(out, f"... and {len(table) - _MOST_ROWS:,} more. --out and --json list them all.", "dim")
    borrowed = f"{found.units['borrowed'].sum():,} of {len(found.units):,} units take the terms of similar ones."
    show_notes(out, [words.excess(found), borrowed, *found.notes])
