"""What a game and a player of it know of each other."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from evoplastic import Controller
from evoplastic.common.tables import Array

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


FIXED, SARSA, ROTH_EREV = range(3)


class TabularState(NamedTuple):
    """A player that holds one number for each state and choice. A rule ignores others' rates."""

    rule: int
    table: Array
    """By state and choice: a fixed player's probabilities, TD's Q, or Roth and Erev's q."""
    learning_rate: float = 0.0
    inverse_temperature: float = 0.0
    lowest_payoff: float = 0.0
    """Roth-Erev's rewards count from here, so that propensities stay positive."""
    generalization: float = 0.0
    forgetting: float = 0.0


class Learner(Controller):
    """The settings of a player."""

    @abstractmethod
    def initial_state(self, role: Role, seed: int) -> Any:
        """All that a new player holds, as a named tuple for kernels."""
