"""Estimates with their 95% confidence intervals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats


@dataclass(frozen=True)
class Estimate:
    """A measured value. It has no interval if it is exact, or rests on one observation."""

    value: float
    sample_size: int | None = None
    interval: tuple[float, float] | None = None


def mean_estimate(sample: ArrayLike) -> Estimate:
    """The mean of independent observations, with Student's interval. NaN if there are none."""
    values = np.asarray(sample, dtype=float).ravel()
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, len(values))
    mean = float(values.mean())
    margin = float(stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / len(values) ** 0.5)
    return Estimate(mean, len(values), (mean - margin, mean + margin))


def share_estimate(successes: int, trials: int) -> Estimate:
    """A proportion, with Wilson's interval. NaN if there were no trials."""
    if trials == 0:
        return Estimate(math.nan, 0)
    low, high = stats.binomtest(int(successes), int(trials)).proportion_ci(method="wilson")
    return Estimate(successes / trials, trials, (float(low), float(high)))
