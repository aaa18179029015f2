"""A whole scenario, and the checks that span its links."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from netalloc.errors import InputError, choices, count, quote
from netalloc.model import city
from netalloc.model.area import Area
from netalloc.model.cell import Cell
from netalloc.model.checks import link_faults
from netalloc.model.event import MOST_SLOTS, Event
from netalloc.model.link import Link
from netalloc.model.schema import FieldError, Invalid, Model
from netalloc.model.series import Profile
from netalloc.model.site import Site
from netalloc.model.site_type import SiteType
from netalloc.model.tables import Carrier, Tables, as_row, joined, tables_of
from netalloc.model.user import Receiver, User
from netalloc.units import si

MOST_LINKS = 100_000
MOST_LINK_BANDS = 262_144
MOST_CROSS_PATHS = 1_000_000
DEFAULT_SLOTS = 10_000
AUTO = "auto"  # a slot length that follows the traces' time stamps
ALIKE_STEPS = 0.02  # traces whose steps differ by less can share a slot length

Objective = Literal["energy", "throughput"]


class Settings(Model):
    """How to run a scenario. With no `slots`, a run is as long as the traces, or else 10,000 slots.

    Each lasts `slot_s` seconds, and `seed` decides all that is random. `policy` is a name, with its `options`. The
    `objective` is least energy or most throughput.
    """

    slots: Annotated[int | None, Field(ge=1, le=MOST_SLOTS)] = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    policy: str = "virtual-queue"
    objective: Objective = "energy"
    options: dict[str, float] = Field(default_factory=dict)
    slot_s: Annotated[float, Field(ge=1e-9, le=1e6)] = 1e-3


class Scenario(Model):
    """`links`, the `events` that happen to them, the `price` of a kWh, and the run's `settings`.

    In place of `links`, give `cells` and `users`. Each form is a view of the other, and `empty_cells` holds the
    cells that no link shows, for they have no user. Or give `cells` and an `area`, from which the users are made.
    `name` and `description` head a report. `warnings` are what reading the files assumed or questioned.
    """

    links: tuple[Link, ...]
    events: tuple[Event, ...] = ()
    price: Profile | None = None
    settings: Settings = Field(default_factory=Settings)
    name: str = ""
    description: str = ""
    warnings: tuple[str, ...] = ()
    empty_cells: tuple[Cell, ...] = ()
    area: Area | None = None

    def __init__(self, /, **fields: Any) -> None:
        if fields.keys() & {"cells", "users"} or fields.get("area"):
            given = {name for name in ("links", "cells", "users", "area") if fields.get(name) is not None}
            if given == {"cells", "area"}:
                area = fields["area"] = as_row(Area, fields["area"])
                fields["cells"] = city.on_the_ground([as_row(Cell, cell) for cell in fields["cells"]], area)
                fields["users"] = city.users_of(fields["cells"], area)
            elif given != {"cells", "users"}:
                raise InputError("A scenario takes either links, or both cells and users, or cells and an area.")
            fields["links"], fields["empty_cells"] = joined(fields.pop("cells"), fields.pop("users"))
        super().__init__(**fields)

    def __repr__(self) -> str:
        sizes = {"link": len(self.links), "cell": len(self.cells), "event": len(self.events), "slot": self.slots}
        parts = [count(size, noun) for noun, size in sizes.items() if size]
        name = f" {quote(self.name)}" if self.name else ""
        return f"<Scenario{name}: {', '.join(parts)}; {self.settings.policy}, for {self.settings.objective}>"

    __str__ = __repr__

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. `cells`, `users` or an `area` make the links anew.

        An area describes only the links that it made, so other `links` or `users` drop it.
        """
        given = self.given()
        area = changes.pop("area", None if changes.keys() & {"links", "users", "empty_cells"} else self.area)
        given.pop("area", None)
        if changes.keys() & {"cells", "users"} or (area and area != self.area):
            given |= {"cells": self.cells} | ({"area": area} if area else {"users": self.users})
            del given["links"]
            return type(self)(**given | changes)
        return type(self)(**given | changes).model_copy(update={"area": area})

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """The same without the checks."""
        stale = {"area": None} if update and update.keys() & {"links", "empty_cells"} else {}
        return super().model_copy(update=stale | dict(update or {}), deep=deep)

    @field_validator("links")
    @classmethod
    def _number(cls, links: tuple[Link, ...]) -> tuple[Link, ...]:
        if not 0 < len(links) <= MOST_LINKS:
            raise ValueError(f"a scenario takes 1 to {MOST_LINKS:,} links, not {len(links):,}.")
        return tuple(
            link if link.link else link.model_copy(update={"link": str(number)}) for number, link in enumerate(links, 1)
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if faults := [*link_faults(self.links, self.empty_cells), *self._size_faults(), *self._event_faults()]:
            raise Invalid.of(*faults)
        return self

    def with_settings(self, **changes: Any) -> Self:
        """A copy with other settings. None keeps a setting, and a new policy drops the old one's options.

        `slot_s="auto"` is the time between the traces' samples.
        """
        changes = {name: value for name, value in changes.items() if value is not None}
        if changes.get("slot_s") == AUTO:
            changes["slot_s"] = self._stamped_slot_s()
        if changes.get("policy", self.settings.policy) == self.settings.policy:
            changes["options"] = self.settings.options | dict(changes.get("options", {}))
        return self.model_copy(update={"settings": self.settings.replace(**{"options": {}, **changes})})

    @property
    def slots(self) -> int:
        """The length of a run."""
        traced = [link.series.slots for link in self.links if link.series]
        return self.settings.slots or max(traced, default=DEFAULT_SLOTS)

    @property
    def coverage(self) -> float | None:
        """The share of its area's users that some cell can serve. The others have no link."""
        return len(self.links) / self.area.user_count(len(self.cells)) if self.area else None

    @property
    def site_types(self) -> list[SiteType]:
        """The types of your own that its sites use."""
        kinds = (kind for row in (*self.links, *self.empty_cells) for kind in (row.site_type, row.radio_type))
        return list(dict.fromkeys(kind for kind in kinds if isinstance(kind, SiteType)))

    def trace_steps_s(self) -> list[float]:
        """The different times between samples that the traces' stamps tell, shortest first."""
        return sorted({link.trace.step_s for link in self.links if link.trace and link.trace.step_s})

    def ignored_step_s(self) -> float | None:
        """The time between a trace's samples, where it is known and is not the slot's length."""
        slot_s = self.settings.slot_s
        return next((step for step in self.trace_steps_s() if abs(step / slot_s - 1) > ALIKE_STEPS), None)

    @property
    def metric(self) -> str:
        """The figure of a Result that the objective counts."""
        if self.settings.objective == "throughput":
            return "throughput_bps"
        if self.price:
            return "cost"
        rows = (*self.links, *self.empty_cells)
        supplied = any(
            row.site_type or row.radio_type or row.site_static_w or row.site_overhead_w or (row.site_slope or 1) != 1
            for row in rows
        )
        return "energy_j" if supplied else "mean_power_w"

    def _stamped_slot_s(self) -> float:
        steps_s = self.trace_steps_s()
        if not steps_s:
            raise InputError("A slot of auto follows a trace's time stamps, and there are none. Give a length: 1ms.")
        if steps_s[-1] > steps_s[0] * (1 + ALIKE_STEPS):
            raise InputError(
                f"A slot of auto cannot follow traces whose samples are {si(steps_s[0], 's')} and "
                f"{si(steps_s[-1], 's')} apart, for each sample is one slot. Give a length: 1ms."
            )
        return steps_s[len(steps_s) // 2]

    @property
    def cells(self) -> tuple[Cell, ...]:
        """Every cell, those with no user last. A link with spectrum of its own has a cell to itself."""
        return tables(self).cells

    @property
    def users(self) -> tuple[User, ...]:
        """Every link's receiver, with the name of the cell that serves it."""
        found = tables(self)
        return tuple(
            User.model_construct(
                cell=found.cells[cell].name, **{name: vars(link)[name] for name in Receiver.model_fields}
            )
            for link, cell in zip(self.links, found.serving, strict=True)
        )

    def sites(self) -> list[Site]:
        """Every site. A link with no `site` is alone on one that bears its name."""
        return list(tables(self).sites)

    def carriers(self) -> list[Carrier]:
        """Every shared carrier, site by site."""
        return list(tables(self).carriers)

    def channels(self) -> dict[str, list[int]]:
        """The links on each channel where some interfere. Links that are scheduled on one carrier do not."""
        return dict(tables(self).channels)

    def _size_faults(self) -> Iterator[FieldError]:
        if (bands := sum(link.band_count for link in self.links)) > MOST_LINK_BANDS:
            yield FieldError("bands", f"the links have {bands:,} in all. The limit is {MOST_LINK_BANDS:,}.")
        if len({one.name for one in self.site_types}) < len(self.site_types):
            yield FieldError("site_type", "two different types have one name. Rename one.")
        paths = cross_path_count(self)
        if paths > MOST_CROSS_PATHS:
            yield FieldError(
                "channel",
                f"{paths:,} paths interfere. The limit is {MOST_CROSS_PATHS:,}: give faded_interferers, "
                "such as 8, or use more channels.",
            )

    def _event_faults(self) -> Iterator[FieldError]:
        for field in ("link", "site") if self.events else ():
            known = dict.fromkeys(name for link in self.links if (name := getattr(link, field)))
            for index, event in enumerate(self.events):
                if (name := getattr(event, field)) in known or not name:
                    continue
                if field == "site" and any(cell.site == name for cell in self.empty_cells):
                    yield FieldError(field, f"{quote(name)} has no user, so no event can change it.", ("events", index))
                else:
                    remedy = choices(name, known) if known else "Add that column to the links."
                    yield FieldError(field, f"no {field} is called {quote(name)}. {remedy}", ("events", index))


def tables(scenario: Scenario) -> Tables:
    return tables_of(scenario.links, scenario.empty_cells)


def cross_path_count(scenario: Scenario) -> int:
    """The paths from each link or carrier to the others' receivers on its channel that fade, times their bands."""
    links, found, paths = scenario.links, tables(scenario), 0
    for group in found.channels.values():
        others = len(set(found.serving[group].tolist())) - 1
        paths += sum(min(links[index].faded_interferers or others, others) * links[index].band_count for index in group)
    return paths
