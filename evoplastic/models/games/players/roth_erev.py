"""The basic reinforcement models of Erev and Roth. The paper omits its fitted parameters."""

from typing import Literal

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import ROTH_EREV, UNASKED, Learner, Role, TabularState
from evoplastic.numerics.compiler import inline


class _RothErev(Learner):
    strength: float = Field(10.0, ge=0.001, le=1_000_000)
    """s, the initial propensities as a multiple of the mean payoff of random play."""

    def initial_state(self, role: Role, seed: int) -> TabularState:
        initial = self.strength * (role.chance_payoff - role.lowest_payoff)
        propensities = np.full((len(role.states), 2), initial)
        return TabularState(ROTH_EREV, propensities, lowest_payoff=role.lowest_payoff)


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

    def initial_state(self, role: Role, seed: int) -> TabularState:
        basic = super().initial_state(role, seed)
        return basic._replace(generalization=self.generalization, forgetting=self.forgetting)


@inline
def roth_erev_chance(learner: TabularState, state: int) -> float:
    """The probability of acting. With everything forgotten, it is a half."""
    total = learner.table[state, 0] + learner.table[state, 1]
    return float(learner.table[state, 1] / total) if total > 0.0 else 0.5


@inline
def roth_erev_learn(learner: TabularState, choices: Array, reward: float) -> None:
    """Reinforce every choice of the game."""
    for state in range(len(choices)):
        if choices[state] != UNASKED:
            for choice in range(2):
                made = choice == choices[state]
                share = 1.0 - learner.generalization if made else learner.generalization
                kept = (1.0 - learner.forgetting) * learner.table[state, choice]
                learner.table[state, choice] = kept + share * (reward - learner.lowest_payoff)
