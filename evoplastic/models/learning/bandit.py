"""The Bernoulli bandits of Duan et al. (2016)."""

from typing import Any

import numpy as np
from pydantic import Field

from evoplastic import Settings, uniform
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
from evoplastic.tasks.network_task import Ports

_MAX_ARMS = 128
_ACTIONS = 2  # The first of their inputs.


class BanditSettings(Settings):
    """The bandit."""

    arms: int = Field(5, ge=2, le=_MAX_ARMS)
    """Each pays 1 with a probability that is drawn from U(0, 1) for each lifetime."""
    pulls: int = Field(100, ge=1, le=100_000)
    """Pulls in a lifetime."""


class BernoulliBandit(LearningWorld[BanditSettings]):
    """Find the arm that pays most often, and pull it."""

    settings_type = BanditSettings
    state_size = OWN_STATE + _MAX_ARMS

    @classmethod
    def ports(cls, settings: BanditSettings) -> tuple[Ports, Ports]:
        arms = settings.arms
        return ["bias", "reward", *numbered("action", arms)], numbered("arm", arms)

    def written_rivals(self) -> dict[str, Rival]:
        return {"Thompson sampling": _thompson}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        for arm in range(settings.arms):
            state[OWN_STATE + arm] = uniform(stream)
        state[BEST], inputs[BIAS] = largest(state[OWN_STATE:]), 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        arm = largest(outputs)
        inputs[_ACTIONS + int(state[CHOICE])] = 0.0
        inputs[_ACTIONS + arm], state[CHOICE] = 1.0, arm
        inputs[REWARD] = uniform(stream) < state[OWN_STATE + arm]
        state[TRIAL] += 1
        return inputs[REWARD], state[TRIAL] == settings.pulls


def _thompson(settings: BanditSettings, inputs: Array, rng: np.random.Generator) -> Policy:
    wins, losses = np.ones((2, len(inputs), settings.arms))
    while True:
        yield rng.beta(wins, losses).argmax(axis=1)
        wins += inputs[:, _ACTIONS:] * inputs[:, [REWARD]]
        losses += inputs[:, _ACTIONS:] * (1 - inputs[:, [REWARD]])
