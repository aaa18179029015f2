"""A site: the cells that share a supply, a power model and a budget."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from netalloc.model.fields import Power
from netalloc.model.schema import Column, Model
from netalloc.model.site_type import SiteType, SleepState
from netalloc.radio.power import EARTH, NR, NR_MAX_SLEEP_S, NR_NARROW

Preset = Literal["macro", "rrh", "micro", "pico", "femto", "nr-cat1", "nr-cat2"]


class OnSite(Model):
    """What a cell or a link says of its site. The first to give a field gives it for the whole site."""

    # fmt: off
    site_budget_w: Annotated[
        Power, Column("power", "the site's joint long-run budget")
    ] = None
    site_type: Annotated[
        Preset | SiteType | None,
        Column("choice", "a type of your own, or a preset, for the next five"),
    ] = None
    site_chains: Annotated[
        int | None,
        Field(ge=1, le=10_000),
        Column("count", "transceiver chains that the preset charges for", "the preset's"),
    ] = None
    site_static_w: Annotated[
        Power, Column("power", "what the site draws when awake and silent", "the preset's, else 0")
    ] = None
    site_sleep_w: Annotated[
        Power,
        Column(
            "power", "what it draws in the idle part of a slot", "the preset's, else `site_static_w`"
        ),
    ] = None
    site_slope: Annotated[
        float | None,
        Field(ge=1, le=1e6),
        Column("number", "watts drawn for each watt radiated", "the preset's, else 1"),
    ] = None
    max_sleep_s: Annotated[
        float | None,
        Field(ge=0, le=1e9),
        Column("time", "the site's longest sleep", default="160 ms for NR, else none"),
    ] = None
    site_overhead_w: Annotated[
        Power, Column("power", "what it always draws besides, as for backhaul and cooling", default="0")
    ] = None

    # fmt: on


SITE_FIELDS = tuple(OnSite.model_fields)


class Site(NamedTuple):
    """A row of the table of sites, with its power model worked out. `links` are the users of its cells."""

    name: str
    links: list[int]
    budget_w: float = math.inf
    static_w: float = 0.0
    slope: float = 1.0
    peak_w: float = math.inf  # the most that its preset's chains can radiate
    sleep_w: float = 0.0
    states: tuple[SleepState, ...] = ()
    max_sleep_s: float = math.inf
    overhead_w: float = 0.0


def given_of(rows: Sequence[OnSite]) -> dict[str, Any]:
    return {field: value for row in reversed(rows) for field in SITE_FIELDS if (value := vars(row)[field]) is not None}


def site_of(name: str, users: list[int], given: dict[str, Any], radiated_w: float, narrow: bool = False) -> Site:
    """`radiated_w` is the sum of its cells' peak powers."""
    if not given:
        return Site(name, users)
    typed = _typed(given.get("site_type"), given.get("site_chains"), given.get("site_static_w"), radiated_w, narrow)
    own = {field.removeprefix("site_"): value for field, value in given.items()}
    fields = typed | {field: value for field, value in own.items() if field in Site._fields}
    return Site(name, users, **{"sleep_w": fields.get("static_w", 0.0)} | fields)


def _typed(
    kind: str | SiteType | None, chains: float | None, static_w: float | None, radiated_w: float, narrow: bool = False
) -> dict[str, Any]:
    """What a site's type says of it."""
    if kind is None:
        return {}
    if isinstance(kind, SiteType):
        chains = chains or 1
        return {
            "static_w": chains * kind.static_w,
            "slope": kind.slope,
            "peak_w": chains * (kind.peak_w or math.inf),
            "sleep_w": chains * (kind.static_w if kind.sleep_w is None else kind.sleep_w),
            "states": scaled(kind.states, chains),
            "max_sleep_s": math.inf if kind.max_sleep_s is None else kind.max_sleep_s,
        }
    if kind in NR:
        relative = (NR_NARROW if narrow else NR)[kind]
        unit_w = (chains or 1) if static_w is None else static_w / relative.static
        return {
            "static_w": unit_w * relative.static,
            "slope": unit_w * (relative.peak - relative.static) / radiated_w,
            "sleep_w": unit_w * relative.micro,
            "states": scaled(_nr_states(kind), unit_w),
            "max_sleep_s": NR_MAX_SLEEP_S,
        }
    preset = EARTH[kind]
    chains = chains or preset.chains
    return {
        "static_w": chains * preset.chain_static_w,
        "slope": preset.slope,
        "peak_w": chains * preset.chain_peak_w,
        "sleep_w": chains * preset.chain_sleep_w,
    }


@cache
def _nr_states(kind: str) -> tuple[SleepState, ...]:
    return tuple(
        SleepState(name=name, power_w=power, transition_time_s=time_s, transition_energy_j=energy)
        for name, (power, time_s, energy) in NR[kind].states.items()
    )


def scaled(states: tuple[SleepState, ...], factor: float) -> tuple[SleepState, ...]:
    return tuple(
        one.model_copy(
            update={"power_w": one.power_w * factor, "transition_energy_j": one.transition_energy_j * factor}
        )
        for one in states
    )
