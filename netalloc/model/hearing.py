"""Which cells each user hears, besides the one that serves it."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.model.geometry import Geometry, plane_m
from netalloc.model.streams import stream
from netalloc.model.tables import Tables
from netalloc.radio.rate import from_db

NEAREST = 120  # transmitters that a link with `faded_interferers` hears one by one
SAMPLED = 12  # of the farther ones, which then stand for all of those


class Weak(NamedTuple):
    """Paths that count by their mean gain at the start."""

    tx: Ints
    rx: Ints
    gain: Floats


class Hearing(NamedTuple):
    faded: Geometry
    weak: Weak


def _candidates(tables: Tables, group: Ints, seed: int) -> tuple[Ints, Ints, Floats]:
    """Pairs of a cell and a user of one channel, and how many cells each stands for."""
    links = tables.links
    senders, first = np.unique(tables.serving[group], return_index=True)
    if links[group[0]].gains:
        named = ((tables.cell_index[name], user) for user in group for name in links[user].gains.cells)
        tx, rx = np.array([pair for pair in named if pair[0] in senders]).T
        return tx, rx, np.ones(len(tx))
    faded = np.array([links[index].faded_interferers or len(senders) for index in group])
    choosy = faded < NEAREST if len(senders) > NEAREST + SAMPLED else np.zeros(len(group), bool)
    tx, rx = (grid.ravel() for grid in np.meshgrid(senders, group[~choosy]))
    if not choosy.any():
        return tx, rx, np.ones(len(tx))
    from scipy.spatial import KDTree

    plane, hearers = plane_m([links[index] for index in group]), group[choosy]
    near = np.asarray(KDTree(plane[first, :2]).query(plane[choosy, 2:], NEAREST)[1])
    far = stream(seed, "far interferers").integers(len(senders), size=(len(hearers), SAMPLED))
    outside = (far[:, :, None] != near[:, None, :]).all(axis=2)
    weight = np.concatenate([np.ones(near.shape), outside * len(senders) / SAMPLED], axis=1).ravel()
    chosen, hearer = senders[np.concatenate([near, far], axis=1).ravel()], np.repeat(hearers, NEAREST + SAMPLED)
    kept = weight > 0
    return np.append(tx, chosen[kept]), np.append(rx, hearer[kept]), np.append(np.ones(len(tx)), weight[kept])


def hearing(tables: Tables, seed: int) -> Hearing | None:
    """None where no links interfere."""
    pairs = [_candidates(tables, np.array(group), seed) for group in tables.channels.values()]
    if not pairs:
        return None
    tx, rx, weight = map(np.concatenate, zip(*pairs, strict=True))
    links, (tx, rx, weight) = tables.links, (part[tx != tables.serving[rx]] for part in (tx, rx, weight))
    if not len(tx):
        return None
    paths = Geometry(tables.cells, links, tx, rx, seed, own=False)
    if not any(link.faded_interferers for link in links):
        return Hearing(faded=paths, weak=Weak(tx=tx[:0], rx=rx[:0], gain=np.zeros(0)))
    gain, peak_w = from_db(-paths.start_db), np.array([cell.max_power_w for cell in tables.cells])
    most = np.array([np.inf if link.series else link.faded_interferers or np.inf for link in links])
    order = np.lexsort((-gain * peak_w[tx] * (weight == 1), rx))
    faded = np.zeros(len(tx), bool)
    faded[order] = np.arange(len(tx)) - np.searchsorted(rx[order], rx[order]) < most[rx[order]]
    weak = Weak(tx=tx[~faded], rx=rx[~faded], gain=(gain * weight)[~faded])
    return Hearing(faded=Geometry(tables.cells, links, tx[faded], rx[faded], seed, own=False), weak=weak)
