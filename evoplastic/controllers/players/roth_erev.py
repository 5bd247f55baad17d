"""The basic reinforcement models of Erev and Roth. The paper omits its fitted parameters."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.controllers.players.learner import UNASKED, Learner, Role
from evoplastic.numerics.compiler import inline


class RothErevMind(NamedTuple):
    """A Roth-Erev learner in play."""

    propensities: Array
    """q, by state and choice."""
    lowest_payoff: float
    """Rewards count from here, so that propensities stay positive in a game that can be lost."""
    generalization: float = 0.0
    forgetting: float = 0.0


class _RothErev(Learner):
    strength: float = Field(10.0, ge=0.001, le=1_000_000)
    """s, the initial propensities as a multiple of the mean payoff of random play."""

    def mind(self, role: Role, seed: int) -> RothErevMind:
        initial = self.strength * (role.chance_payoff - role.lowest_payoff)
        return RothErevMind(np.full((len(role.states), 2), initial), role.lowest_payoff)


class RothErevOne(_RothErev):
    """Chooses in proportion to the reward that each choice has brought."""

    name: Literal["re1"] = "re1"
    """The kind of controller."""


class RothErevThree(_RothErev):
    """As RE1, but forgets, and credits some of each reward to the other choice."""

    name: Literal["re3"] = "re3"
    """The kind of controller."""
    generalization: float = Field(0.02, ge=0, le=1)
    """ε, the share of a reward that goes to the choice not made."""
    forgetting: float = Field(0.02, ge=0, le=1)
    """φ, the share of the propensities that each choice erases."""

    def mind(self, role: Role, seed: int) -> RothErevMind:
        basic = super().mind(role, seed)
        return basic._replace(generalization=self.generalization, forgetting=self.forgetting)


@inline
def roth_erev_chance(mind: RothErevMind, state: int) -> float:
    """The probability of acting. With everything forgotten, it is a half."""
    total = mind.propensities[state, 0] + mind.propensities[state, 1]
    return float(mind.propensities[state, 1] / total) if total > 0.0 else 0.5


@inline
def roth_erev_learn(mind: RothErevMind, choices: Array, reward: float) -> None:
    """Reinforce every choice of the game."""
    for state in range(len(choices)):
        if choices[state] != UNASKED:
            for choice in range(2):
                made = choice == choices[state]
                share = 1.0 - mind.generalization if made else mind.generalization
                kept = (1.0 - mind.forgetting) * mind.propensities[state, choice]
                mind.propensities[state, choice] = kept + share * (reward - mind.lowest_payoff)
