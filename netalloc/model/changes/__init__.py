"""The kinds of change that events make. A new one is a subclass of `Kind`, and an entry in `EVENTS`."""

from netalloc.model.changes import limits, path_loss, presence
from netalloc.model.changes.kind import Change, Kind

__all__ = ["EVENTS", "KINDS", "Change", "Kind"]

# The kinds that a scenario may name.
EVENTS: tuple[Kind, ...] = (
    presence.Join("join"),
    presence.Leave("leave"),
    limits.Target("target"),
    limits.Budget("budget"),
    presence.Outage("outage"),
    path_loss.PathLoss("path-loss"),
)
KINDS = {str(kind): kind for event in EVENTS for kind in (event, event.undone_by, event.for_a_site) if kind}
