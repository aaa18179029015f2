"""A scenario's events as elementary changes, in the order that they happen."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Ints
from netalloc.errors import InputError, quote
from netalloc.scenario.event import Event
from netalloc.scenario.scenario import Scenario
from netalloc.units import si


class Change(NamedTuple):
    """What a policy is told once it has happened.

    `kind` is join, leave, outage, recovery, target, budget, site-budget or path-loss.
    `links` are positions in the scenario, and `value` is in bit/s, watts or dB.
    """

    slot: int
    kind: str
    links: Ints
    value: float = 0.0


def changes(scenario: Scenario, events: Iterable[Event] | None = None) -> list[Change]:
    indices: dict[tuple[str | None, str | None], list[int]] = {}
    for index, link in enumerate(scenario.links):
        indices[link.link, None] = [index]
        indices.setdefault((None, link.site), []).append(index)
    slot_s, found = scenario.settings.slot_s, []
    for event in scenario.events if events is None else events:
        slot, links = event.start(slot_s), np.array(indices[event.link, event.site])
        kind = "site-budget" if event.kind == "budget" and event.site else event.kind
        found.append(Change(slot, kind, links, event.target_bps or event.budget_w or event.step_db or 0.0))
        if kind == "outage":
            if event.duration_s and not event.length(slot_s):
                raise InputError(
                    f"The outage of {quote(event.link or event.site)} lasts {si(event.duration_s, 's')}, and would "
                    f"vanish in a slot of {si(slot_s, 's')}. Use slots no longer than the outage."
                )
            found.append(Change(slot + event.length(slot_s), "recovery", links))
    return sorted(found, key=lambda change: change.slot)


def present_at_start(links: int, timeline: list[Change]) -> Bools:
    """A link that joins before it ever leaves is absent until then."""
    present = np.ones(links, bool)
    for change in reversed(timeline):
        if change.kind in ("join", "leave"):
            present[change.links] = change.kind == "leave"
    return present
