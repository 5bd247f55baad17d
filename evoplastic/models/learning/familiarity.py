"""Continual familiarity detection, as in Tyulmankov et al. (2022)."""

import collections
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from evoplastic import Settings, uniform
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

_MAX_INTERVAL = 200
_REPEAT_PROBABILITY = 0.5

# Positions in the state. The last `interval` patterns lie in a ring.
_IS_REPEAT = OWN_STATE
_RING_POSITION = OWN_STATE + 1
_FIRST_IN_RING = OWN_STATE + 2
_NOT_REPEATABLE = -1

# From this position on, the inputs show the pattern.
_FIRST_BIT = 2

# A lifetime's score is a mean over many trials, so this many give a rival's closely enough.
_MAX_RIVAL_LIFETIMES = 2000


class FamiliaritySettings(Settings):
    """A stream of random patterns, of which some come back once."""

    interval: int = Field(10, ge=1, le=_MAX_INTERVAL)
    """The repeat interval R: half of the new patterns are shown again this many trials later."""
    bits: int = Field(25, ge=1, le=MAX_BITS)
    """The inputs that show a pattern, each ±1."""
    trials: int = Field(500, ge=2, le=100_000)
    """Patterns in a lifetime."""

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if self.interval >= self.trials:
            raise ValueError(
                f"interval ({self.interval}) must be less than trials ({self.trials}), "
                "or no pattern is ever repeated."
            )
        return self


class Familiarity(LearningWorld[FamiliaritySettings]):
    """Say of each pattern in a stream whether it has been seen before.

    A positive output says that it has. The score is the percentage of right answers.
    """

    settings_type = FamiliaritySettings
    state_size = _FIRST_IN_RING + _MAX_INTERVAL

    @classmethod
    def ports(cls, settings: FamiliaritySettings) -> tuple[Ports, Ports]:
        return ["bias", "reward", *numbered_names("bit", settings.bits)], ("seen",)

    def constants(self) -> Mapping[str, ArrayLike]:
        return {**super().constants(), "trial_weight": 100 / self.settings.trials}

    def rival_policies(self) -> dict[str, Policy]:
        return {"always new": _always_new, "perfect memory": _perfect_memory}

    def _affordable_rival_lifetimes(self, steps: int) -> int:
        return min(super()._affordable_rival_lifetimes(steps), _MAX_RIVAL_LIFETIMES)

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        for position in range(settings.interval):
            state[_FIRST_IN_RING + position] = _NOT_REPEATABLE

        inputs[BIAS] = 1.0
        _show_next_pattern(settings, state, stream, inputs)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        state[CHOICE] = outputs[0] > 0
        state[BEST] = state[_IS_REPEAT]
        inputs[REWARD] = state[CHOICE] == state[BEST]

        state[TRIAL] += 1
        _show_next_pattern(settings, state, stream, inputs)
        return inputs[REWARD] * settings.trial_weight, state[TRIAL] == settings.trials


@inline
def _show_next_pattern(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
    """Show a new pattern, or the one from `interval` trials ago if that was new then."""
    position = int(state[_RING_POSITION])
    old_pattern = int(state[_FIRST_IN_RING + position])
    new_pattern = draw_pattern(stream, settings.bits)

    # Both numbers are drawn in any case, which spares a branch that cannot be predicted.
    is_repeat = (uniform(stream) < _REPEAT_PROBABILITY) & (old_pattern != _NOT_REPEATABLE)
    show_pattern(old_pattern if is_repeat else new_pattern, inputs, _FIRST_BIT)
    state[_IS_REPEAT] = is_repeat

    state[_FIRST_IN_RING + position] = _NOT_REPEATABLE if is_repeat else new_pattern
    state[_RING_POSITION] = position + 1 if position + 1 < settings.interval else 0


def _always_new(settings: FamiliaritySettings, inputs: Array, rng: np.random.Generator) -> Moves:
    """The best that can be done without memory, since only a third of the patterns are repeats."""
    while True:
        yield np.full((len(inputs), 1), -1.0)


def _perfect_memory(
    settings: FamiliaritySettings, inputs: Array, rng: np.random.Generator
) -> Moves:
    """Compare each pattern with the one from `interval` trials ago."""
    nothing = np.full(len(inputs), _NOT_REPEATABLE)
    recent = collections.deque([nothing] * settings.interval)

    while True:
        patterns = read_patterns(inputs[:, _FIRST_BIT:])
        recent.append(patterns)
        is_seen = patterns == recent.popleft()
        yield np.where(is_seen, 1.0, -1.0)[:, np.newaxis]
