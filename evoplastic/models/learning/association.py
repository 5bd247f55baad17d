"""Learn which action each cue asks for."""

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

_MAX_CUES = 64
_CUE, _ANSWERS = OWN_STATE, OWN_STATE + 1
_ACTIONS, _CUES = 2, 4  # The first of their inputs.


class AssociationSettings(Settings):
    """The cues, each of which is mapped at random to one of two actions."""

    cues: int = Field(4, ge=1, le=_MAX_CUES)
    """One of them is shown in each trial, at random."""
    trials: int = Field(50, ge=1, le=100_000)
    """Trials in a lifetime. The right action pays 1."""
    reversals: int = Field(0, ge=0, le=100_000)
    """How often, at even intervals and without a signal, every cue's answer becomes the other."""


class Association(LearningWorld[AssociationSettings]):
    """Learn which of two actions each cue asks for."""

    settings_type = AssociationSettings
    state_size = _ANSWERS + _MAX_CUES

    @classmethod
    def ports(cls, settings: AssociationSettings) -> tuple[Ports, Ports]:
        senses = ["bias", "reward", *numbered("action", 2), *numbered("cue", settings.cues)]
        return senses, numbered("answer", 2)

    def written_rivals(self) -> dict[str, Rival]:
        return {"remembering every answer" if self.settings.reversals else "optimal": _remember}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        for cue in range(settings.cues):
            state[_ANSWERS + cue] = below(stream, 2)
        inputs[BIAS] = 1.0
        _show(settings.cues, state, stream, inputs)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        reversals = int(state[TRIAL]) * (settings.reversals + 1) // settings.trials
        state[BEST] = (int(state[_ANSWERS + int(state[_CUE])]) + reversals) % 2
        state[CHOICE] = largest(outputs)
        inputs[REWARD] = state[CHOICE] == state[BEST]
        inputs[_ACTIONS], inputs[_ACTIONS + 1] = 1 - state[CHOICE], state[CHOICE]
        state[TRIAL] += 1
        _show(settings.cues, state, stream, inputs)
        return inputs[REWARD], state[TRIAL] == settings.trials


@inline
def _show(cues: int, state: Array, stream: Array, inputs: Array) -> None:
    inputs[_CUES + int(state[_CUE])] = 0.0
    state[_CUE] = below(stream, cues)
    inputs[_CUES + int(state[_CUE])] = 1.0


def _remember(settings: AssociationSettings, inputs: Array, rng: np.random.Generator) -> Policy:
    """An error on a cue that it knows reveals a reversal."""
    answers, known = np.zeros((2, len(inputs), settings.cues), bool)
    while True:
        shown = inputs[:, _CUES:] == 1
        yield answers[shown].astype(int)
        wrong = inputs[:, [REWARD]] == 0
        answers ^= wrong & (shown | known[shown][:, np.newaxis])
        known |= shown
