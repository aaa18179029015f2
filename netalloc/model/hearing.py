"""Who hears whom. A carrier's first link sends for all its links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.model.geometry import Geometry, plane_m
from netalloc.model.link import Link
from netalloc.model.sites import channels_of, emitters
from netalloc.model.streams import stream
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


def _candidates(links: Sequence[Link], group: Ints, senders: Ints, seed: int) -> tuple[Ints, Ints, Floats]:
    """Pairs, and how many transmitters each stands for."""
    faded = np.array([links[index].faded_interferers or len(senders) for index in group])
    choosy = faded < NEAREST if len(senders) > NEAREST + SAMPLED else np.zeros(len(group), bool)
    tx, rx = (grid.ravel() for grid in np.meshgrid(senders, group[~choosy]))
    if not choosy.any():
        return tx, rx, np.ones(len(tx))
    from scipy.spatial import KDTree

    plane, hearers = plane_m([links[index] for index in group]), group[choosy]
    near = np.asarray(KDTree(plane[np.searchsorted(group, senders), :2]).query(plane[choosy, 2:], NEAREST)[1])
    far = stream(seed, "far interferers").integers(len(senders), size=(len(hearers), SAMPLED))
    outside = (far[:, :, None] != near[:, None, :]).all(axis=2)
    weight = np.concatenate([np.ones(near.shape), outside * len(senders) / SAMPLED], axis=1).ravel()
    chosen, hearer = senders[np.concatenate([near, far], axis=1).ravel()], np.repeat(hearers, NEAREST + SAMPLED)
    kept = weight > 0
    return np.append(tx, chosen[kept]), np.append(rx, hearer[kept]), np.append(np.ones(len(tx)), weight[kept])


def hearing(links: Sequence[Link], seed: int) -> Hearing | None:
    """None where no links interfere."""
    pairs = []
    for group in channels_of(links).values():
        senders = emitters(links, group)
        first, own = {links[sender].emitter: sender for sender in senders}, np.zeros(len(links), np.int64)
        own[group] = [first[links[index].emitter] for index in group]
        tx, rx, weight = _candidates(links, np.array(group), np.array(senders), seed)
        pairs.append([part[tx != own[rx]] for part in (tx, rx, weight)])
    if not pairs:
        return None
    tx, rx, weight = map(np.concatenate, zip(*pairs, strict=True))
    paths = Geometry(links, tx, rx, seed)
    if not any(link.faded_interferers for link in links):
        return Hearing(faded=paths, weak=Weak(tx=tx[:0], rx=rx[:0], gain=np.zeros(0)))
    gain, (peak_w, most) = (
        from_db(-paths.start_db),
        np.array([(one.max_power_w, one.faded_interferers or np.inf) for one in links]).T,
    )
    order = np.lexsort((-gain * peak_w[tx] * (weight == 1), rx))
    faded = np.zeros(len(tx), bool)
    faded[order] = np.arange(len(tx)) - np.searchsorted(rx[order], rx[order]) < most[rx[order]]
    weak = Weak(tx=tx[~faded], rx=rx[~faded], gain=(gain * weight)[~faded])
    return Hearing(faded=Geometry(links, tx[faded], rx[faded], seed), weak=weak)
