"""Which links are planned together. Groups are small, so the work of planning is linear in the links."""

import numpy as np

from netalloc.arrays import Floats, Ints, totals

_USUAL_SIZE = 20  # links in a group. A channel with up to twice as many is not divided
_LARGEST_SIZE = 128  # where each of them drowns most of the others
_EDGES = 8  # that are tried for each link, the strongest first
_SHARED_SNR = 10.0  # at which a link is taken to send when it is asked whom it drowns


def grouped(links: int, hearer: Ints, sender: Ints, coupling: Floats) -> Ints:
    """By link: the first link of its group. Links join along their strongest paths, as in Kruskal's algorithm.

    The other arguments are by path. `coupling` is the interference over noise that the hearer gets when the sender
    has an SNR of 1.
    """
    if links <= 2 * _USUAL_SIZE:
        return np.zeros(links, np.int64)
    rivals = totals(hearer, np.minimum(_SHARED_SNR * coupling, 1), links)
    room = np.clip(2 * rivals, _USUAL_SIZE, _LARGEST_SIZE).tolist()
    by_hearer = np.lexsort((-coupling, hearer))
    rank = np.arange(len(hearer)) - np.searchsorted(hearer[by_hearer], hearer[by_hearer])
    tried = by_hearer[rank < np.maximum(_EDGES, rivals[hearer[by_hearer]] / 2)]
    tried = tried[np.argsort(-coupling[tried], kind="stable")]

    group = list(range(links))
    members = [[link] for link in range(links)]
    for one, other in zip(hearer[tried].tolist(), sender[tried].tolist(), strict=True):
        first, second = sorted((group[one], group[other]))
        joint_room = max(room[first], room[second])
        if first == second or len(members[first]) + len(members[second]) > joint_room:
            continue
        for link in members[second]:
            group[link] = first
        members[first] += members[second]
        room[first] = joint_room
    return np.array(group)
