"""Indifference points: the mean at which a variable flower is as attractive as a constant one."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from evoplastic import Seeds, Settings, UserError
from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.common.tables import Table, from_rows
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.worlds.flower_choice import FlowerChoice, FlowerChoiceSettings

# A full variable flower holds mean + variance / mean µl, and the mean is at most 100. So this
# ratio keeps every volume within the 1,000 µl that the settings allow.
_MAX_VARIANCE_TO_MEAN = 900


class Titration(Settings):
    """How the variable flower's mean is raised."""

    constant_volume: float = Field(0.5, ge=0.001, le=100)
    """µl in the constant flowers, and the first mean that is tried."""
    step: float = Field(0.05, ge=0.001, le=100)
    """µl by which the mean rises from one trial to the next."""
    highest_mean: float = Field(10.0, ge=0.001, le=100)
    """The mean beyond which the search gives up."""
    visits: int = Field(40, ge=1, le=1_000_000)
    """Flowers visited in each trial."""
    repetitions: int = Field(20, ge=1, le=100_000)
    """Searches for each variance."""


def indifference_points(
    bee: PredictiveHebbian,
    variances: Sequence[float],
    titration: Titration | None = None,
    seed: int = 1,
) -> Table:
    """Find indifference points by the method of Figure 3A of Montague et al. (1993).

    A search raises the variable flower's mean from trial to trial, at a fixed variance. It stops at
    the first mean at which at least half of a trial's visits go to variable flowers.

    Args:
        bee: The bee to test.
        variances: The variances of the variable flower's nectar, in µl².
        titration: How the mean is raised. By default, `Titration()`.
        seed: Decides all random draws.

    Returns:
        A table with one row for each search, and the columns `variance`, `repetition` and `mean`.
        The mean is NaN if the bee never became indifferent.
    """
    if titration is None:
        titration = Titration()

    max_variance = _MAX_VARIANCE_TO_MEAN * titration.constant_volume
    for variance in variances:
        if not 0 <= variance <= max_variance:
            raise UserError(f"variances: each must be from 0 to {max_variance:g}, not {variance}.")

    rows = []
    for variance in variances:
        points = _titrate(bee, float(variance), titration, seed)
        for repetition, mean in enumerate(points):
            rows.append({"variance": float(variance), "repetition": repetition, "mean": mean})
    return from_rows(rows)


def _titrate(
    bee: PredictiveHebbian, variance: float, titration: Titration, seed: int
) -> list[float]:
    """Return each repetition's indifference point at one variance, or NaN if it finds none."""
    points = [math.nan] * titration.repetitions
    means = np.arange(titration.constant_volume, titration.highest_mean, titration.step)
    no_genes = np.empty(0)

    for level, mean in enumerate(means.tolist()):
        searching = [repetition for repetition, point in enumerate(points) if math.isnan(point)]
        if not searching:
            break

        task = FlowerChoice(_trial_settings(mean, variance, titration), bee, ParameterEncoding())
        seeds = Seeds.derive(titration.repetitions, seed, str(variance), level)
        for repetition in searching:
            lifetime = task.record(no_genes, seeds[repetition : repetition + 1])
            variable_share = np.mean(lifetime.tables["visits"]["colour"] == "yellow")
            if variable_share >= 0.5:
                points[repetition] = mean

    return points


def _trial_settings(mean: float, variance: float, titration: Titration) -> FlowerChoiceSettings:
    """Return one trial with constant blue flowers, and yellow ones of this mean and variance."""
    # A flower that holds v with probability p, and is otherwise empty, has the mean p v and the
    # variance p v² − (p v)². Solving for v and p gives:
    volume = mean + variance / mean
    probability = mean / volume

    return FlowerChoiceSettings(
        trials=1,
        visits=titration.visits,
        switch="never",
        blue_volume=titration.constant_volume,
        yellow_volume=volume,
        yellow_probability=probability,
    )
