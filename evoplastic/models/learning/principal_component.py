"""Unsupervised learning of the first principal component, by one linear neuron.

The score depends on the neuron's weights, but a world sees only outputs. So it reads each weight
with a *probe*: a step in which that weight's input is tiny and the others are zero. The output is
then the weight times that input. A Hebbian change is a product of two activities, so in a probe it
is of the order of the input's square, which is about as small as a float32's rounding error.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from evoplastic import CompiledWorld, Settings, normal
from evoplastic.common.tables import Array
from evoplastic.models.learning.world import numbered_names
from evoplastic.numerics.compiler import inline
from evoplastic.tasks.network_task import Ports
from evoplastic.tasks.rivals import Moves, Policy

_MAX_DIMENSIONS = 32

# A power of two, so that scaling a weight by it loses no bits.
_PROBE_INPUT = 2.0**-12
_PROBE_GAIN = 1 / _PROBE_INPUT

# Positions in the state.
_TRIAL = 0  # How many samples are finished, each with its probes.
_PROBES = 1  # How many probes have been shown since the last sample.
_PROJECTION = 2  # The sums of weight × axis, and of weight², over the weights read so far.
_SQUARED_NORM = 3
_FIRST_AXIS = 4

# The best rate of Oja's rule at the default settings, times the inputs' total variance there.
_OJA_RATE = 0.16
_OJA_BIRTH_RANGE = 0.5
_OJA_CLIP = 10.0  # A rare large sample would otherwise make the weights diverge.


class PrincipalComponentSettings(Settings):
    """Samples that vary most along an axis, which is drawn at birth."""

    dimensions: int = Field(4, ge=2, le=_MAX_DIMENSIONS)
    """The number of inputs."""
    noise: float = Field(0.4, ge=0, le=10)
    """The standard deviation of each input's own noise. That of the signal on the axis is 1."""
    samples: int = Field(100, ge=1, le=100_000)
    """Samples in a lifetime."""
    scored: int = Field(50, ge=1, le=100_000)
    """After each of this many last samples, the weights are read and scored."""

    @model_validator(mode="after")
    def _check_scored(self) -> Self:
        if self.scored > self.samples:
            raise ValueError(f"scored ({self.scored}) must not exceed samples ({self.samples}).")
        return self


class PrincipalComponent(CompiledWorld[PrincipalComponentSettings]):
    """Turn a linear neuron's weights into the unit vector along which its inputs vary most.

    The score is the mean of 100 |cos| (1 − ½ d / (1 + d)), in which cos is the cosine between the
    weights and the axis, and d is how far the weights' norm is from 1. There is no `reward` input,
    which would make learning supervised, and no `bias`, which would drown the probes.
    """

    settings_type = PrincipalComponentSettings
    state_size = _FIRST_AXIS + _MAX_DIMENSIONS
    marked: ClassVar[Mapping[str, int]] = {"trial": _TRIAL}

    @classmethod
    def ports(cls, settings: PrincipalComponentSettings) -> tuple[Ports, Ports]:
        return numbered_names("x", settings.dimensions), ("y",)

    def constants(self) -> Mapping[str, ArrayLike]:
        return {
            **super().constants(),
            "first_scored": self.settings.samples - self.settings.scored,
            "trial_weight": 100 / self.settings.scored,
        }

    def rival_policies(self) -> dict[str, Policy]:
        return {"fixed weights": _fixed_weights, "Oja's rule": _ojas_rule}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        # Independent normal numbers point in a uniformly random direction.
        squared_length = 0.0
        for index in range(_FIRST_AXIS, _FIRST_AXIS + len(inputs)):
            state[index] = normal(stream)
            squared_length += state[index] * state[index]

        length = math.sqrt(squared_length)
        for index in range(_FIRST_AXIS, _FIRST_AXIS + len(inputs)):
            state[index] /= length

        _show_sample(settings.noise, state, stream, inputs)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        reward = 0.0

        if state[_TRIAL] >= settings.first_scored:
            probes = int(state[_PROBES])
            if probes > 0:
                _read_weight(probes - 1, state, outputs[0])
            if probes < len(inputs):
                _show_probe(probes, state, inputs)
                return 0.0, False

            reward = settings.trial_weight * _alignment(state[_PROJECTION], state[_SQUARED_NORM])
            state[_PROBES] = 0
            state[_PROJECTION] = 0.0
            state[_SQUARED_NORM] = 0.0

        state[_TRIAL] += 1
        _show_sample(settings.noise, state, stream, inputs)
        return reward, state[_TRIAL] == settings.samples


@inline
def _show_sample(noise: float, state: Array, stream: Array, inputs: Array) -> None:
    signal = normal(stream)
    for index in range(len(inputs)):
        inputs[index] = signal * state[_FIRST_AXIS + index] + noise * normal(stream)


@inline
def _show_probe(index: int, state: Array, inputs: Array) -> None:
    if index == 0:
        for other in range(len(inputs)):
            inputs[other] = 0.0
    else:
        inputs[index - 1] = 0.0

    inputs[index] = _PROBE_INPUT
    state[_PROBES] = index + 1


@inline
def _read_weight(index: int, state: Array, output: float) -> None:
    weight = output * _PROBE_GAIN
    state[_PROJECTION] += weight * state[_FIRST_AXIS + index]
    state[_SQUARED_NORM] += weight * weight


@inline
def _alignment(projection: float, squared_norm: float) -> float:
    """Return |cos| (1 − ½ d / (1 + d)), or 0 for weights that have no direction."""
    if squared_norm == 0.0:
        return 0.0

    norm = math.sqrt(squared_norm)
    distance = abs(norm - 1.0)

    # The same expression, with a single division.
    return abs(projection) * (1.0 + 0.5 * distance) / (norm * (1.0 + distance))


def _fixed_weights(
    settings: PrincipalComponentSettings, inputs: Array, rng: np.random.Generator
) -> Moves:
    """The best that can be done without learning. Any unit vector is as good as another."""
    while True:
        yield inputs[:, :1]


def _ojas_rule(
    settings: PrincipalComponentSettings, inputs: Array, rng: np.random.Generator
) -> Moves:
    """Δw = η y (x − y w), in every step. Like a network, it does not know which are probes."""
    total_variance = 1 + settings.dimensions * settings.noise**2
    rate = _OJA_RATE / total_variance
    weights = rng.uniform(-_OJA_BIRTH_RANGE, _OJA_BIRTH_RANGE, inputs.shape)

    while True:
        outputs = (weights * inputs).sum(axis=1, keepdims=True)
        weights += rate * outputs * (inputs - outputs * weights)
        weights.clip(-_OJA_CLIP, _OJA_CLIP, out=weights)
        yield outputs
