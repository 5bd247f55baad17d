"""The basic reinforcement models of Erev and Roth, RE1 and RE3.

A player holds a propensity q for each choice, and chooses in proportion to it. The paper omits
the parameters that it fitted, so the defaults are ours.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.models.games.players.learner import (
    ACT,
    NO_CHOICE,
    PASS,
    ROTH_EREV,
    Learner,
    Role,
    TabularState,
)
from evoplastic.numerics.compiler import inline


class _RothErev(Learner):
    """What RE1 and RE3 have in common."""

    strength: float = Field(10.0, ge=0.001, le=1_000_000)
    """s, the initial propensities as a multiple of the mean payoff of random play."""

    def initial_state(self, role: Role, seed: int) -> TabularState:
        mean_reward = role.chance_payoff - role.lowest_payoff
        propensities = np.full((len(role.states), 2), self.strength * mean_reward)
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
        state = super().initial_state(role, seed)
        return state._replace(generalization=self.generalization, forgetting=self.forgetting)


@inline
def roth_erev_probability(learner: TabularState, state: int) -> float:
    """Return the probability of acting, which is that choice's share of the propensities."""
    total = learner.table[state, PASS] + learner.table[state, ACT]
    if total > 0.0:
        return float(learner.table[state, ACT] / total)

    # Everything has been forgotten, so the player tosses a coin.
    return 0.5


@inline
def roth_erev_learn(learner: TabularState, choices: Array, reward: float) -> None:
    """Reinforce every choice of a game.

    For the choice that was made, q ← (1 − φ) q + (1 − ε) R. For the other, q ← (1 − φ) q + ε R.
    RE1 is the case φ = ε = 0.
    """
    reinforcement = reward - learner.lowest_payoff

    for state in range(len(choices)):
        if choices[state] == NO_CHOICE:
            continue

        for choice in range(2):
            share = learner.generalization
            if choice == choices[state]:
                share = 1.0 - learner.generalization

            remembered = (1.0 - learner.forgetting) * learner.table[state, choice]
            learner.table[state, choice] = remembered + share * reinforcement
