"""The commands that make many runs."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from netalloc.cli import options as opt
from netalloc.cli.session import warn, warn_all, working
from netalloc.errors import InputError, count


def compare(
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="SCENARIO", help="A scenario, with --target a trace, or with --gains a matrix."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            "--policy", "--policies", metavar="A,B", help="Default: all that apply, but for the textbook baselines."
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each policy.")] = 5,
    baseline: Annotated[
        str | None, typer.Option(metavar="NAME", help="For the differences. Default: the first policy.")
    ] = None,
    slots: opt.Slots = None,
    seed: opt.Seed = None,
    objective: opt.Objective = None,
    slot: opt.Slot = None,
    set_: opt.Set = None,
    json: opt.Json = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the table and its runs here.")] = None,
    target: opt.Target = None,
    bandwidth: opt.Bandwidth = "1MHz",
    max_power: opt.MaxPower = "1W",
    repeat: opt.Repeat = None,
    history: opt.History = None,
    reference_power: opt.ReferencePower = None,
    noise_floor: opt.NoiseFloor = None,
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
    gains: opt.Gains = False,
    axes: opt.Axes = None,
    fading: opt.Fading = None,
) -> None:
    """Run policies side by side on the same channels."""
    from netalloc.files.results import output
    from netalloc.files.tables.write import table_csv
    from netalloc.report import tables, terminal
    from netalloc.studies import compare as study

    reading: dict[str, Any] = {
        "encoding": encoding,
        "decimal": decimal,
        "sheet": sheet,
        "dates": dates,
        "where": where,
        "rename": rename,
        "missing": missing,
        "mapping": mapping,
    }
    if gains:
        unused = (
            repeat,
            dates,
            where,
            rename,
            history,
            reference_power,
            column,
            link_column,
            time_column,
            zeros,
            missing,
        )
        form = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "unit": unit, "axes": axes, "fading": fading}
        loaded = opt.open_gains(scenario, target, bandwidth, max_power, noise_floor, unused, mapping=mapping, **form)
    elif axes or fading:
        raise InputError("--axes and --fading are for a matrix of gains. Give --gains too.")
    elif scenario and target:
        loaded = opt.open_trace(
            scenario,
            target,
            bandwidth,
            max_power,
            repeat,
            reference_power,
            noise_floor,
            link_column,
            history=history,
            column=column,
            time_column=time_column,
            unit=unit,
            zeros=zeros,
            **reading,
        )
    elif (bandwidth, max_power) != ("1MHz", "1W") or any(
        (target, history, reference_power, noise_floor, column, link_column, time_column, unit, zeros)
    ):
        raise InputError("These options are for a trace. Give its file, and --target.")
    else:
        loaded = opt.open_scenario(scenario, repeat, **reading)
    loaded = opt.configured(loaded, slot, slots=slots, seed=seed, objective=objective)
    names = [opt.chosen_policy(name.strip()) for listed in policy or () for name in listed.split(",")]
    written = ("comparison.json", "comparison.csv", "runs.csv")
    if out:
        output.check_folder(out, written)
    with working() as progress:
        found = study.compare(
            loaded,
            names or None,
            seeds=seeds,
            baseline=baseline,
            options=opt.policy_options(set_),
            progress=progress,
        )
    warn_all(found.warnings)
    summary = output.to_json(found.summary())
    if json:
        sys.stdout.write(summary)
    else:
        console, first = terminal.console(), found.table.iloc[0]
        winner = first["all_met"] and first["deployable"]
        terminal.say(
            console,
            f"{first['policy']} ranks first." if winner else "No deployable policy met every constraint.",
            "bold",
        )
        intervals = ", with 95% intervals on paired differences" if first["runs"] > 1 else ""
        terminal.say(
            console,
            f"{count(int(first['runs']), 'run')} of {count(loaded.slots, 'slot')} each{intervals}",
            "dim",
        )
        terminal.show_table(console, tables.comparison(found.table, found.metric, found.baseline))
        terminal.show_notes(console, found.notes)
    if out:
        output.write_folder(
            out, written, dict(zip(written, (summary, table_csv(found.table), table_csv(found.runs)), strict=True))
        )


def sweep(
    scenario: opt.ScenarioFile = None,
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The study's folder. Name it again to resume.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C", help="A setting, policy, option or link column. x0.5 scales. May be repeated."
        ),
    ] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Runs at each point. Default: 1.")] = None,
    jobs: opt.Jobs = None,
    scheduler: opt.Scheduler = None,
    slots: opt.Slots = None,
    seed: opt.Seed = None,
    policy: opt.PolicyName = None,
    objective: opt.Objective = None,
    slot: opt.Slot = None,
    repeat: opt.Repeat = None,
    set_: opt.Set = None,
    no_best_fixed: opt.NoBestFixed = False,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    dates: opt.Dates = None,
    where: opt.Where = None,
    rename: opt.Rename = None,
    missing: opt.Missing = None,
    mapping: opt.Mapping = None,
) -> None:
    """Run a grid of settings, times seeds, on all cores."""
    from netalloc.files.scenarios.load import sweep_design
    from netalloc.report import tables, terminal
    from netalloc.studies import sweep as study

    loaded = opt.open_scenario(
        scenario,
        repeat,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        dates=dates,
        where=where,
        rename=rename,
        missing=missing,
        mapping=mapping,
    )
    loaded = opt.configured(
        loaded,
        slot,
        slots=slots,
        seed=seed,
        policy=policy,
        objective=objective,
        options=opt.policy_options(set_),
    )
    grid, stored_seeds = sweep_design(scenario, encoding)
    grid |= {key: [value.strip() for value in values.split(",")] for key, values in opt.pairs("--vary", vary).items()}
    if "policy" in opt.pairs("--vary", vary):
        grid["policy"] = [opt.chosen_policy(name) for name in grid["policy"]]
    elif policy and ":" in policy:
        grid.setdefault("policy", [opt.chosen_policy(policy)])
    warn_all(loaded.warnings)
    try:
        with working() as progress:
            results = study.sweep(
                loaded,
                grid,
                seeds=stored_seeds if seeds is None else seeds,
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                best_fixed=not no_best_fixed,
                progress=progress,
            )
    except KeyboardInterrupt:
        warn("Finished runs are kept. The same command does the rest.", "Stopped")
        raise typer.Exit(130) from None
    errors, console = results["error"].dropna(), terminal.console()
    for error, runs in errors.value_counts().head(5).items():
        warn(f"{count(runs, 'run')} failed: {error}")
    failed = f", of which {len(errors):,} failed" if len(errors) else ""
    terminal.say(console, f"{count(len(results), 'run')}{failed}. Results are in {out / 'results.csv'}.", "bold")
    terminal.show_table(console, tables.sweep(study.means(results).head(terminal.MOST_ROWS)))
    if len(errors) == len(results):
        raise typer.Exit(2)
