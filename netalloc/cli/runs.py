"""The commands that run one scenario."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netalloc.cli import options as opt
from netalloc.cli.session import warn_all, working
from netalloc.errors import InputError

if TYPE_CHECKING:
    from netalloc.model import Scenario


def _run_and_show(
    scenario: "Scenario",
    policy: str | None,
    out: Path | None,
    report: Path | None,
    json: bool,
    check: bool,
    no_best_fixed: bool,
) -> None:
    from netalloc.files.results import output
    from netalloc.simulator import simulate
    from netalloc.studies.paper import paper_beside

    # Before the run, so that none is wasted.
    if out:
        output.check_folder(out, output.RESULT_FILES)
    if report:
        output.check_report(report)
    warn_all(scenario.warnings)
    with working() as progress:
        result = simulate(
            scenario,
            policy=opt.chosen_policy(policy) if policy else None,
            best_fixed=not no_best_fixed,
            progress=progress,
        )
        paper_run = None
        if not no_best_fixed and (report or not json):
            paper_run = paper_beside(result, progress)
    warn_all(result.warnings[len(scenario.warnings) :])
    try:
        if out:
            output.save_result(result, out)
        if report:
            from netalloc.report import html

            output.save_page(report, html.report(result, paper_run=paper_run))
    finally:
        if json:
            sys.stdout.write(output.to_json(result.summary()))
        else:
            from netalloc.report.terminal import show_result

            show_result(result, paper_run)
    if check and not result.all_met:
        raise typer.Exit(1)


def run(
    scenario: opt.ScenarioFile = None,
    slots: opt.Slots = None,
    seed: opt.Seed = None,
    policy: opt.PolicyName = None,
    objective: opt.Objective = None,
    out: opt.Out = None,
    report: opt.Report = None,
    json: opt.Json = False,
    check: opt.Check = False,
    no_best_fixed: opt.NoBestFixed = False,
    slot: opt.Slot = None,
    repeat: opt.Repeat = None,
    set_: opt.Set = None,
    v: opt.V = None,
    alpha: opt.Alpha = None,
    epsilon: opt.Epsilon = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    dates: opt.Dates = None,
    where: opt.Where = None,
    rename: opt.Rename = None,
    missing: opt.Missing = None,
    mapping: opt.Mapping = None,
    gains: opt.Gains = False,
    target: opt.Target = None,
    bandwidth: opt.Bandwidth = "1MHz",
    max_power: opt.MaxPower = "1W",
    noise_floor: opt.NoiseFloor = None,
    unit: opt.GainUnit = None,
    axes: opt.Axes = None,
    fading: opt.Fading = None,
) -> None:
    """Run a scenario, and say what its constraints cost."""
    options = opt.policy_options(set_, V=v, alpha=alpha, epsilon=epsilon)
    form: dict[str, Any] = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "mapping": mapping}
    if gains:
        unused = repeat, dates, where, rename, missing
        loaded = opt.open_gains(
            scenario, target, bandwidth, max_power, noise_floor, unused, unit=unit, axes=axes, fading=fading, **form
        )
    elif (bandwidth, max_power) != ("1MHz", "1W") or any((target, noise_floor, unit, axes, fading)):
        raise InputError("These options are for a matrix of gains. Give --gains, or for a trace use `netalloc replay`.")
    else:
        loaded = opt.open_scenario(scenario, repeat, dates=dates, where=where, rename=rename, missing=missing, **form)
    loaded = opt.configured(loaded, slot, slots=slots, seed=seed, policy=policy, objective=objective, options=options)
    _run_and_show(loaded, policy, out, report, json, check, no_best_fixed)


def replay(
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="A log of SNR, received power or path loss.")],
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
    slots: opt.Slots = None,
    seed: opt.Seed = None,
    policy: opt.PolicyName = None,
    objective: opt.Objective = None,
    out: opt.Out = None,
    report: opt.Report = None,
    json: opt.Json = False,
    check: opt.Check = False,
    no_best_fixed: opt.NoBestFixed = False,
    slot: opt.Slot = None,
    set_: opt.Set = None,
    v: opt.V = None,
    alpha: opt.Alpha = None,
    epsilon: opt.Epsilon = None,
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
    """Run on a measured trace, at its own time stamps."""
    options = opt.policy_options(set_, V=v, alpha=alpha, epsilon=epsilon)
    loaded = opt.open_trace(
        trace,
        target,
        bandwidth,
        max_power,
        repeat,
        reference_power,
        noise_floor,
        link_column,
        history=history,
        read=read,
        column=column,
        time_column=time_column,
        unit=unit,
        zeros=zeros,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        dates=dates,
        where=where,
        rename=rename,
        missing=missing,
        mapping=mapping,
    )
    loaded = opt.configured(loaded, slot, slots=slots, seed=seed, policy=policy, objective=objective, options=options)
    _run_and_show(loaded, policy, out, report, json, check, no_best_fixed)


def dashboard(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, metavar="N", help="Default: the first free from 8501.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
) -> None:
    """Open the dashboard, on this machine only."""
    from netalloc.dashboard.launch import launch

    launch(port, browser=not no_browser)
