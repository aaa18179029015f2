"""Interference from weak paths, which count by their mean gain and by what was radiated of late."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.compiling import optional

SLOTS = 32  # between updates, once a run has begun


class Background(NamedTuple):
    first: Ints  # by band: where its paths start
    source: Ints  # by path: the band that sends
    gain: Floats
    # By band
    level_w: Floats  # what it hears
    radiated_w: Floats  # summed since the last update
    clock: Ints  # slots so far, and at the last update


def background_of(first: Ints, source: Ints, gain: Floats) -> Background:
    """At the start of a run."""
    bands = len(first) - 1
    return Background(
        first=first,
        source=source,
        gain=gain,
        level_w=np.zeros(bands),
        radiated_w=np.zeros(bands),
        clock=np.zeros(2, np.int64),
    )


@optional
def add_background(background: Background, interference_w: Floats) -> None:
    for band in range(len(interference_w) * (len(background.source) > 0)):
        interference_w[band] += background.level_w[band]


@optional
def update_background(background: Background, emitter: Ints, power_w: Floats) -> None:
    """After a slot. The first updates come sooner, for until then nothing is heard."""
    if not len(background.source):
        return
    clock, radiated_w = background.clock, background.radiated_w
    for band in range(len(power_w)):
        radiated_w[emitter[band]] += power_w[band]
    clock[0] += 1
    if clock[0] - clock[1] >= min(clock[1], SLOTS):
        for band in range(len(power_w)):
            total = 0.0
            for path in range(np.uint64(background.first[band]), np.uint64(background.first[band + 1])):
                total += background.gain[path] * radiated_w[np.uint64(background.source[path])]
            background.level_w[band] = total / (clock[0] - clock[1])
        for band in range(len(power_w)):
            radiated_w[band] = 0.0
        clock[1] = clock[0]
