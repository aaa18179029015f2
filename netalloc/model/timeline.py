"""A scenario's events as elementary changes, in the order that they happen."""

from collections.abc import Iterable

import numpy as np

from netalloc.arrays import Bools
from netalloc.errors import InputError, quote
from netalloc.model.changes import KINDS, Change
from netalloc.model.event import Event
from netalloc.model.scenario import Scenario
from netalloc.units import si


def changes(scenario: Scenario, events: Iterable[Event] | None = None) -> list[Change]:
    indices: dict[tuple[str | None, str | None], list[int]] = {}
    for index, link in enumerate(scenario.links):
        indices[link.link, None] = [index]
        indices.setdefault((None, link.site), []).append(index)
    slot_s, found = scenario.settings.slot_s, []
    for event in scenario.events if events is None else events:
        slot, links = event.start(slot_s), np.array(indices[event.link, event.site])
        kind = KINDS[event.kind]
        value = getattr(event, kind.value_field) if kind.value_field else 0.0
        found.append(Change(slot=slot, kind=(event.site and kind.for_a_site) or kind, links=links, value=value))
        if kind.undone_by:
            if event.duration_s and not event.length(slot_s):
                raise InputError(
                    f"The {kind} of {quote(event.link or event.site)} lasts {si(event.duration_s, 's')}, and would "
                    f"vanish in a slot of {si(slot_s, 's')}. Use slots no longer than the {kind}."
                )
            found.append(Change(slot=slot + event.length(slot_s), kind=kind.undone_by, links=links, value=value))
    return sorted(found, key=lambda change: change.slot)


def present_at_start(links: int, timeline: list[Change]) -> Bools:
    """A link that joins before it ever leaves is absent until then."""
    present = np.ones(links, bool)
    for change in reversed(timeline):
        if change.kind.presence is not None:
            present[change.links] = not change.kind.presence
    return present
