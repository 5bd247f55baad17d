"""TD learning: SARSA with a softmax choice."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.controllers.players.learner import UNASKED, Learner, Role
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import logistic


class SarsaMind(NamedTuple):
    """A TD learner in play."""

    learning_rate: float
    inverse_temperature: float
    values: Array
    """Q, by state and choice."""


class Sarsa(Learner):
    """Learns what each choice is worth in each state, and prefers the better one."""

    name: Literal["td"] = "td"
    """The kind of controller."""
    learning_rate: float = Field(0.004, ge=0, le=1)
    """α."""
    inverse_temperature: float = Field(50.0, ge=0, le=10_000)
    """β of the softmax."""
    initial_value: float = Field(0.0, ge=-100, le=100)
    """Every Q before the first game."""

    def mind(self, role: Role, seed: int) -> SarsaMind:
        values = np.full((len(role.states), 2), self.initial_value)
        return SarsaMind(self.learning_rate, self.inverse_temperature, values)


@inline
def sarsa_chance(mind: SarsaMind, state: int) -> float:
    """The probability of acting."""
    return logistic(mind.inverse_temperature * (mind.values[state, 1] - mind.values[state, 0]))


@inline
def sarsa_learn(mind: SarsaMind, choices: Array, reward: float) -> None:
    """Move each choice's value towards the next one's, and the last one's towards the reward.

    No state comes twice in a game, so this equals updating after each choice.
    """
    target = reward
    for state in range(len(choices) - 1, -1, -1):
        if choices[state] != UNASKED:
            value = mind.values[state, choices[state]]
            mind.values[state, choices[state]] = value + mind.learning_rate * (target - value)
            target = value
