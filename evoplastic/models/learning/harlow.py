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
    argmax,
    numbered_names,
)
from evoplastic.numerics.compiler import inline
from evoplastic.tasks.network_task import Ports
from evoplastic.tasks.rivals import Moves, Policy

# The position in the state of the rewarded object's side: 0 for left and 1 for right.
_REWARDED_SIDE = OWN_STATE

# Positions in the inputs.
_FIRST_ACTION = 2  # The last choice, one-hot.
_FIRST_FEATURE = 4  # The left object's features, and then the right one's.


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
    state_size = _REWARDED_SIDE + 1

    @classmethod
    def ports(cls, settings: HarlowSettings) -> tuple[Ports, Ports]:
        actions = numbered_names("action", 2)
        left = numbered_names("left", settings.features)
        right = numbered_names("right", settings.features)
        return ["bias", "reward", *actions, *left, *right], ("left", "right")

    def rival_policies(self) -> dict[str, Policy]:
        return {"optimal": _win_stay_lose_shift}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        inputs[BIAS] = 1.0
        _place_objects(True, state, stream, inputs)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        state[CHOICE] = argmax(outputs)
        state[BEST] = state[_REWARDED_SIDE]

        inputs[REWARD] = state[CHOICE] == state[BEST]
        inputs[_FIRST_ACTION] = 1 - state[CHOICE]
        inputs[_FIRST_ACTION + 1] = state[CHOICE]

        state[TRIAL] += 1
        is_new_pair = int(state[TRIAL]) % settings.repeats == 0
        _place_objects(is_new_pair, state, stream, inputs)
        return inputs[REWARD], state[TRIAL] == settings.pairs * settings.repeats


@inline
def _place_objects(is_new_pair: bool, state: Array, stream: Array, inputs: Array) -> None:
    """Put the rewarded object on a random side. The objects are kept in the inputs alone."""
    rewarded_side = below(stream, 2)
    features = (len(inputs) - _FIRST_FEATURE) // 2

    for left in range(_FIRST_FEATURE, _FIRST_FEATURE + features):
        right = left + features
        if is_new_pair:
            inputs[left] = 2 * below(stream, 2) - 1
            inputs[right] = 2 * below(stream, 2) - 1
        elif rewarded_side != state[_REWARDED_SIDE]:
            was_left = inputs[left]
            inputs[left] = inputs[right]
            inputs[right] = was_left

    state[_REWARDED_SIDE] = rewarded_side


def _win_stay_lose_shift(
    settings: HarlowSettings, inputs: Array, rng: np.random.Generator
) -> Moves:
    """Choose the object that the last trial showed to be rewarded, or the left of a new pair."""
    lifetimes = len(inputs)
    rewarded_object = np.zeros(1)  # No object matches this, because features are ±1.

    while True:
        # As [lifetime, side, feature]. A copy, because the next step moves the objects.
        objects = inputs[:, _FIRST_FEATURE:].reshape(lifetimes, 2, -1).copy()
        matches = (objects == rewarded_object).all(axis=2)
        choice = matches.argmax(axis=1)
        yield choice

        rewarded_side = np.where(inputs[:, REWARD] == 1, choice, 1 - choice)
        rewarded_object = objects[np.arange(lifetimes), rewarded_side, np.newaxis]
