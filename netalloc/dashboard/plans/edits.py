"""Edits of a scenario's links, kept by the links' names, so that they outlive another reading of its file."""

from typing import NamedTuple

import pandas as pd

from netalloc.files.scenarios import editable_sheet as sheet
from netalloc.model import Scenario

Cells = tuple[tuple[str, str], ...]  # fields, each with its text


class Edits(NamedTuple):
    changed: tuple[tuple[str, Cells], ...] = ()
    removed: tuple[str, ...] = ()
    added: tuple[Cells, ...] = ()

    def fields(self) -> list[str]:
        return [field for cells in (*dict(self.changed).values(), *self.added) for field, _ in cells]

    def idle(self, scenario: Scenario) -> "Edits":
        """Those of links that the scenario lacks."""
        names = {link.link for link in scenario.links}
        changed = tuple(one for one in self.changed if one[0] not in names)
        return Edits(changed, tuple(name for name in self.removed if name not in names))


def edited_sheet(scenario: Scenario, edits: Edits, more_fields: tuple[str, ...] = ()) -> pd.DataFrame:
    frame = sheet.to_sheet(scenario, dict.fromkeys([*sheet.used_fields(scenario), *more_fields, *edits.fields()]))
    rows = {link.link: row for row, link in enumerate(scenario.links)}
    for name, cells in edits.changed:
        for field, text in cells if name in rows else ():
            frame.loc[rows[name], sheet.heading(field)] = text
    blank = dict.fromkeys(frame.columns.drop(sheet.ORIGIN), "")
    added = pd.DataFrame([blank | {sheet.heading(field): text for field, text in cells} for cells in edits.added])
    kept = frame.drop(index=[rows[name] for name in edits.removed if name in rows])
    return pd.concat([kept, added], ignore_index=True)


def edits_in(frame: pd.DataFrame, scenario: Scenario, idle: Edits) -> Edits:
    """The inverse of `edited_sheet`."""
    fields = {sheet.heading(field): field for field in sheet.FIELDS if sheet.heading(field) in frame}
    before, changed, added = sheet.to_sheet(scenario, fields.values()).to_dict("records"), [], []
    for row in frame.to_dict("records"):
        origin = None if pd.isna(row[sheet.ORIGIN]) else int(row[sheet.ORIGIN])
        texts = {name: "" if pd.isna(row[name]) else str(row[name]).strip() for name in fields}
        was = dict.fromkeys(fields, "") if origin is None else before[origin]
        if cells := tuple((fields[name], text) for name, text in texts.items() if text != was[name]):
            added += [cells] * (origin is None)
            changed += [] if origin is None else [(scenario.links[origin].link or "", cells)]
    left = set(frame[sheet.ORIGIN].dropna())
    removed = [link.link or "" for row, link in enumerate(scenario.links) if row not in left]
    return Edits((*changed, *idle.changed), (*removed, *idle.removed), tuple(added))
