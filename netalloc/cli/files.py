"""The commands that look at a file, or make one."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from netalloc.cli import options as opt
from netalloc.cli.session import warn_all
from netalloc.errors import InputError, choices, count, printable, quote


def inspect(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Any table or scenario. Counters may be several, or a folder."),
    ],
    kind: Annotated[
        str | None,
        typer.Option(
            "--as",
            metavar="KIND",
            help="links, events, sites, cells, counters, meters, load, price, trace or gains. Default: by headings.",
        ),
    ] = None,
    write_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start a new mapping, with the file's headings in comments.")
    ] = None,
    cells: opt.Cells = None,
    load_is: Annotated[str | None, typer.Option(metavar="traffic|utilisation", help="What a load holds.")] = None,
    json: opt.Json = False,
    column: opt.Column = None,
    link_column: opt.LinkColumn = None,
    time_column: opt.TimeColumn = None,
    unit: opt.Unit = None,
    zeros: opt.Zeros = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    dates: opt.Dates = None,
    where: opt.Where = None,
    rename: opt.Rename = None,
    missing: opt.Missing = None,
    mapping: opt.Mapping = None,
    time_zone: opt.TimeZone = None,
) -> None:
    """Show a file as it is understood: which columns are read, as what, and which are not."""
    from netalloc.files import inspection, writing
    from netalloc.files.reading import opened
    from netalloc.files.results import output
    from netalloc.files.tables.options import FILES
    from netalloc.files.tables.reader import Reader
    from netalloc.report.terminal import show_inspection

    if kind is not None and kind not in inspection.KINDS:
        raise InputError(f"--as: {quote(kind)} is not a kind of table. {choices(kind, inspection.KINDS)}")
    form = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "dates": dates, "missing": missing}
    rows = {"where": where, "rename": rename, "time_column": time_column, "time_zone": time_zone}
    values = {"column": column, "link_columns": link_column, "unit": unit, "zeros": zeros, "load_is": load_is}
    reader = Reader(FILES, mapping, **form, **rows, **values)
    sources = opened(files)
    if write_mapping:
        text = inspection.mapping_text(sources[0], kind, reader)
        writing.write_new(write_mapping.parent, {write_mapping.name: text})
        typer.echo(printable(f"Wrote {write_mapping}. Edit it, then give --mapping {write_mapping}"))
        return
    found = inspection.inspect(sources, kind, reader, cells)
    if json:
        sys.stdout.write(output.to_json(found))
    else:
        show_inspection(", ".join(map(str, files)), found)


def new(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A new .csv or .toml. Default: named after the example."),
    ] = None,
    example: Annotated[str | None, typer.Option(metavar="NAME", help="The example to copy. Default: campus.")] = None,
    cells: Annotated[
        int | None, typer.Option(metavar="N", help="Generate a hexagonal layout of N cells. Default: 7.")
    ] = None,
    users: Annotated[int | None, typer.Option(metavar="M", help="Its users in all. Default: 10 a cell.")] = None,
    spacing: Annotated[str, typer.Option(metavar="LENGTH", help="Between its sites.")] = "500m",
    target: Annotated[
        str | None, typer.Option(metavar="RATE", help="Its users' target. Default: 0.5 bit/s/Hz.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of its users' positions.")] = 0,
    shared: Annotated[bool, typer.Option("--shared", help="Its users share a carrier, which sleeps.")] = False,
    sites: Annotated[Path | None, typer.Option(metavar="LIST", help="Build a network on this list of sites.")] = None,
    load: Annotated[float, typer.Option(metavar="X", help="Its cells' mean load in the busy hour.")] = 0.3,
    bands: Annotated[
        str | None, typer.Option(metavar="MHZ:MHZ,...", help="Each sector's carriers. Default: 800:10,1800:20,2600:20.")
    ] = None,
    radio: Annotated[
        str | None, typer.Option(metavar="TYPE", help="Its power model, such as rrh. Default: macro.")
    ] = None,
    environment: Annotated[str | None, typer.Option(metavar="urban|suburban|rural", help="Default: urban.")] = None,
    indoor: Annotated[str | None, typer.Option(metavar="SHARE", help="Its users indoors. Default: 80%.")] = None,
    traffic: Annotated[str | None, typer.Option(metavar="steady|files|full-buffer", help="Default: steady.")] = None,
    where: opt.Where = None,
    rename: opt.Rename = None,
    missing: opt.Missing = None,
    mapping: opt.Mapping = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    list_: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
) -> None:
    """Write an example, a generated layout, or a network on a list of sites, to edit."""
    from netalloc.files.quantities import option
    from netalloc.files.scenarios import examples
    from netalloc.files.scenarios.save import save_scenario, save_to_edit
    from netalloc.model.layout import hexagonal

    if list_:
        for name in examples.example_paths():
            typer.echo(f"{name:<16}{examples.load_example(name).description}")
        return
    if sites:
        from netalloc.files.sites.site_list import load_sites
        from netalloc.model.assumptions import assumptions

        if example or cells or target or spacing != "500m":
            raise InputError("--sites does not go with --example, --cells, --spacing or --target.")
        scenario = load_sites(
            sites,
            users,
            load=load,
            seed=seed,
            bands=bands,
            radio=radio,
            environment=environment or "urban",
            indoor_share=None if indoor is None else option("--indoor", indoor, "share"),
            traffic=traffic or "steady",
            where=where,
            rename=rename,
            missing=missing,
            mapping=mapping,
            encoding=encoding,
            decimal=decimal,
            sheet=sheet,
        )
        written = save_to_edit(scenario, file or Path("city.toml"))
        warn_all(scenario.warnings)
        for line in (*scenario.description.replace(". ", ".\n").splitlines(), "Assumed:", *assumptions(scenario)):
            typer.echo(printable(line))
    elif (
        load != 0.3
        or bands
        or radio
        or environment
        or indoor
        or traffic
        or where
        or rename
        or encoding
        or decimal
        or sheet
        or missing
        or mapping
    ):
        raise InputError("That option is for a site list. Give --sites too.")
    elif cells is None and users is None:
        if (spacing, target, seed, shared) != ("500m", None, 0, False):
            raise InputError("--spacing, --target, --seed and --shared are for a generated layout. Give --cells too.")
        written = examples.copy_example(example or examples.DEFAULT, file)
    elif example:
        raise InputError("Give --example, or --cells and --users, not both.")
    else:
        cells, written = 7 if cells is None else cells, [file or Path("layout.csv")]
        scenario = hexagonal(
            cells,
            10 * cells if users is None else users,
            seed=seed,
            shared=shared,
            spacing_m=option("--spacing", spacing, "length"),
            target_bps=None if target is None else option("--target", target, "rate"),
        )
        save_scenario(scenario, written[0])
    beside = f", and {count(len(written) - 1, 'file')} that it names" if written[1:] else ""
    typer.echo(printable(f"Wrote {written[0]}{beside}. Edit it, then: netalloc run {written[0]}"))


def columns() -> None:
    """List the columns of a table of links, of events and of cells, the keys of an area, and every known heading."""
    from netalloc.cli.headings import heading_tables
    from netalloc.model import Area, Cell, Event, Link
    from netalloc.report.reference import column_table

    typer.echo(f"Links\n\n{column_table(Link)}\n\nEvents\n\n{column_table(Event)}")
    typer.echo(f"\nCells\n\n{column_table(Cell)}\n\nArea\n\n{column_table(Area)}")
    typer.echo(f"\n{heading_tables()}")
