"""The two-step task, in the form of Wang et al. (2018)."""

import dataclasses
from typing import Any

import numpy as np
from pydantic import Field

from evoplastic import Lifetime, Seeds, Settings, below, uniform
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
)

_GOOD, _REACHED = OWN_STATE, OWN_STATE + 1
_START, _STATES, _ACTIONS = 2, 3, 5  # The first of their inputs.


class TwoStepSettings(Settings):
    """A choice leads to one of two states, and one of those pays more often."""

    trials: int = Field(100, ge=1, le=100_000)
    """Trials in a lifetime."""
    common: float = Field(0.8, ge=0.5, le=1)
    """The chance that an action leads to its usual state, which has the same number."""
    good_pays: float = Field(0.9, ge=0.5, le=1)
    """The chance that the good state pays 1. The other's is 1 minus this."""
    swap: float = Field(0.025, ge=0, le=0.5)
    """The chance, after each trial, that the states swap."""


class TwoStep(LearningWorld[TwoStepSettings]):
    """Choose the action that usually leads to the state that now pays.

    A trial takes two steps: a choice at the `start`, and a look at the state that it led to, in
    which the outputs do not matter. Its reward is sensed at the next start.
    """

    settings_type = TwoStepSettings
    inputs = ("bias", "reward", "start", "state0", "state1", "action0", "action1")
    outputs = ("go0", "go1")
    state_size = _REACHED + 1

    def written_rivals(self) -> dict[str, Rival]:
        return {"optimal": _bayesian}

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        lifetime = super().record(genome, seeds)
        trials, reached = lifetime.tables["trials"], lifetime.tables["steps"]["input_state1"][1::2]
        trials = trials | {"common": reached == trials["choice"]}
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"trials": trials})

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[_GOOD], inputs[BIAS], inputs[_START] = below(stream, 2), 1.0, 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        at_start = inputs[_START] == 1.0
        for sense in range(REWARD, len(inputs)):
            inputs[sense] = 0.0
        if at_start:
            action = largest(outputs)
            reached = action if uniform(stream) < settings.common else 1 - action
            state[CHOICE], state[BEST], state[_REACHED] = action, state[_GOOD], reached
            inputs[_STATES + reached] = inputs[_ACTIONS + action] = 1.0
            return 0.0, False
        pays = settings.good_pays if state[_REACHED] == state[_GOOD] else 1 - settings.good_pays
        inputs[REWARD], inputs[_START] = uniform(stream) < pays, 1.0
        state[_GOOD] = 1 - state[_GOOD] if uniform(stream) < settings.swap else state[_GOOD]
        state[TRIAL] += 1
        return inputs[REWARD], state[TRIAL] == settings.trials


def _bayesian(settings: TwoStepSettings, inputs: Array, rng: np.random.Generator) -> Policy:
    """Either state tells as much about which is good, so the greedy choice is the best."""
    belief = np.full(len(inputs), 0.5)  # That state 1 is the good one.
    while True:
        yield (choice := (belief > 0.5).astype(int))
        reached = inputs[:, _STATES + 1].copy()
        yield choice
        fit = np.where(reached == inputs[:, REWARD], settings.good_pays, 1 - settings.good_pays)
        belief = belief * fit / (belief * fit + (1 - belief) * (1 - fit))
        belief += settings.swap * (1 - 2 * belief)
