"""An association task: learn which of two actions is rewarded after each cue."""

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

_MAX_CUES = 64

# Positions in the state.
_SHOWN_CUE = OWN_STATE
_FIRST_ANSWER = OWN_STATE + 1  # From here on, each cue's right action before any reversal.

# Positions in the inputs. The last action and the cue are both one-hot.
_FIRST_ACTION = 2
_FIRST_CUE = 4


class AssociationSettings(Settings):
    """The cues, each of which is mapped at random to one of two actions."""

    cues: int = Field(4, ge=1, le=_MAX_CUES)
    """The number of cues. Each trial shows one of them, at random."""
    trials: int = Field(50, ge=1, le=100_000)
    """Trials in a lifetime. The right action pays 1."""
    reversals: int = Field(0, ge=0, le=100_000)
    """How often every cue's answer is reversed, at even intervals and without a signal."""


class Association(LearningWorld[AssociationSettings]):
    """Learn which of two actions each cue asks for."""

    settings_type = AssociationSettings
    state_size = _FIRST_ANSWER + _MAX_CUES

    @classmethod
    def ports(cls, settings: AssociationSettings) -> tuple[Ports, Ports]:
        actions = numbered_names("action", 2)
        cues = numbered_names("cue", settings.cues)
        return ["bias", "reward", *actions, *cues], numbered_names("answer", 2)

    def rival_policies(self) -> dict[str, Policy]:
        if self.settings.reversals:
            # A policy that knew when the reversals come would do better.
            return {"remembering every answer": _remember_answers}
        return {"optimal": _remember_answers}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        for cue in range(settings.cues):
            state[_FIRST_ANSWER + cue] = below(stream, 2)

        inputs[BIAS] = 1.0
        _show_next_cue(settings.cues, state, stream, inputs)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        reversals_so_far = int(state[TRIAL]) * (settings.reversals + 1) // settings.trials
        original_answer = int(state[_FIRST_ANSWER + int(state[_SHOWN_CUE])])
        state[BEST] = (original_answer + reversals_so_far) % 2
        state[CHOICE] = argmax(outputs)

        inputs[REWARD] = state[CHOICE] == state[BEST]
        inputs[_FIRST_ACTION] = 1 - state[CHOICE]
        inputs[_FIRST_ACTION + 1] = state[CHOICE]

        state[TRIAL] += 1
        _show_next_cue(settings.cues, state, stream, inputs)
        return inputs[REWARD], state[TRIAL] == settings.trials


@inline
def _show_next_cue(cues: int, state: Array, stream: Array, inputs: Array) -> None:
    """Turn the last cue's input off, and that of a random cue on."""
    inputs[_FIRST_CUE + int(state[_SHOWN_CUE])] = 0.0
    state[_SHOWN_CUE] = below(stream, cues)
    inputs[_FIRST_CUE + int(state[_SHOWN_CUE])] = 1.0


def _remember_answers(
    settings: AssociationSettings, inputs: Array, rng: np.random.Generator
) -> Moves:
    """Keep an answer for each cue, and change it after an error."""
    shape = (len(inputs), settings.cues)
    answers = np.zeros(shape, bool)
    seen = np.zeros(shape, bool)

    while True:
        shown = inputs[:, _FIRST_CUE:] == 1
        yield answers[shown].astype(int)

        # An error on a new cue corrects that cue's answer. An error on a cue that was seen
        # before reveals a reversal, which changes all answers.
        wrong = inputs[:, [REWARD]] == 0
        seen_before = seen[shown][:, np.newaxis]
        answers ^= wrong & (shown | seen_before)
        seen |= shown
