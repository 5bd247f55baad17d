"""Estimates with their 95% confidence intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from evoplastic.common.tables import Array

_RESAMPLES, _LEAST_TO_RESAMPLE = 400, 5


@dataclass(frozen=True)
class Estimate:
    """A measured value. It has no interval if it is exact, or rests on one observation.

    Example:
        >>> estimate = evoplastic.Estimate.mean_of([1, 2, 3])
        >>> estimate.value, [round(end, 2) for end in estimate.interval]
        (2.0, [-0.48, 4.48])
    """

    value: float
    """NaN if it could not be measured."""
    sample_size: int | None = None
    """The number of independent observations behind it."""
    interval: tuple[float, float] | None = None
    """Its 95% confidence interval."""

    @staticmethod
    def mean_of(sample: ArrayLike) -> "Estimate":
        """A mean, with Student's interval.

        Args:
            sample: Independent observations.
        """
        return mean_estimate(sample)


def mean_estimate(sample: ArrayLike) -> Estimate:
    """The mean of independent observations, with Student's interval. NaN if there are none."""
    values = np.asarray(sample, dtype=float).ravel()
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, len(values))
    mean = float(values.mean())
    margin = float(stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / len(values) ** 0.5)
    return Estimate(mean, len(values), (mean - margin, mean + margin))


def median_estimate(sample: ArrayLike) -> Estimate:
    """The median, with the interval between two order statistics, which assumes no distribution."""
    values = np.sort(np.asarray(sample, dtype=float).ravel())
    return _middle(values, len(values), int(stats.binom.ppf(0.025, len(values), 0.5)))


def shift_estimate(first: ArrayLike, second: ArrayLike) -> Estimate:
    """The median of all differences (Hodges and Lehmann), with the Mann-Whitney test's interval."""
    differences = np.subtract.outer(np.asarray(first, float), np.asarray(second, float))
    count = sum(differences.shape)
    spread = (differences.size * (count + 1) / 12) ** 0.5
    rank = math.floor(differences.size / 2 - stats.norm.ppf(0.975) * spread + 0.5)
    return _middle(np.sort(differences.ravel()), count, rank)


def resampled_estimate(statistic: Callable[..., Any], *samples: Array) -> Estimate:
    """Any statistic of independent samples, whose rows are observations, by the bootstrap.

    The interval is Student's around the value, with the spread of the resampled statistic.
    """
    value, size = float(statistic(*samples)), min(map(len, samples))
    if size < _LEAST_TO_RESAMPLE:
        return Estimate(value, size)
    draw = np.random.default_rng(0).integers
    values = [
        statistic(*(sample[draw(len(sample), size=len(sample))] for sample in samples))
        for _ in range(_RESAMPLES)
    ]
    margin = float(stats.t.ppf(0.975, size - 1) * np.std(values) * (size / (size - 1)) ** 0.5)
    return Estimate(value, size, (value - margin, value + margin))


def _middle(ordered: Array, size: int, rank: int) -> Estimate:
    """The median, between the values that are `rank`th from each end, if there are enough."""
    interval = (float(ordered[rank - 1]), float(ordered[-rank])) if rank >= 1 else None
    return Estimate(float(np.median(ordered)), size, interval)


def share_estimate(successes: int, trials: int) -> Estimate:
    """A proportion, with Wilson's interval. NaN if there were no trials."""
    if trials == 0:
        return Estimate(math.nan, 0)
    low, high = stats.binomtest(int(successes), int(trials)).proportion_ci(method="wilson")
    return Estimate(successes / trials, trials, (float(low), float(high)))
