"""Power budgets as groups of links. Budget i is link i's, and the sites' follow the links'."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints, offsets
from netalloc.model.network import Network


class Groups(NamedTuple):
    first: Ints
    links: Ints
    limit_w: Floats
    in_force: Ints  # the groups that have a limit, then -1


def groups_of(network: Network) -> Groups:
    links, sites = len(network.site), len(network.site_budget_w)
    sizes = np.concatenate([np.ones(links, int), np.bincount(network.site, minlength=sites)])
    members = np.concatenate([np.arange(links), np.argsort(network.site, kind="stable")])
    groups = Groups(
        first=offsets(sizes),
        links=members,
        limit_w=np.zeros(links + sites),
        in_force=np.zeros(links + sites + 1, np.int64),
    )
    refresh(groups, network)
    return groups


def refresh(groups: Groups, network: Network) -> None:
    groups.limit_w[:] = np.concatenate([np.where(network.present, network.budget_w, np.inf), network.site_budget_w])
    limited = np.flatnonzero(np.isfinite(groups.limit_w))
    groups.in_force[:] = -1
    groups.in_force[: len(limited)] = limited
