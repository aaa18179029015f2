"""What links have in common: a site's supply, a carrier's time, a channel's spectrum."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

from netalloc.model.link import Link
from netalloc.model.site_type import SiteType, SleepState
from netalloc.radio.power import EARTH, NR, NR_MAX_SLEEP_S

SITE_FIELDS = (
    "site_budget_w",
    "site_type",
    "site_chains",
    "site_static_w",
    "site_sleep_w",
    "site_slope",
    "max_sleep_s",
)
_SITE_GETTER = attrgetter(*SITE_FIELDS)


class Site(NamedTuple):
    name: str
    links: list[int]
    budget_w: float
    static_w: float
    slope: float
    peak_w: float  # the most that its preset's chains can radiate; infinite without a preset
    sleep_w: float
    states: tuple[SleepState, ...]
    max_sleep_s: float


class Carrier(NamedTuple):
    """Links that take turns. Its powers are its equal part of its site's."""

    name: str
    site: int
    links: list[int]
    static_w: float
    sleep_w: float  # `static_w` where a link with its own spectrum keeps the site awake
    states: tuple[SleepState, ...]
    max_sleep_s: float


def labelled(links: Sequence[Link], field: str, among: Iterable[int] | None = None) -> dict[str, list[int]]:
    """The links that bear each label in a field."""
    groups = defaultdict(list)
    for index in range(len(links)) if among is None else among:
        if label := getattr(links[index], field):
            groups[label].append(index)
    return dict(groups)


def sites_of(links: Sequence[Link]) -> list[Site]:
    groups: dict[str | int, list[int]] = defaultdict(list)
    for index, link in enumerate(links):
        groups[link.site or index].append(index)
    return [_site([links[index] for index in indices], indices) for indices in groups.values()]


def _site_fields(links: list[Link]) -> list[Any]:
    """Each as the first link that gives it has it."""
    fields = list(_SITE_GETTER(links[0]))
    for link in links[1:]:
        fields = [other if one is None else one for one, other in zip(fields, _SITE_GETTER(link), strict=True)]
    return fields


def _site(links: list[Link], indices: list[int]) -> Site:
    budget_w, kind, chains, static_w, sleep_w, slope, max_sleep_s = _site_fields(links)
    site = _typed(kind, chains, static_w, links)
    static_w = site.static_w if static_w is None else static_w
    if sleep_w is None:
        sleep_w = site.sleep_w if kind else static_w
    return site._replace(
        name=links[0].site or links[0].name,
        links=indices,
        budget_w=math.inf if budget_w is None else budget_w,
        static_w=static_w,
        slope=slope or site.slope,
        sleep_w=sleep_w,
        max_sleep_s=site.max_sleep_s if max_sleep_s is None else max_sleep_s,
    )


_PLAIN = Site(
    name="",
    links=[],
    budget_w=math.inf,
    static_w=0.0,
    slope=1.0,
    peak_w=math.inf,
    sleep_w=0.0,
    states=(),
    max_sleep_s=math.inf,
)


def _typed(kind: str | SiteType | None, chains: int | None, static_w: float | None, links: list[Link]) -> Site:
    """What a site's type says of it."""
    if isinstance(kind, SiteType):
        chains = chains or 1
        return _PLAIN._replace(
            static_w=chains * kind.static_w,
            slope=kind.slope,
            peak_w=chains * (kind.peak_w or math.inf),
            sleep_w=chains * (kind.static_w if kind.sleep_w is None else kind.sleep_w),
            states=_scaled(kind.states, chains),
            max_sleep_s=math.inf if kind.max_sleep_s is None else kind.max_sleep_s,
        )
    if kind in NR:
        relative = NR[kind]
        unit_w = (chains or 1) if static_w is None else static_w / relative.static
        peak_w = sum(links[index].max_power_w for index in emitters(links, range(len(links))))
        return _PLAIN._replace(
            static_w=unit_w * relative.static,
            slope=unit_w * (relative.peak - relative.static) / peak_w,
            sleep_w=unit_w * relative.micro,
            states=_scaled(_nr_states(kind), unit_w),
            max_sleep_s=NR_MAX_SLEEP_S,
        )
    if kind is None:
        return _PLAIN
    preset = EARTH[kind]
    chains = chains or preset.chains
    return _PLAIN._replace(
        static_w=chains * preset.chain_static_w,
        slope=preset.slope,
        peak_w=chains * preset.chain_peak_w,
        sleep_w=chains * preset.chain_sleep_w,
    )


@cache
def _nr_states(kind: str) -> tuple[SleepState, ...]:
    return tuple(
        SleepState(name=name, power_w=power, transition_time_s=time_s, transition_energy_j=energy)
        for name, (power, time_s, energy) in NR[kind].states.items()
    )


def _scaled(states: tuple[SleepState, ...], factor: float) -> tuple[SleepState, ...]:
    return tuple(
        one.model_copy(
            update={"power_w": one.power_w * factor, "transition_energy_j": one.transition_energy_j * factor}
        )
        for one in states
    )


def carriers_of(links: Sequence[Link]) -> list[Carrier]:
    if not any(link.shared_carrier for link in links):
        return []
    carriers = []
    for number, site in enumerate(sites_of(links)):
        groups = labelled(links, "shared_carrier", site.links)
        sleeps = all(links[index].shared_carrier for index in site.links)
        carriers += [
            Carrier(
                name=name,
                site=number,
                links=users,
                static_w=site.static_w / len(groups),
                sleep_w=(site.sleep_w if sleeps else site.static_w) / len(groups),
                states=_scaled(site.states, 1 / len(groups)) if sleeps else (),
                max_sleep_s=site.max_sleep_s,
            )
            for name, users in groups.items()
        ]
    return carriers


def emitters(links: Sequence[Link], among: Iterable[int]) -> list[int]:
    """The first link of each carrier, and each link with its own spectrum."""
    first: dict[str | int, int] = {}
    for index in among:
        first.setdefault(links[index].emitter if links[index].shared_carrier else index, index)
    return list(first.values())


def channels_of(links: Sequence[Link]) -> dict[str, list[int]]:
    return {label: group for label, group in labelled(links, "channel").items() if len(emitters(links, group)) > 1}
