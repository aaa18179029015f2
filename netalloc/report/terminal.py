"""Output for a terminal. Nothing here is read as markup."""

from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netalloc.errors import count, listing, printable
from netalloc.model.assumptions import assumptions
from netalloc.report import day, paper, tables, turns, words
from netalloc.report.plain import plain
from netalloc.report.words import service_figures
from netalloc.result import Result

_INSPECTED_ROWS = 24
MOST_ROWS = 25
_NAME_COLUMNS = {"Link", "Carrier", "Power model", "Constraint", "Policy", "Step", "With", "link", "cell"}
_NAME_COLUMNS |= {"heading", "read as", "unit", "first cells", "name"}
_NAME_COLUMNS |= {"Unit", "Kind", "Mode", "Case", "Site", "Cell", "That is", "Channel", "Sending"}


def console() -> Console:
    found = Console(markup=False, emoji=False, highlight=False)
    found.width = found.width if found.is_terminal else 200  # a file or a pipe wraps nothing
    return found


def _text(out: Console, text: object, style: str = "") -> Text:
    """Spelt for the console before it is laid out, so that columns stay in line."""
    return Text(plain(printable(text), out.encoding), style)


def say(out: Console, text: str, style: str = "") -> None:
    out.print(_text(out, text, style), soft_wrap=True)


def show_table(out: Console, frame: pd.DataFrame) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in frame.columns:
        left = name in (*_NAME_COLUMNS, "Status", "Constraints")
        table.add_column(_text(out, name), justify="left" if left else "right", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(_text(out, cell, "red" if str(cell).startswith("✗") else "") for cell in row))
    out.print()
    out.print(table)


def show_notes(out: Console, notes: tuple[str, ...] | list[str], label: str = "Note") -> None:
    if notes:
        out.print()
    for note in notes:
        say(out, f"{label}: {note}")


def show_result(result: Result, paper_run: Result | None = None) -> None:
    out = console()
    say(out, words.verdict(result), "bold green" if result.all_met else "bold red")
    say(out, words.setting(result), "dim")
    if paper_run:
        say(out, paper.sentence(result, paper_run))
    if (steps := tables.saving_steps(result)) is not None:
        show_table(out, steps)
    show_table(out, tables.links(result, MOST_ROWS))
    if (hidden := len(result.links) - MOST_ROWS) > 0:
        say(out, f"... and {count(hidden, 'more link')}. --out and --json list them all.", "dim")
    if transfers := words.transfers(result):
        say(out, transfers, "dim")
    if len(result.turns):
        listed = turns.table(result, MOST_ROWS)
        show_table(out, listed)
        say(out, turns.caption(result, len(listed)), "dim")
    if len(result.carriers):
        show_table(out, tables.carriers(result, MOST_ROWS))
    if (hidden := len(result.carriers) - MOST_ROWS) > 0:
        say(out, f"... and {count(hidden, 'more carrier')}, less busy.", "dim")
    ranked = tables.worst_first(result)
    # The table of links does not show budgets, nor a target that changed.
    others = ranked[~ranked["kind"].isin(["target", "delay"]) | ranked.duplicated(["kind", "owner"], keep=False)]
    if len(others):
        show_table(out, tables.constraints(others.head(10)))
    if len(others) > 10:
        say(out, f"... and {len(others) - 10:,} more, with more room.", "dim")
    out.print()
    for figure in words.energy_figures(result):
        say(out, f"{figure.label:<17}{figure.value:>13}" + (f"   {figure.detail}" if figure.detail else ""))
    show_notes(out, result.notes)
    show_notes(out, assumptions(result.scenario), "Assumed")
    out.print()
    for line in words.guarantee(result):
        say(out, line, "dim")


def show_day(found: day.Day) -> None:
    out = console()
    say(out, day.verdict(found), "bold red" if found.table["hours_missed"][0] else "bold green")
    if found.base:
        show_table(out, day.what_if(found))
    show_table(out, day.policies(found))
    if no_queue := day.no_queue(found):
        say(out, no_queue)
    if served := service_figures(found.service):
        out.print()
        say(
            out,
            "In the busy hour: "
            + "; ".join(f"{one.label[0].lower()}{one.label[1:]} {one.value}" for one in served)
            + ".",
        )
    if found.models["model"].nunique() > 1:
        show_table(out, day.models(found))
    for title, (rows, _) in day.worst(found).items():
        out.print()
        say(out, title, "bold")
        show_table(out, day.places(rows))
    show_notes(out, found.notes)
    show_notes(out, found.assumed, "Assumed")


def show_inspection(name: str, found: dict[str, Any]) -> None:
    out = console()
    say(out, f"{name}, read as {found['kind']}.", "bold")
    lists = ("format", "kind", "columns", "ignored", "table", "notes", "warnings")
    figures = [
        f"{key} = {_cell(value, 6)}" for key, value in found.items() if key not in lists and value not in ("", None)
    ]
    say(out, ", ".join(figures))
    if found["columns"]:
        read = pd.DataFrame(found["columns"]).set_axis(["heading", "read as", "unit", "first cells"], axis=1)
        show_table(out, read.assign(**{"first cells": read["first cells"].map(" | ".join)}))
        say(out, f"Not read: {listing(found['ignored'], 200) or 'nothing'}.")
    if rows := found["table"][:_INSPECTED_ROWS]:
        show_table(out, pd.DataFrame([{key: _cell(value, 6) for key, value in row.items()} for row in rows]))
    if (hidden := len(found["table"]) - len(rows)) > 0:
        say(out, f"... and {count(hidden, 'more row')}. --json lists them all.", "dim")
    show_notes(out, [*found["notes"], *found["warnings"]])


def _cell(value: object, digits: int = 10) -> str:
    if isinstance(value, list | tuple):
        return "|".join(map(_cell, value))
    return "" if value is None else f"{value:.{digits}g}" if isinstance(value, float) else str(value)
