"""Harlow's learning sets (1949), with objects as vectors of features."""

from typing import Any

import numpy as np
from pydantic import Field

from evoplastic import Settings, below
from evoplastic.common.tables import Array
from evoplastic.models.learning.world import (
    BEST,
    BIAS,
    CHOICE,
    OWN_STATE,
    REWARD,
    TRIAL,
    LearningWorld,
    Policy,
    Rival,
    largest,
    numbered,
)
from evoplastic.numerics.compiler import inline
from evoplastic.tasks.network_task import Ports

_SIDE = OWN_STATE  # Of the rewarded object.
_ACTIONS, _OBJECTS = 2, 4  # The first of their inputs.


class HarlowSettings(Settings):
    """Pairs of new objects, of which one is rewarded on whichever side it lies."""

    features: int = Field(16, ge=1, le=500)
    """Random features of an object, each ±1."""
    pairs: int = Field(6, ge=1, le=10_000)
    """Pairs in a lifetime. No signal announces a new one."""
    repeats: int = Field(6, ge=1, le=1000)
    """Trials with each pair."""


class Harlow(LearningWorld[HarlowSettings]):
    """Learn in one trial which of two new objects is rewarded."""

    settings_type = HarlowSettings
    state_size = _SIDE + 1

    @classmethod
    def ports(cls, settings: HarlowSettings) -> tuple[Ports, Ports]:
        objects = numbered("left", settings.features) + numbered("right", settings.features)
        return ["bias", "reward", *numbered("action", 2), *objects], ("left", "right")

    def written_rivals(self) -> dict[str, Rival]:
        return {"optimal": _one_shot}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        inputs[BIAS] = 1.0
        _lay_out(True, state, stream, inputs)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        state[CHOICE], state[BEST] = largest(outputs), state[_SIDE]
        inputs[REWARD] = state[CHOICE] == state[BEST]
        inputs[_ACTIONS], inputs[_ACTIONS + 1] = 1 - state[CHOICE], state[CHOICE]
        state[TRIAL] += 1
        _lay_out(int(state[TRIAL]) % settings.repeats == 0, state, stream, inputs)
        return inputs[REWARD], state[TRIAL] == settings.pairs * settings.repeats


@inline
def _lay_out(is_new: bool, state: Array, stream: Array, inputs: Array) -> None:
    side, features = below(stream, 2), (len(inputs) - _OBJECTS) // 2
    for left in range(_OBJECTS, _OBJECTS + features):
        right = left + features
        if is_new:
            inputs[left], inputs[right] = 2 * below(stream, 2) - 1, 2 * below(stream, 2) - 1
        elif side != state[_SIDE]:
            inputs[left], inputs[right] = inputs[right], inputs[left]
    state[_SIDE] = side


def _one_shot(settings: HarlowSettings, inputs: Array, rng: np.random.Generator) -> Policy:
    objects, rewarded = inputs[:, _OBJECTS:].reshape(len(inputs), 2, -1), np.zeros(1)
    while True:
        shown = objects.copy()
        yield (choice := (shown == rewarded).all(axis=2).argmax(axis=1))
        side = np.where(inputs[:, REWARD] == 1, choice, 1 - choice)
        rewarded = shown[np.arange(len(inputs)), side, np.newaxis]
