"""Indifference points: the mean at which a variable flower is as attractive as a constant one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from evoplastic import Genome, Seeds, Settings, Task, UserError
from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.common.tables import Array, Table, from_rows
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.worlds.flower_choice import FlowerChoice, FlowerChoiceSettings
from evoplastic.probes.replay import condition_for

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
    bee: PredictiveHebbian | Genome,
    variances: Sequence[float],
    titration: Titration | None = None,
    seed: int = 1,
) -> Table:
    """Find indifference points by the method of Figure 3A of Montague et al. (1993).

    A search raises the variable flower's mean from trial to trial, at a fixed variance. It stops at
    the first mean at which at least half of a trial's visits go to variable flowers.

    Args:
        bee: The bee to test, or the `Genome` of a bee or a network that chooses flowers.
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

    task, genes = _task_and_genes(bee)

    rows = []
    for variance in variances:
        points = _titrate(task, genes, float(variance), titration, seed)
        for repetition, mean in enumerate(points):
            rows.append({"variance": float(variance), "repetition": repetition, "mean": mean})
    return from_rows(rows)


def _task_and_genes(bee: PredictiveHebbian | Genome) -> tuple[Task[Any], Array]:
    """Return the task `flower-choice` with this forager's controller, and the forager's genes."""
    if isinstance(bee, PredictiveHebbian):
        return FlowerChoice(FlowerChoiceSettings(), bee, ParameterEncoding()), np.empty(0)

    stored_task = bee.experiment["task"]
    if stored_task["name"] not in ("flower-choice", "network-flowers"):
        raise UserError(
            f"bee: this genome belongs to the task '{stored_task['name']}'. "
            "Give one of 'flower-choice' or 'network-flowers'."
        )

    changes = {"task.name": "flower-choice"}
    if "updates" in stored_task:  # A network's behaviour depends on it.
        changes["task.updates"] = stored_task["updates"]
    return condition_for(bee, changes).task, bee.genes


def _titrate(
    task: Task[Any], genes: Array, variance: float, titration: Titration, seed: int
) -> list[float]:
    """Return each repetition's indifference point at one variance, or NaN if it finds none."""
    points = [math.nan] * titration.repetitions
    means = np.arange(titration.constant_volume, titration.highest_mean, titration.step)

    for level, mean in enumerate(means.tolist()):
        searching = [repetition for repetition, point in enumerate(points) if math.isnan(point)]
        if not searching:
            break

        settings = _trial_settings(task.settings, mean, variance, titration)
        trial = type(task)(settings, task.controller, task.encoding)
        seeds = Seeds.derive(titration.repetitions, seed, str(variance), level)
        for repetition in searching:
            lifetime = trial.record(genes, seeds[repetition : repetition + 1])
            variable_share = np.mean(lifetime.tables["visits"]["colour"] == "yellow")
            if variable_share >= 0.5:
                points[repetition] = mean

    return points


def _trial_settings(
    own: FlowerChoiceSettings, mean: float, variance: float, titration: Titration
) -> FlowerChoiceSettings:
    """Return one trial with constant blue flowers, and yellow ones of this mean and variance."""
    # A flower that holds v with probability p, and is otherwise empty, has the mean p v and the
    # variance p v² − (p v)². Solving for v and p gives:
    volume = mean + variance / mean
    probability = mean / volume

    trial = FlowerChoiceSettings(
        trials=1,
        visits=titration.visits,
        switch="never",
        blue_volume=titration.constant_volume,
        yellow_volume=volume,
        yellow_probability=probability,
    )

    # What a network adds to these settings stays as it is.
    return own.model_copy(update=dict(trial))
