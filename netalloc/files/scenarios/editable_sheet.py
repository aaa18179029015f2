"""A scenario's links as a sheet of text to edit, in readable units."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from netalloc.files.scenarios.entries import Entry, Findings, build, mapping_entry
from netalloc.files.tables.schema import stem
from netalloc.files.tables.write import cell_text
from netalloc.model import Event, Link, Scenario
from netalloc.model.schema import Invalid, columns

ORIGIN = "origin"  # the link that a row began as, counted from 0
FIELDS = [name for name in columns(Link) if name not in ("trace", "history", "tx_point", "rx_point")]
_ALWAYS = ("link", "target_bps", "bandwidth_hz", "max_power_w", "budget_w")
_SHOWN_IN = {
    "rate": ("Mbit/s", 1e6), "frequency": ("MHz", 1e6), "power": ("mW", 1e-3), "length": ("m", 1), "speed": ("m/s", 1),
    "size": ("bit", 1), "db": ("dB", 1), "db list": ("dB", 1), "ratio": ("dB", 1), "efficiency": ("bit/s/Hz", 1),
    "time": ("ms", 1e-3),
}  # fmt: skip


def _unit(field: str) -> tuple[str, float]:
    return ("Hz", 1) if field == "doppler_hz" else _SHOWN_IN.get(columns(Link)[field].kind, ("", 1))


def heading(field: str) -> str:
    name, unit = stem(field).replace("_", " ").capitalize(), _unit(field)[0]
    return f"{name} ({unit})" if unit else name


def used_fields(scenario: Scenario) -> list[str]:
    used = {name for link in scenario.links for name in link.given()}
    return list(dict.fromkeys([*_ALWAYS[:2], *(name for name in FIELDS if name in used or name in _ALWAYS)]))


def to_sheet(scenario: Scenario, fields: Iterable[str]) -> pd.DataFrame:
    def shown(field: str, value: Any) -> str:
        return (
            f"{value / _unit(field)[1]:.{10 if columns(Link)[field].kind == 'angle' else 6}g}"
            if isinstance(value, float)
            else cell_text(value)
        )

    cells = {heading(field): [shown(field, getattr(link, field)) for link in scenario.links] for field in fields}
    return pd.DataFrame(cells).assign(**{ORIGIN: range(len(scenario.links))})


def _events(scenario: Scenario, links: list[Link], origins: list[int | None]) -> list[Event]:
    """An event follows its link or its site to a new name, and goes with it."""
    pairs = [(scenario.links[at], link) for at, link in zip(origins, links, strict=True) if at is not None]
    names = {old.link: new.link or old.link for old, new in pairs}
    sites = {old.site: new.site for old, new in pairs} | {link.site: link.site for link in links}
    return [
        event.replace(link=names[event.link]) if event.link else event.replace(site=sites[event.site])
        for event in scenario.events
        if (names.get(event.link) if event.link else sites.get(event.site or ""))
    ]


def from_sheet(scenario: Scenario, sheet: pd.DataFrame) -> Scenario:
    """The scenario as edited. A cell that was left alone keeps its link's exact value, though it shows six digits."""
    fields = {heading(field): field for field in FIELDS if heading(field) in sheet}
    before = to_sheet(scenario, fields.values()).to_dict("records")
    findings = Findings(site_types=tuple(scenario.site_types))
    entries, origins = list[Entry](), list[int | None]()
    for number, row in enumerate(sheet.to_dict("records"), 1):
        origin = None if pd.isna(row[ORIGIN]) else int(row[ORIGIN])
        cells = {name: "" if pd.isna(row[name]) else str(row[name]).strip() for name in fields}
        if origin is None and not any(cells.values()):
            continue
        changed = {name: text for name, text in cells.items() if origin is None or text != before[origin][name]}
        entry = mapping_entry(Link, f"Links, row {number}", changed, findings)
        kept = {} if origin is None else scenario.links[origin].given()
        edited = {fields[name] for name in changed}
        entry.fields = {name: value for name, value in kept.items() if name not in edited} | entry.fields
        entries.append(entry)
        origins.append(origin)
    links = [link for _, link in build(Link, entries, findings)]
    try:
        if not findings.problems:
            warnings = tuple(dict.fromkeys([*scenario.warnings, *findings.warnings]))
            return scenario.replace(links=links, events=_events(scenario, links, origins), warnings=warnings)
    except Invalid as error:
        for fault in error.faults:
            in_links = fault.item and fault.item[0] == "links"
            findings.problems.append(
                entries[fault.item[1]].blame(fault, entries) if fault.item and in_links else f"{fault.field}: {fault}"
            )
    raise findings.error()
