"""Confidence intervals over seeds."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.oco.checks import whole

MOST_SEEDS = 10_000


def checked_seeds(seeds: int) -> int:
    if whole("seeds", seeds, 1) > MOST_SEEDS:
        raise InputError(f"{seeds:,} seeds were asked for, and the limit is {MOST_SEEDS:,}. Give fewer, of more slots.")
    return int(seeds)


def half_width(samples: ArrayLike) -> float:
    """Half of Student's 95% interval for the mean. NaN with fewer than two samples."""
    values = np.asarray(samples, float)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return math.nan
    return float(half_width_from(values.std(ddof=1), len(values)))


def half_width_from(deviation: ArrayLike, samples: ArrayLike) -> Floats:
    """The same from the samples' standard deviation and their number, for many means at once."""
    several = np.where(np.asarray(samples) > 1, samples, np.nan)
    return np.asarray(stdtrit(several - 1, 0.975) * np.asarray(deviation, float) / np.sqrt(several))


def half_width_of_sum(samples: pd.DataFrame) -> float:
    """The same for the sum of the means of independent columns, with Welch's degrees of freedom."""
    variances = samples.var(skipna=False).to_numpy() / len(samples)
    if not (total := float(variances.sum())) > 0:
        return total
    return float(stdtrit((len(samples) - 1) / ((variances / total) ** 2).sum(), 0.975) * total**0.5)
