"""What a game and a player of it know of each other."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from evoplastic.controllers.controller import Controller

UNASKED = -1
"""The choice in a state that a game did not reach. Otherwise it is 1 to act, and 0 not to."""


@dataclass(frozen=True)
class Role:
    """One seat of a game, in each of whose states a player either acts or does not."""

    states: tuple[int, ...]
    """A game passes through some of these, in this order, and through none twice."""
    lowest_payoff: float
    """The least that one game can pay."""
    chance_payoff: float
    """The mean payoff when both players toss coins."""


class Learner(Controller):
    """The settings of a player."""

    @abstractmethod
    def mind(self, role: Role, seed: int) -> Any:
        """All that a new player holds, as a named tuple for kernels."""
