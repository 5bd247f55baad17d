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
        return _fixed(np.where(np.array(role.states) < self.stop_at, 1.0, 0.0))


class FixedChance(Learner):
    """Acts at random, with a fixed probability."""

    name: Literal["fixed"] = "fixed"
    """The kind of controller."""
    probability: float = Field(0.5, ge=0, le=1)
    """The chance that it shirks as the employee, or inspects as the employer."""

    def initial_state(self, role: Role, seed: int) -> TabularState:
        return _fixed(np.full(len(role.states), self.probability))


def _fixed(chances: Array) -> TabularState:
    return TabularState(FIXED, np.column_stack([1 - chances, chances]))
