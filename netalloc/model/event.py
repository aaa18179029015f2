"""A scheduled change."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from netalloc.model.changes import EVENTS, KINDS
from netalloc.model.fields import Name, Power, Rate
from netalloc.model.schema import Column, FieldError, Model

MOST_SLOTS = 10**11
if TYPE_CHECKING:
    KindName = str
else:
    KindName = Literal[tuple(map(str, EVENTS))]
Slots = Annotated[int | None, Field(ge=0, le=MOST_SLOTS)]
Seconds = Annotated[float | None, Field(ge=0, le=1e12)]


class Event(Model):
    """Something that happens to a link, or to a site's links, at the start of a slot."""

    kind: Annotated[
        KindName,
        Column("choice", "what happens"),
    ]
    slot: Annotated[Slots, Column("count", "when, counted from 0")] = None
    time_s: Annotated[Seconds, Column("time", "when, in place of `slot`")] = None
    link: Annotated[Name, Column("text", "the link")] = None
    site: Annotated[Name, Column("text", "in place of `link`: all its links, or its joint budget")] = None
    target_bps: Annotated[Rate, Column("rate", "the new target; 0 lifts it")] = None
    budget_w: Annotated[Power, Column("power", "the new budget")] = None
    step_db: Annotated[float | None, Field(ge=-200, le=200), Column("db", "added to the path loss")] = None
    duration_slots: Annotated[Slots, Column("count", "length of an outage")] = None
    duration_s: Annotated[Seconds, Column("time", "in place of `duration_slots`")] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        pairs = [("slot", "time_s"), ("link", "site")]
        if KINDS[self.kind].undone_by:
            pairs.append(("duration_slots", "duration_s"))
        for one, other in pairs:
            if (getattr(self, one) is None) == (getattr(self, other) is None):
                raise FieldError(one, f"give exactly one of {one} and {other}.")
        needed = KINDS[self.kind].value_field
        if needed and getattr(self, needed) is None:
            raise FieldError(needed, f"is missing. A {self.kind} event needs it.")
        for stray in sorted(self.given().keys() - {"kind", needed, *(name for pair in pairs for name in pair)}):
            raise FieldError(stray, f"means nothing in a {self.kind} event. Remove it.")
        return self

    def start(self, slot_s: float) -> int:
        """The slot in which it happens, for slots of `slot_s` seconds."""
        return round((self.time_s or 0) / slot_s) if self.slot is None else self.slot

    def length(self, slot_s: float) -> int:
        """Its duration in slots of `slot_s` seconds; 0 if it has none."""
        return round((self.duration_s or 0) / slot_s) if self.duration_slots is None else self.duration_slots
