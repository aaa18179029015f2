"""What is found of one policy's day or week, by whichever method."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.result import Service
from netalloc.studies.intervals import half_width, half_width_of_sum

PARTS = ("asleep_w", "awake_w", "radiating_w", "overhead_w")
MEANS = ("drawn_w", *PARTS, "throughput_bps", "mean_load")
WORST = ("worst_load", "worst_p95_delay_s", "constraints", "missed")


class Samples(NamedTuple):
    """As (seeds, levels): each level's part of the mean watts. Unless they are `independent`, a seed's go together."""

    watts: Floats
    independent: bool = True

    @property
    def mean_w(self) -> float:
        return float(self.watts.mean(axis=0).sum())

    @property
    def half_width_w(self) -> float:
        return half_width_of_sum(pd.DataFrame(self.watts)) if self.independent else half_width(self.watts.sum(axis=1))


class Estimate(NamedTuple):
    """`hours` has a row for each: MEANS, WORST, `worst_miss` and `missed_by`. `cells` holds arrays of (hours, cells).

    `doubt` is what the interval has besides the samples' chance, as a share. Estimates with the same `slots` met the
    same channels.
    """

    hours: pd.DataFrame
    cells: dict[str, Floats]
    samples: Samples
    doubt: float = 0.0
    slots: int | None = None
    service: Service | None = None
    settled: bool = True

    @property
    def chance(self) -> float:
        """Half the 95% interval of the samples, as a share. NaN with one seed."""
        return self.samples.half_width_w / (self.samples.mean_w or np.inf)


def saving_half_width(ours: Estimate, theirs: Estimate) -> float:
    """Of 1 - ours / theirs."""
    ratio = ours.samples.mean_w / (theirs.samples.mean_w or np.nan)
    chance = ratio * np.hypot(ours.chance, theirs.chance)
    if ours.slots == theirs.slots and ours.samples.watts.shape == theirs.samples.watts.shape:
        paired = ours.samples._replace(watts=ours.samples.watts - ratio * theirs.samples.watts)
        chance = paired.half_width_w / (theirs.samples.mean_w or np.nan)
    return float(np.nan_to_num(chance) + ratio * max(ours.doubt, theirs.doubt))


class Found(NamedTuple):
    """A day under each policy, the user's first. `growth` is by cell: of all traffic, at which it congests.

    `drawn` is half the interval of what the seed drew once, as a share: shadowing, or a sample of users.
    If it `is_solved`, its hours are steady states, and no policy was run for them.
    """

    policies: dict[str, Estimate]
    full_load: Floats | None = None
    growth: Floats | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    drawn: float = 0.0
    is_solved: bool = False
