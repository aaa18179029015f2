"""Confidence intervals over seeds."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit


def half_width(samples: ArrayLike) -> float:
    """Half of Student's 95% interval for the mean. NaN with fewer than two samples."""
    values = np.asarray(samples, float)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return math.nan
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values)))


def half_width_of_sum(samples: pd.DataFrame) -> float:
    """The same for the sum of the means of independent columns, with Welch's degrees of freedom."""
    variances = samples.var(skipna=False).to_numpy() / len(samples)
    if not (total := float(variances.sum())) > 0:
        return total
    return float(stdtrit((len(samples) - 1) / ((variances / total) ** 2).sum(), 0.975) * total**0.5)
