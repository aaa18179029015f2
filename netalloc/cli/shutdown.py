"""The command that replays carrier shutdown on counters."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netalloc.cli import options as opt
from netalloc.cli.fit import TimeColumn, TimeZone
from netalloc.cli.session import warn_all

if TYPE_CHECKING:
    from netalloc.report.shutdown import Shutdown

_MOST_SITES = 5

Protect = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="A cell, sector or site that stays on. * is any text. May be repeated."),
]
ProtectHours = Annotated[
    list[str] | None, typer.Option(metavar="FROM-TO", help="Hours in which all stay on, as 7-9,17:30-20.")
]
MaxSwitches = Annotated[
    int | None, typer.Option(metavar="N", help="Switches a day for a carrier. Off and on again are two.")
]


def shutdown(
    counters: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="COUNTERS...", help="Files or a folder, with each cell's load. Default: a made-up example."
        ),
    ] = None,
    *,
    cells: opt.Cells = None,
    max_congestion: Annotated[
        str, typer.Option(metavar="SHARE", help="The share of sector-hours that may be congested.")
    ] = "1%",
    power_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What `netalloc fit` wrote. Default: EARTH's macro radio.")
    ] = None,
    power_scale: Annotated[
        float | None, typer.Option(metavar="X", help="The watts of a reading of 1, if its meters had no unit.")
    ] = None,
    price: Annotated[Path | None, typer.Option(metavar="FILE", help="Save cost or carbon, by this price.")] = None,
    price_column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of --price to read.")] = None,
    price_time_column: Annotated[list[str] | None, typer.Option(metavar="NAME", help="The times of --price.")] = None,
    price_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="That of --price, such as EUR/MWh.")] = None,
    protect: Protect = None,
    protect_hours: ProtectHours = None,
    max_switches: MaxSwitches = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the schedule and the tables here.")] = None,
    report: opt.Report = None,
    json: opt.Json = False,
    check: opt.Check = False,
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
    """Replay an operator's counters, switching capacity carriers off within a limit on congestion."""
    from netalloc.files.quantities import option
    from netalloc.files.results.output import to_json
    from netalloc.report.shutdown import is_kept
    from netalloc.studies import shutdown as study

    found = study.shutdown(
        counters or None,
        option("--max-congestion", max_congestion, "share"),
        power_model=power_model,
        power_scale=power_scale,
        cells=cells,
        price=price,
        price_column=price_column,
        price_time_column=price_time_column,
        price_unit=price_unit,
        protect=protect,
        protect_hours=protect_hours,
        max_switches=max_switches,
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
    if check and not is_kept(found):
        raise typer.Exit(1)


def _show(found: "Shutdown") -> None:
    from netalloc.report import shutdown as words
    from netalloc.report.terminal import console, say, show_notes, show_table

    out = console()
    say(out, words.verdict(found), "bold green" if words.is_kept(found) else "bold red")
    show_table(out, words.policies(found))
    say(out, words.key(found), "dim")
    show_table(out, words.sites(found, _MOST_SITES))
    if (hidden := len(found.sites) - _MOST_SITES) > 0:
        say(out, f"... and {hidden:,} more. --out and --json list them all, and their cells.", "dim")
    show_notes(out, found.assumptions, "Assumed")
    show_notes(out, found.notes)
