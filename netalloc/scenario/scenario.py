"""A whole scenario, and the checks that span its links."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from netalloc.errors import InputError, choices, quote
from netalloc.radio.supply import EARTH, IDEAL
from netalloc.scenario.event import MOST_SLOTS, Event
from netalloc.scenario.link import Link
from netalloc.scenario.schema import FieldError, Invalid, Model
from netalloc.scenario.series import Profile
from netalloc.units import si

MOST_LINKS = 100_000
MOST_LINK_BANDS = 262_144
MOST_CROSS_PATHS = 1_000_000
DEFAULT_SLOTS = 10_000
AUTO = "auto"  # a slot length that follows the traces' time stamps
ALIKE_STEPS = 0.02  # traces whose steps differ by less can share a slot length
_SITE_FIELDS = ("site_budget_w", "site_type", "site_chains", "site_static_w", "site_slope")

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


class Site(NamedTuple):
    name: str
    links: list[int]
    budget_w: float
    static_w: float
    slope: float
    peak_w: float  # the most that its preset's chains can radiate; infinite without a preset


class Scenario(Model):
    """`links`, the `events` that happen to them, the `price` of a kWh, and the run's `settings`.

    `name` and `description` head a report. `warnings` are what reading the files assumed or questioned.
    """

    links: tuple[Link, ...]
    events: tuple[Event, ...] = ()
    price: Profile | None = None
    settings: Settings = Field(default_factory=Settings)
    name: str = ""
    description: str = ""
    warnings: tuple[str, ...] = ()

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
        if faults := [*link_faults(self.links), *self._size_faults(), *self._event_faults()]:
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
        traced = [link.trace.slots for link in self.links if link.trace]
        return self.settings.slots or max(traced, default=DEFAULT_SLOTS)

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
        supplied = any(link.site_type or link.site_static_w or (link.site_slope or 1) != 1 for link in self.links)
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

    def sites(self) -> list[Site]:
        """Every transmitter. A link with no `site` is alone on one that bears its name."""
        groups: dict[str | int, list[int]] = defaultdict(list)
        for index, link in enumerate(self.links):
            groups[link.site or index].append(index)
        sites = []
        for indices in groups.values():
            links = [self.links[index] for index in indices]
            budget_w, site_type, chains, static_w, slope = (_first(links, field) for field in _SITE_FIELDS)
            preset = EARTH[site_type] if site_type else IDEAL
            chains = chains or preset.chains
            sites.append(
                Site(
                    name=links[0].site or links[0].name,
                    links=indices,
                    budget_w=math.inf if budget_w is None else budget_w,
                    static_w=chains * preset.chain_static_w if static_w is None else static_w,
                    slope=slope or preset.slope,
                    peak_w=chains * preset.chain_peak_w,
                )
            )
        return sites

    def channels(self) -> dict[str, list[int]]:
        """The links on each channel that more than one link uses."""
        return _shared(self.links, "channel")

    def _size_faults(self) -> Iterator[FieldError]:
        if (bands := sum(link.band_count for link in self.links)) > MOST_LINK_BANDS:
            yield FieldError("bands", f"the links have {bands:,} in all. The limit is {MOST_LINK_BANDS:,}.")
        paths = cross_path_count(self)
        if paths > MOST_CROSS_PATHS:
            yield FieldError(
                "channel", f"{paths:,} paths interfere. The limit is {MOST_CROSS_PATHS:,}: use more channels."
            )

    def _event_faults(self) -> Iterator[FieldError]:
        for field in ("link", "site") if self.events else ():
            known = dict.fromkeys(name for link in self.links if (name := getattr(link, field)))
            for index, event in enumerate(self.events):
                if (name := getattr(event, field)) and name not in known:
                    remedy = choices(name, known) if known else "Add that column to the links."
                    yield FieldError(field, f"no {field} is called {quote(name)}. {remedy}", ("events", index))


def cross_path_count(scenario: Scenario) -> int:
    """The paths between links that share a channel, times their bands."""
    groups = scenario.channels().values()
    return sum(len(group) * (len(group) - 1) * scenario.links[group[0]].band_count for group in groups)


def _first(links: list[Link], field: str) -> Any:
    return next((value for link in links if (value := getattr(link, field)) is not None), None)


def _shared(links: Sequence[Link], field: str) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for index, link in enumerate(links):
        if label := getattr(link, field):
            groups[label].append(index)
    return {label: indices for label, indices in groups.items() if len(indices) > 1}


def link_faults(links: Sequence[Link]) -> Iterator[FieldError]:
    """Where links contradict one another."""
    for name, indices in _shared(links, "link").items():
        for index in indices[1:]:
            yield FieldError("link", f"{quote(name)} is used twice. Rename one.", ("links", index))
    for site, indices in _shared(links, "site").items():
        for field in _SITE_FIELDS:
            yield from _disagreements(links, indices, field, field, f"site {quote(site)}")
    typed = {link.site for link in links if link.site and link.site_type}
    for index, link in enumerate(links):
        if link.site_chains and not link.site_type and link.site not in typed:
            yield FieldError("site_chains", "counts the chains of a preset. Give site_type too.", ("links", index))
    for channel, indices in _shared(links, "channel").items():
        group = f"channel {quote(channel)}"
        yield from _disagreements(links, indices, "bandwidth_hz", "bandwidth_hz", group)
        yield from _disagreements(links, indices, "band_count", "bands", group)
        yield from _disagreements(links, indices, "frequency_hz", "frequency_hz", group)
        senders = {(links[index].tx_x_m, links[index].tx_y_m): links[index].name for index in indices}
        for index in indices:
            link = links[index]
            if link.trace:
                fault = "a trace already holds its interference. Leave the channel empty."
            elif link.tx_x_m is None:
                fault = f"links that share {group} need tx_x_m, tx_y_m, rx_x_m and rx_y_m. Add them."
            elif sender := senders.get((link.rx_x_m, link.rx_y_m)):
                fault = f"the receiver is at zero distance from the transmitter of {quote(sender)}. Move one."
            else:
                continue
            yield FieldError("channel", fault, ("links", index))


def _disagreements(
    links: Sequence[Link], indices: list[int], attribute: str, field: str, group: str
) -> Iterator[FieldError]:
    first = _first([links[index] for index in indices], attribute)
    for index in indices:
        value = getattr(links[index], attribute)
        if value is not None and value != first and (isinstance(value, str) or not math.isclose(value, first)):
            message = f"{group} has {first} in one place and {value} in another. Give it one value."
            yield FieldError(field, message, ("links", index))
