"""Players that do not learn."""

from typing import Literal

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import FIXED, Learner, Role, TabularState


class FixedThreshold(Learner):
    """Draws cards until its hand reaches a value."""

    name: Literal["fixed"] = "fixed"
    """The kind of controller."""
    stop_at: int = Field(16, ge=11, le=20)
    """The lowest hand on which it draws no more."""

    def initial_state(self, role: Role, seed: int) -> TabularState:
        hands = np.array(role.states)
        draw_probabilities = np.where(hands < self.stop_at, 1.0, 0.0)
        return _fixed_state(draw_probabilities)


class FixedChance(Learner):
    """Acts at random, with a fixed probability."""

    name: Literal["fixed"] = "fixed"
    """The kind of controller."""
    probability: float = Field(0.5, ge=0, le=1)
    """The probability that it shirks as the employee, or inspects as the employer."""

    def initial_state(self, role: Role, seed: int) -> TabularState:
        act_probabilities = np.full(len(role.states), self.probability)
        return _fixed_state(act_probabilities)


def _fixed_state(act_probabilities: Array) -> TabularState:
    """Return the state of a player that acts with the given probability in each state."""
    pass_probabilities = 1 - act_probabilities
    table = np.column_stack([pass_probabilities, act_probabilities])
    return TabularState(FIXED, table)
