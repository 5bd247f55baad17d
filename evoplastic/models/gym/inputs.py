"""A network's inputs: a bias, the scaled observation and the last reward."""

import itertools
from collections.abc import Sequence

import numpy as np

from evoplastic import UserError
from evoplastic.common.tables import Array
from evoplastic.models.gym.factory import EnvFactory
from evoplastic.models.gym.observations import ObservationFlattener
from evoplastic.models.gym.rollouts import random_rollout
from evoplastic.models.gym.settings import GymnasiumSettings
from evoplastic.numerics.global_random import seeded_globals

# The length of the random rollout over which the observations' statistics are measured.
_STATISTICS_STEPS = 5000

# An observation that varies less than this counts as constant, and is not scaled up.
_MIN_SD = 1e-6

# A trained network reaches states far from those of random actions, so scores are clipped.
_MAX_STANDARD_SCORE = 10.0


def input_names(settings: GymnasiumSettings, observation_size: int) -> list[str]:
    """Return the names of a network's inputs, in order."""
    names = []
    if "bias" in settings.extra_inputs:
        names.append("bias")
    names += [f"observation{index}" for index in range(observation_size)]
    if "reward" in settings.extra_inputs:
        names.append("reward")
    return names


class InputEncoder:
    """Turns observations and rewards into rows of a network's inputs.

    Args:
        settings: The task's settings. With `normalise`, they must hold the statistics.
        flattener: Flattens the environment's observations.
    """

    def __init__(self, settings: GymnasiumSettings, flattener: ObservationFlattener) -> None:
        self._settings = settings
        self._flattener = flattener
        self._has_bias = "bias" in settings.extra_inputs
        self._has_reward = "reward" in settings.extra_inputs

        self.size = len(input_names(settings, flattener.size))
        """The number of inputs."""

        first_column = 1 if self._has_bias else 0
        self._observation_columns = slice(first_column, first_column + flattener.size)

        if settings.normalise:
            self._mean = np.array(settings.observation_mean)
            self._sd = np.array(settings.observation_sd)

    def write(
        self,
        inputs: Array,
        rows: slice | Array,
        observations: Sequence[object],
        rewards: list[float],
    ) -> None:
        """Fill some `rows` of the array `inputs`, each from one observation and one reward."""
        settings = self._settings

        # This runs at every step, so it skips factors of 1 and avoids the slower `np.clip`.
        values = self._flattener.flatten(observations)
        if settings.normalise:
            values = (values - self._mean) / self._sd
            values = np.minimum(np.maximum(values, -_MAX_STANDARD_SCORE), _MAX_STANDARD_SCORE)
        if settings.observation_scale != 1:
            values = values * settings.observation_scale
        inputs[rows, self._observation_columns] = values

        if self._has_bias:
            inputs[:, 0] = 1.0

        if self._has_reward:
            if settings.reward_scale == 1:
                inputs[rows, -1] = rewards
            else:
                inputs[rows, -1] = np.multiply(rewards, settings.reward_scale)


def with_statistics(
    settings: GymnasiumSettings, flattener: ObservationFlattener, factory: EnvFactory
) -> GymnasiumSettings:
    """Return the settings with the observations' means and standard deviations filled in.

    The statistics become settings so that every log and genome file holds them.
    """
    _check_length("observation_mean", settings.observation_mean, flattener.size)
    _check_length("observation_sd", settings.observation_sd, flattener.size)
    if settings.observation_mean and settings.observation_sd:
        return settings

    observations = _sample_observations(flattener, factory)
    mean = observations.mean(axis=0)
    sd = observations.std(axis=0)
    sd[sd < _MIN_SD] = 1.0

    return settings.changed(
        observation_mean=settings.observation_mean or _round_statistics(mean),
        observation_sd=settings.observation_sd or _round_statistics(sd),
    )


def _check_length(key: str, values: list[float] | None, size: int) -> None:
    if values is not None and len(values) != size:
        raise UserError(f"task.{key}: needs {size} numbers, or none to measure them.")


def _sample_observations(flattener: ObservationFlattener, factory: EnvFactory) -> Array:
    """Return the flattened observations of a random rollout, one in each row."""
    rows = []
    with factory.make() as environment, seeded_globals(0):
        rollout = random_rollout(environment, seed=0)
        for observation, _ in itertools.islice(rollout, _STATISTICS_STEPS):
            rows.append(flattener.flatten([observation]))
    return np.vstack(rows).astype(float)


def _round_statistics(values: Array) -> list[float]:
    """Keep four digits, too few to depend on the order in which NumPy added the values up."""
    return [float(f"{value:.4g}") for value in values]
