"""Players that do not learn."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.controllers.players.learner import Learner, Role


class FixedMind(NamedTuple):
    """A fixed strategy."""

    chances: Array
    """The probability of acting in each state."""


class FixedThreshold(Learner):
    """Draws cards until its hand reaches a value."""

    name: Literal["fixed"] = "fixed"
    """The kind of controller."""
    stop_at: int = Field(16, ge=11, le=20)
    """The lowest hand on which it draws no more."""

    def mind(self, role: Role, seed: int) -> FixedMind:
        return FixedMind(np.where(np.array(role.states) < self.stop_at, 1.0, 0.0))


class FixedChance(Learner):
    """Acts at random, with a fixed probability."""

    name: Literal["fixed"] = "fixed"
    """The kind of controller."""
    probability: float = Field(0.5, ge=0, le=1)
    """The chance that it shirks as the employee, or inspects as the employer."""

    def mind(self, role: Role, seed: int) -> FixedMind:
        return FixedMind(np.full(len(role.states), self.probability))
