"""What links have in common: a site's supply, a carrier's time, a channel's spectrum."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from netalloc.radio.supply import EARTH, IDEAL
from netalloc.scenario.link import Link

SITE_FIELDS = ("site_budget_w", "site_type", "site_chains", "site_static_w", "site_sleep_w", "site_slope")


class Site(NamedTuple):
    name: str
    links: list[int]
    budget_w: float
    static_w: float
    slope: float
    peak_w: float  # the most that its preset's chains can radiate; infinite without a preset
    sleep_w: float


class Carrier(NamedTuple):
    """Links that take turns. Its powers are its equal part of its site's."""

    name: str
    site: int
    links: list[int]
    static_w: float
    sleep_w: float  # `static_w` where a link with its own spectrum keeps the site awake


def first_given(links: Iterable[Link], field: str) -> Any:
    return next((value for link in links if (value := getattr(link, field)) is not None), None)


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


def _site(links: list[Link], indices: list[int]) -> Site:
    budget_w, site_type, chains, static_w, sleep_w, slope = (first_given(links, field) for field in SITE_FIELDS)
    preset = EARTH[site_type] if site_type else IDEAL
    chains = chains or preset.chains
    static_w = chains * preset.chain_static_w if static_w is None else static_w
    if sleep_w is None:
        sleep_w = chains * preset.chain_sleep_w if site_type else static_w
    return Site(
        name=links[0].site or links[0].name,
        links=indices,
        budget_w=math.inf if budget_w is None else budget_w,
        static_w=static_w,
        slope=slope or preset.slope,
        peak_w=chains * preset.chain_peak_w,
        sleep_w=sleep_w,
    )


def carriers_of(links: Sequence[Link]) -> list[Carrier]:
    if not any(link.shared_carrier for link in links):
        return []
    carriers = []
    for number, site in enumerate(sites_of(links)):
        groups = labelled(links, "shared_carrier", site.links)
        sleep_w = site.sleep_w if all(links[index].shared_carrier for index in site.links) else site.static_w
        carriers += [
            Carrier(
                name=name, site=number, links=users, static_w=site.static_w / len(groups), sleep_w=sleep_w / len(groups)
            )
            for name, users in groups.items()
        ]
    return carriers


def emitters(links: Sequence[Link], among: Iterable[int]) -> list[int]:
    """The first link of each carrier, and each link with its own spectrum."""
    return [group[0] for group in labelled(links, "emitter", among).values()]


def channels_of(links: Sequence[Link]) -> dict[str, list[int]]:
    return {label: group for label, group in labelled(links, "channel").items() if len(emitters(links, group)) > 1}
