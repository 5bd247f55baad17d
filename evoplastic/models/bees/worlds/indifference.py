"""The mean at which a variable flower becomes as attractive as a constant one."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from evoplastic import Seeds, Settings, UserError
from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.common.tables import Table, from_rows
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.worlds.flower_choice import FlowerChoice, FlowerChoiceSettings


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
    """Figure 3A's method: the first mean at which half of a trial's visits go to variable flowers.

    Those are empty or hold one volume, which the mean and the variance (in µl²) decide. The
    table has one row a search, and its `mean` is NaN if the bee never became indifferent.
    """
    titration = titration or Titration()
    largest = 900 * titration.constant_volume  # Keeps every volume within the settings' limit.
    for variance in variances:
        if not 0 <= variance <= largest:
            raise UserError(f"variances: each must be from 0 to {largest:g}, not {variance}.")
    return from_rows(
        [
            {"variance": float(variance), "repetition": repetition, "mean": mean}
            for variance in variances
            for repetition, mean in enumerate(_search(bee, float(variance), titration, seed))
        ]
    )


def _search(
    bee: PredictiveHebbian, variance: float, titration: Titration, seed: int
) -> list[float]:
    found = [math.nan] * titration.repetitions
    means = np.arange(titration.constant_volume, titration.highest_mean, titration.step).tolist()
    for level, mean in enumerate(means):
        waiting = [repetition for repetition, point in enumerate(found) if math.isnan(point)]
        if not waiting:
            break
        volume = mean + variance / mean
        settings = FlowerChoiceSettings(
            trials=1,
            visits=titration.visits,
            switch="never",
            blue_volume=titration.constant_volume,
            yellow_volume=volume,
            yellow_probability=mean / volume,
        )
        task = FlowerChoice(settings, bee, ParameterEncoding())
        seeds = Seeds.derive(titration.repetitions, seed, str(variance), level)
        for repetition in waiting:
            visits = task.record(np.empty(0), seeds[repetition : repetition + 1]).tables["visits"]
            if np.mean(visits["colour"] == "yellow") >= 0.5:
                found[repetition] = mean
    return found
