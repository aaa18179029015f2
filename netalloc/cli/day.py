"""The command that estimates a day and a year."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from netalloc.cli import options as opt
from netalloc.cli.session import warn, warn_all, working
from netalloc.errors import InputError


def day(
    scenario: opt.ScenarioFile = None,
    *,
    load: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Load over time. Default: a measured curve.")
    ] = None,
    price: Annotated[Path | None, typer.Option(metavar="FILE", help="Price or carbon over time.")] = None,
    report: opt.Report = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the tables here. Name it again to resume.")
    ] = None,
    json: opt.Json = False,
    check: opt.Check = False,
    slots: Annotated[int | None, typer.Option(metavar="N", help="Slots for each hour. Default: 2000 or more.")] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Days to simulate, for the interval.")] = 2,
    no_presets: Annotated[bool, typer.Option("--no-presets", help="Use only the scenario's own power model.")] = False,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
    seed: opt.Seed = None,
    policy: opt.PolicyName = None,
    objective: Annotated[
        str | None, typer.Option(metavar="energy", help="For a scenario whose own objective is throughput.")
    ] = None,
    slot: opt.Slot = None,
    set_: opt.Set = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    dates: opt.Dates = None,
    where: opt.Where = None,
    rename: opt.Rename = None,
    load_column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of --load to read.")] = None,
    price_column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of --price to read.")] = None,
    load_time_column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The times of --load. Repeat it for a time's parts.")
    ] = None,
    price_time_column: Annotated[list[str] | None, typer.Option(metavar="NAME", help="The same for --price.")] = None,
    price_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="That of --price, such as EUR/MWh.")] = None,
    time_zone: opt.TimeZone = None,
) -> None:
    """Estimate the kWh of a day and a year, hour by hour.

    The options for reading a file are for --load and --price, or without those for the scenario.
    """
    from netalloc.files.reading import from_path
    from netalloc.files.results import output
    from netalloc.files.scenarios.curves import Curve, read_curves
    from netalloc.files.tables.selection import dialect_of
    from netalloc.report.terminal import show_day
    from netalloc.simulator import simulate
    from netalloc.studies import day as study

    named: dict[str, tuple[Path | None, dict[str, Any]]] = {
        "load": (load, {"column": load_column, "time_column": load_time_column}),
        "price": (price, {"column": price_column, "time_column": price_time_column, "unit": price_unit}),
    }
    for what, (path, choices) in named.items():
        if not path and (idle := [key.replace("_", "-") for key, value in choices.items() if value]):
            raise InputError(f"--{what}-{idle[0]} is for a file. Give --{what} too.")
    sources = {what: Curve(from_path(path), **choices) for what, (path, choices) in named.items() if path}
    if time_zone and not sources:
        raise InputError("--time-zone is for --load or --price. A scenario's own file takes time_zone beside it.")
    form = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "dates": dates}
    loaded = opt.open_scenario(scenario, None, **({} if sources else {**form, "where": where, "rename": rename}))
    loaded = opt.configured(
        loaded, slot, seed=seed, policy=policy, objective=objective, options=opt.policy_options(set_)
    )
    warnings, chosen = list(loaded.warnings), opt.chosen_policy(policy) if policy else None
    dialect = dialect_of(where, rename, **form) if sources else dialect_of()
    curves = read_curves(sources, dialect, loaded.settings.slot_s, time_zone, warnings)
    if report:
        output.check_report(report)
    warn_all(warnings)
    loaded = loaded.model_copy(update={"warnings": tuple(warnings)})
    try:
        with working() as progress:
            found = study.day(
                loaded,
                curves.get("load"),
                curves.get("price"),
                slots=slots,
                seeds=seeds,
                policy=chosen,
                presets=not no_presets,
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
            )
    except KeyboardInterrupt:
        if out:
            warn("Finished runs are kept. The same command does the rest.", "Stopped")
        raise typer.Exit(130) from None
    try:  # a closed pipe must not lose the report, nor a failed report the figures
        if report:
            with working() as progress:
                output.save_report(simulate(loaded, policy=chosen, progress=progress), report, found)
    finally:
        warn_all(warning for warning in found.warnings if warning not in warnings)
        if json:
            sys.stdout.write(output.to_json(found.summary()))
        else:
            show_day(found)
    if check and found.table["hours_missed"][0]:
        raise typer.Exit(1)
