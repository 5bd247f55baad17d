"""TD learning: SARSA with a softmax choice."""

from typing import Literal

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import SARSA, UNASKED, Learner, Role, TabularState
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import logistic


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

    def initial_state(self, role: Role, seed: int) -> TabularState:
        values = np.full((len(role.states), 2), self.initial_value)
        return TabularState(SARSA, values, self.learning_rate, self.inverse_temperature)


@inline
def sarsa_chance(learner: TabularState, state: int) -> float:
    """The probability of acting."""
    return logistic(
        learner.inverse_temperature * (learner.table[state, 1] - learner.table[state, 0])
    )


@inline
def sarsa_learn(learner: TabularState, choices: Array, reward: float) -> None:
    """Move each choice's value towards the next one's, and the last one's towards the reward.

    No state comes twice in a game, so this equals updating after each choice.
    """
    target = reward
    for state in range(len(choices) - 1, -1, -1):
        if choices[state] != UNASKED:
            value = learner.table[state, choices[state]]
            learner.table[state, choices[state]] = value + learner.learning_rate * (target - value)
            target = value
