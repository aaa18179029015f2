"""The report of a run and of a day, in one file."""

import pandas as pd

from netalloc.model.assumptions import described
from netalloc.report import day, paper, tables, turns, words
from netalloc.report.charts import constraints, energy, layout
from netalloc.report.charts.day import carriers_off, hours, schedule, sites, week
from netalloc.report.charts.style import HEIGHT, MOST_BARS, Chart
from netalloc.report.charts.turns import schedule as turns_chart
from netalloc.report.document import MOST_ROWS, bullets, document, element, side_by_side, table, tiles
from netalloc.result import Result


def _steps(frame: pd.DataFrame | None) -> str:
    return "" if frame is None else table("The saving, step by step", frame)


def _maps(result: Result) -> list[Chart]:
    if layout.has_cells(result):
        return [layout.cells(result, by, HEIGHT) for by in layout.cell_figures(result)]
    return [layout.layout(result, HEIGHT)] if layout.has_positions(result) else []


def _day(found: day.Day) -> dict[str, list[str]]:
    sections = {
        "": [
            element("p", day.verdict(found), "verdict missed" if found.table["hours_missed"][0] else "verdict"),
            bullets(found.doubts),
            tiles(day.figures(found)),
            table("Beside the base case", day.what_if(found)) if found.base else "",
            table("The saving, step by step", day.policies(found)),
            element("p", day.no_queue(found), "quiet") if day.no_queue(found) else "",
            side_by_side(hours(found, HEIGHT), *([week(found, HEIGHT)] if len(found.week) else [])),
            table("The day under each power model", day.models(found)) if found.models["model"].nunique() > 1 else "",
        ]
    }
    if len(found.schedule) and not found.schedule["on"].all():
        chart, caption = schedule(found)
        sections["Carriers switched off"] = [
            side_by_side(carriers_off(found, HEIGHT), chart),
            element("p", caption, "quiet"),
        ]
    worst = day.worst(found)
    placed = (pair for pair in worst.values() if pair[0].reindex(columns=["east_m", pair[1]]).notna().any().all())
    maps = [sites(found, *pair, HEIGHT) for pair in placed]
    sections["Sites and cells"] = [
        *(
            [
                element("p", "Each dot is a site. The numbers are those of the tables below.", "quiet"),
                side_by_side(*maps),
            ]
            if maps
            else []
        ),
        *(table(title, day.places(rows), folds=False) for title, (rows, _) in worst.items()),
    ]
    return sections | {
        "What the day was made from": [
            bullets([*found.assumed, *found.notes, *(one for one in found.warnings if one not in found.doubts)])
        ]
    }


def _run(result: Result) -> list[str]:
    return [
        element("p", f"{words.setting(result)}.", "quiet"),
        element("p", words.verdict(result), "verdict" if result.all_met else "verdict missed"),
    ]


def _overview(result: Result, found: day.Day | None, paper_run: Result | None) -> dict[str, list[str]]:
    """The answer first: that of the day if there is one, and else that of the run."""
    maps = _maps(result)
    shown = [element("p", layout.caption(result), "quiet"), side_by_side(*maps)] if maps else []
    if not found:
        notes = bullets([*described(result.scenario), *result.notes, *result.warnings])
        head = _run(result)
        if paper_run:
            head.append(element("p", paper.sentence(result, paper_run)))
        return {
            "": [*head, tiles(words.energy_figures(result)), _steps(tables.saving_steps(result)), notes],
            "Map": shown,
        }
    notes = bullets([*result.notes, *(warning for warning in result.warnings if warning not in found.warnings)])
    # No figures in joules: those of a sample's few seconds would mislead beside a year's.
    return _day(found) | {
        f"{day.single_run(result.scenario).capitalize()}, slot by slot": [*_run(result), notes, *shown]
    }


def _details(result: Result) -> dict[str, list[str]]:
    ranked, many = tables.worst_first(result), len(result.links) > MOST_BARS
    sections = {}
    if carriers := len(result.carriers):
        sections["Where the energy goes"] = [
            side_by_side(energy.by_state(result), energy.by_carrier(result)),
            table("Carriers", tables.carriers(result, MOST_ROWS), carriers),
        ]
    if len(result.turns):
        listed = turns.table(result, MOST_ROWS)
        sections[turns.TITLE] = [
            element("p", turns.caption(result, len(listed)), "quiet"),
            side_by_side(turns_chart(result)),
            table("Turns", listed),
        ]
    over_time = ["energy_j" if carriers else "mean_power_w"] + ["throughput_bps"] * (result.objective == "throughput")
    charts = [energy.converging(result, column) for column in over_time]
    charts += [energy.price(result), energy.cost(result)] if result.cost is not None else []
    charts += [constraints.backlog(result)] if "arrived_bits" in result.links else []
    sections["Over time"] = [side_by_side(*charts)]
    if len(ranked):
        sections["Constraints, worst first"] = [
            side_by_side(constraints.against_limits(ranked)),
            table("Constraints", tables.constraints(ranked.head(MOST_ROWS)), len(ranked)),
        ]
    charts = [energy.power_spread(result) if many and result.mean_power_w else energy.by_link(result)]
    supplied = words.has_supply_model(result)
    sections[f"Links and {words.site_noun(result)}s" if supplied else "Links"] = body = [
        side_by_side(*charts, *([energy.by_site(result)] if supplied else [])),
        table("Links", tables.links(result, MOST_ROWS), len(result.links)),
    ]
    if "arrived_bits" in result.links:
        queues = tables.traffic(result)
        body.append(table("Traffic", queues.head(MOST_ROWS), len(queues)))
    sections["Guarantee"] = [element("p", line) for line in words.guarantee(result)]
    return sections


def report(result: Result | None, found: day.Day | None = None, paper_run: Result | None = None) -> str:
    """With a day, the result is a single run of the same scenario, and may be left out.

    `paper_run` is that of the paper's own algorithm, on the channels of the result.
    """
    if result is None:
        assert found
        return document(found.inputs["scenario"] or "netalloc report", _day(found))
    return document(result.scenario.name or "netalloc report", _overview(result, found, paper_run) | _details(result))
