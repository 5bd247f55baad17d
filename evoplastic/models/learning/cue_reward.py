"""The cue-reward association task of Miconi et al. (2019)."""

from typing import Any

import numpy as np
from pydantic import Field

from evoplastic import Settings, below
from evoplastic.common.tables import Array
from evoplastic.models.learning.patterns import MAX_BITS, draw_pattern, read_patterns, show_pattern
from evoplastic.models.learning.world import (
    BEST,
    BIAS,
    CHOICE,
    OWN_STATE,
    REWARD,
    TRIAL,
    LearningWorld,
    numbered_names,
)
from evoplastic.numerics.compiler import inline
from evoplastic.tasks.network_task import Ports
from evoplastic.tasks.rivals import Moves, Policy

_CUES = 4
_TARGET = 0  # The cues are all drawn alike, so the first may as well be the target.
_SLOTS = 4
_EMPTY = -1

# Positions in the state.
_SLOT = OWN_STATE  # The slot that is shown. After the last comes the question.
_HAS_TARGET = OWN_STATE + 1
_FIRST_SLOT = OWN_STATE + 2  # The cue in each slot of this trial, or `_EMPTY`.
_FIRST_PATTERN = _FIRST_SLOT + _SLOTS  # The pattern of each cue.

# Positions in the inputs.
_START = 2
_ASK = 3
_ANSWER = 4
_FIRST_BIT = 5


class CueRewardSettings(Settings):
    """Four cues that are new in each lifetime, of which one is the target."""

    bits: int = Field(20, ge=2, le=MAX_BITS)
    """The inputs that show a cue, each ±1."""
    trials: int = Field(20, ge=1, le=100_000)
    """Trials in a lifetime. A right answer pays 1, and a wrong one −1."""


class CueReward(LearningWorld[CueRewardSettings]):
    """Find out which of four cues is the target, and say whether a trial showed it.

    A trial takes five steps. Two of the first four show a cue each. In the fifth, the input `ask`
    is on, and a positive output says that the target was there. The answer and its reward are
    inputs at the start of the next trial.
    """

    settings_type = CueRewardSettings
    state_size = _FIRST_PATTERN + _CUES

    @classmethod
    def ports(cls, settings: CueRewardSettings) -> tuple[Ports, Ports]:
        bits = numbered_names("bit", settings.bits)
        return ["bias", "reward", "start", "ask", "answer", *bits], ("present",)

    def rival_policies(self) -> dict[str, Policy]:
        return {"elimination": _elimination}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        # Two cues that looked the same would make the task unsolvable.
        drawn = 0
        while drawn < _CUES:
            pattern = draw_pattern(stream, settings.bits)
            is_new = True
            for earlier in range(drawn):
                is_new &= state[_FIRST_PATTERN + earlier] != pattern

            state[_FIRST_PATTERN + drawn] = pattern
            drawn += is_new

        inputs[BIAS] = 1.0
        _start_trial(state, stream, inputs)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        slot = int(state[_SLOT])
        if slot < _SLOTS:
            _leave_slot(slot, state, inputs)
            return 0.0, False

        state[CHOICE] = outputs[0] > 0
        state[BEST] = state[_HAS_TARGET]
        inputs[_ANSWER] = 2 * state[CHOICE] - 1
        inputs[REWARD] = 1.0 if state[CHOICE] == state[BEST] else -1.0

        state[TRIAL] += 1
        _start_trial(state, stream, inputs)
        return inputs[REWARD], state[TRIAL] == settings.trials


@inline
def _draw_two(stream: Array, limit: int) -> tuple[int, int]:
    """Draw two different whole numbers below `limit`."""
    first = below(stream, limit)
    second = below(stream, limit - 1)
    return first, second + (second >= first)


@inline
def _start_trial(state: Array, stream: Array, inputs: Array) -> None:
    """Put two random cues into two random slots, and show the first slot."""
    first_cue, second_cue = _draw_two(stream, _CUES)
    first_slot, second_slot = _draw_two(stream, _SLOTS)

    for slot in range(_SLOTS):
        state[_FIRST_SLOT + slot] = _EMPTY
    state[_FIRST_SLOT + first_slot] = first_cue
    state[_FIRST_SLOT + second_slot] = second_cue
    state[_HAS_TARGET] = (first_cue == _TARGET) | (second_cue == _TARGET)

    state[_SLOT] = 0
    inputs[_START] = 1.0
    inputs[_ASK] = 0.0
    _show_cue(int(state[_FIRST_SLOT]), state, inputs)


@inline
def _leave_slot(slot: int, state: Array, inputs: Array) -> None:
    """Go on to the next slot, or to the question."""
    inputs[_START] = 0.0
    inputs[_ANSWER] = 0.0
    inputs[REWARD] = 0.0

    is_last = slot == _SLOTS - 1
    inputs[_ASK] = is_last
    state[_SLOT] = slot + 1

    cue = _EMPTY if is_last else int(state[_FIRST_SLOT + slot + 1])
    _show_cue(cue, state, inputs)


@inline
def _show_cue(cue: int, state: Array, inputs: Array) -> None:
    if cue != _EMPTY:
        show_pattern(int(state[_FIRST_PATTERN + cue]), inputs, _FIRST_BIT)
    elif inputs[_FIRST_BIT] != 0.0:
        for index in range(_FIRST_BIT, len(inputs)):
            inputs[index] = 0.0


def _elimination(settings: CueRewardSettings, inputs: Array, rng: np.random.Generator) -> Moves:
    """Rule out the cues that disagree with an outcome, and answer as most of the others would."""
    lifetimes = len(inputs)
    known_patterns = np.full((lifetimes, _CUES), _EMPTY, float)  # In the order of first sight.
    is_candidate = np.ones((lifetimes, _CUES), bool)
    no_answer = np.zeros((lifetimes, 1))

    while True:
        was_shown = np.zeros_like(is_candidate)
        for _ in range(_SLOTS):
            rows = np.flatnonzero(inputs[:, _FIRST_BIT])
            patterns = read_patterns(inputs[rows, _FIRST_BIT:])

            # A pattern that matches none of those known gets the first free place.
            known = known_patterns[rows]
            fits = (known == patterns[:, np.newaxis]) | (known == _EMPTY)
            cues = fits.argmax(axis=1)
            known_patterns[rows, cues] = patterns
            was_shown[rows, cues] = True
            yield no_answer

        votes_for = (is_candidate & was_shown).sum(axis=1, keepdims=True)
        votes_against = (is_candidate & ~was_shown).sum(axis=1, keepdims=True)
        says_present = votes_for > votes_against
        yield np.where(says_present, 1.0, -1.0)

        was_present = says_present == (inputs[:, [REWARD]] > 0)
        is_candidate &= was_shown == was_present
