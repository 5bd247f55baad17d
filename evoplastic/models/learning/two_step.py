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
    argmax,
)
from evoplastic.tasks.rivals import Moves, Policy

# Positions in the world's state. Each holds a second-stage state, 0 or 1.
_GOOD_STATE = OWN_STATE
_REACHED_STATE = OWN_STATE + 1

# Positions in the inputs. The state reached and the action taken are both one-hot.
_START = 2
_FIRST_STATE = 3
_FIRST_ACTION = 5


class TwoStepSettings(Settings):
    """A choice leads to one of two states, and one of those pays more often."""

    trials: int = Field(100, ge=1, le=100_000)
    """Trials in a lifetime."""
    common: float = Field(0.8, ge=0.5, le=1)
    """The chance of the common transition, from action 0 to state 0 or from action 1 to state 1."""
    good_pays: float = Field(0.9, ge=0.5, le=1)
    """The chance that the good state pays 1. The other's is 1 minus this."""
    swap: float = Field(0.025, ge=0, le=0.5)
    """The chance, after each trial, that the other state becomes the good one."""


class TwoStep(LearningWorld[TwoStepSettings]):
    """Choose the action that usually leads to the state that now pays.

    A trial takes two steps. In the first, the input `start` is on and the network chooses. In the
    second, it sees the state that it reached, and its outputs do not matter. The reward is an
    input at the start of the next trial.
    """

    settings_type = TwoStepSettings
    inputs = ("bias", "reward", "start", "state0", "state1", "action0", "action1")
    outputs = ("go0", "go1")
    state_size = _REACHED_STATE + 1

    def rival_policies(self) -> dict[str, Policy]:
        return {"optimal": _bayesian_observer}

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        """One lifetime, whose table of trials also says which transitions were common."""
        lifetime = super().record(genome, seeds)
        trials = lifetime.tables["trials"]

        # The second step of each trial shows the state that was reached.
        reached = lifetime.tables["steps"]["input_state1"][1::2]
        trials = trials | {"common": reached == trials["choice"]}
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"trials": trials})

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[_GOOD_STATE] = below(stream, 2)
        inputs[BIAS] = 1.0
        inputs[_START] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        at_start = inputs[_START] == 1.0
        for index in range(BIAS + 1, len(inputs)):
            inputs[index] = 0.0

        # The first stage: a choice, and its transition.
        if at_start:
            action = argmax(outputs)
            is_common = uniform(stream) < settings.common
            reached = action if is_common else 1 - action

            state[CHOICE] = action
            state[BEST] = state[_GOOD_STATE]
            state[_REACHED_STATE] = reached
            inputs[_FIRST_STATE + reached] = 1.0
            inputs[_FIRST_ACTION + action] = 1.0
            return 0.0, False

        # The second stage: the state that was reached may pay.
        if state[_REACHED_STATE] == state[_GOOD_STATE]:
            reward_probability = settings.good_pays
        else:
            reward_probability = 1 - settings.good_pays
        inputs[REWARD] = uniform(stream) < reward_probability
        inputs[_START] = 1.0

        if uniform(stream) < settings.swap:
            state[_GOOD_STATE] = 1 - state[_GOOD_STATE]
        state[TRIAL] += 1
        return inputs[REWARD], state[TRIAL] == settings.trials


def _bayesian_observer(settings: TwoStepSettings, inputs: Array, rng: np.random.Generator) -> Moves:
    """Head for the state that is more probably the good one.

    A visit to either state tells equally much about which is good. So exploring gains nothing,
    and the greedy choice is optimal.
    """
    belief = np.full(len(inputs), 0.5)  # The probability that state 1 is the good one.

    while True:
        choice = (belief > 0.5).astype(int)
        yield choice

        reached = inputs[:, _FIRST_STATE + 1].copy()
        yield choice  # The second step ignores it.

        # Bayes' rule. A reward in state 1, or none in state 0, is evidence for state 1.
        favours_state_1 = reached == inputs[:, REWARD]
        likelihood = np.where(favours_state_1, settings.good_pays, 1 - settings.good_pays)
        evidence = belief * likelihood + (1 - belief) * (1 - likelihood)
        belief = belief * likelihood / evidence

        # The states may swap before the next trial.
        belief += settings.swap * (1 - 2 * belief)
