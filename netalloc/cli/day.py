"""The command that estimates a day and a year."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netalloc.cli import options as opt
from netalloc.cli.session import warn, warn_all, working
from netalloc.cli.shutdown import MaxSwitches, Protect, ProtectHours
from netalloc.errors import InputError

if TYPE_CHECKING:
    from netalloc.model import Scenario


def day(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SCENARIO",
            help="A scenario or an example's name. With --power-model, it may be counters: files or a folder.",
        ),
    ] = None,
    *,
    load: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Load over time. A folder, or repeat it. Default: a measured curve."),
    ] = None,
    price: Annotated[Path | None, typer.Option(metavar="FILE", help="Price or carbon over time.")] = None,
    shutdown: Annotated[bool, typer.Option("--shutdown", help="Switch capacity carriers off by the hour.")] = False,
    min_rate: Annotated[
        str | None, typer.Option(metavar="RATE", help="The 5th-percentile rate that it keeps. Default: 5Mbps.")
    ] = None,
    protect: Protect = None,
    protect_hours: ProtectHours = None,
    max_switches: MaxSwitches = None,
    growth: Annotated[float | None, typer.Option(metavar="X", help="What if traffic were X times as much?")] = None,
    radio: Annotated[
        str | None, typer.Option(metavar="TYPE", help="What if cells had this radio, such as rrh?")
    ] = None,
    radio_where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Those cells, as in frequency=2600. Default: all.")
    ] = None,
    power_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="From `netalloc fit`. SCENARIO may then be a file of counters.")
    ] = None,
    power_scale: Annotated[
        float | None, typer.Option(metavar="W", help="The watts of a reading of 1, if its meters had no unit.")
    ] = None,
    cells: opt.Cells = None,
    report: opt.Report = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the tables here. Name it again to resume.")
    ] = None,
    json: opt.Json = False,
    check: opt.Check = False,
    slots: Annotated[
        int | None, typer.Option(metavar="N", help="For a simulated hour. Default: until it settles.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Drops of users, or days, for the interval.")] = 2,
    no_presets: Annotated[bool, typer.Option("--no-presets", help="Use only the scenario's own power model.")] = False,
    no_baselines: Annotated[bool, typer.Option("--no-baselines", help="Only the policy's own day.")] = False,
    no_solve: Annotated[
        bool, typer.Option("--no-solve", help="Simulate even the hours that are steady states.")
    ] = False,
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
    missing: opt.Missing = None,
    mapping: opt.Mapping = None,
    read: opt.Read = None,
    load_is: Annotated[
        str | None, typer.Option(metavar="traffic|utilisation", help="What --load holds. Default: by its heading.")
    ] = None,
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

    Hours that are steady states are solved, unless you give --no-solve. No virtual queue runs in them: each user gets
    the best steady power.

    The options for reading a file are for --load and --price, or without those for the scenario. --read gives one
    to the scenario, the load or the price alone.
    """
    from netalloc.files.quantities import option
    from netalloc.files.results import output
    from netalloc.files.tables.options import read_sections
    from netalloc.report.terminal import show_day
    from netalloc.simulator import simulate
    from netalloc.studies import day as study

    reading: dict[str, Any] = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "dates": dates}
    reading |= {"where": where, "rename": rename, "missing": missing}
    sections = read_sections(read)
    scenario = files[0] if files else None
    subject: Scenario | Path | list[Path]
    if files and len(files) > 1:
        if not power_model:
            raise InputError("Give one scenario. Several files are counters, which need --power-model.")
        subject = files
    elif power_model and scenario and study.holds_counters(scenario, mapping, reading | sections.get("scenario", {})):
        subject = scenario
    else:
        own = ({} if load or price else reading) | sections.pop("scenario", {})
        subject = opt.open_scenario(scenario, None, mapping=mapping, **own)
        subject = opt.configured(
            subject, slot, seed=seed, policy=policy, objective=objective, options=opt.policy_options(set_)
        )
        reading = reading if load or price else {}
        warn_all(subject.warnings)
    chosen, told = opt.chosen_policy(policy) if policy else None, getattr(subject, "warnings", ())
    if report:
        output.check_report(report)
    try:
        with working() as progress:
            found = study.day(
                subject,
                load or None,
                price,
                slots=slots,
                seeds=seeds,
                policy=chosen,
                presets=not no_presets,
                baselines=not no_baselines,
                solve=not no_solve,
                shutdown=shutdown,
                min_rate_bps=None if min_rate is None else option("--min-rate", min_rate, "rate"),
                protect=protect,
                protect_hours=protect_hours,
                max_switches=max_switches,
                growth=growth,
                radio=radio,
                radio_where=radio_where,
                power_model=power_model,
                power_scale=power_scale,
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                load_is=load_is,
                load_column=load_column,
                load_time_column=load_time_column,
                price_column=price_column,
                price_time_column=price_time_column,
                price_unit=price_unit,
                time_zone=time_zone,
                cells=cells,
                mapping=mapping,
                read=sections,
                **reading,
            )
    except KeyboardInterrupt:
        if out:
            warn("Finished runs are kept. The same command does the rest.", "Stopped")
        raise typer.Exit(130) from None
    try:  # a closed pipe must not lose the report, nor a failed report the figures
        if report:
            with working() as progress:
                # An area's run is a small sample, and a what-if or a fitted model has no run of its own.
                run = None
                if not (isinstance(subject, list | Path) or subject.area or found.base or power_model):
                    run = simulate(subject, policy=chosen, progress=progress)
                output.save_report(run, report, found)
    finally:
        warn_all(warning for warning in found.warnings if warning not in told)
        if json:
            sys.stdout.write(output.to_json(found.summary()))
        else:
            show_day(found)
    if check and found.table["hours_missed"][0]:
        raise typer.Exit(1)
