"""A modulatory network in one seat of the inspector game."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.common.tables import Array
from evoplastic.controllers.players.roth_erev import (
    RothErevMind,
    roth_erev_chance,
    roth_erev_learn,
)
from evoplastic.controllers.players.temporal_difference import (
    SarsaMind,
    sarsa_chance,
    sarsa_learn,
)
from evoplastic.numerics.streams import uniform
from evoplastic.tasks.inspector.rules import InspectorRules, payoffs
from evoplastic.tasks.worlds.compiled import CompiledWorld

# The state: the opponent's values or propensities of its two choices, its last choice, the trial.
_CHOICE, _TRIAL = 2, 3
_FIXED, _SARSA, _ROTH_EREV = range(3)


class NetworkInspectorSettings(InspectorRules):
    """The game, against a player that is small enough to live in a compiled world."""

    opponent: Literal["td", "re1", "re3", "fixed"] = "td"
    """The player in the other seat."""


class NetworkInspector(CompiledWorld[NetworkInspectorSettings]):
    """The inspector game for a network, which senses only its own last choice and payoff.

    Its output, from −1 to 1, sets its probability of shirking or inspecting, from 0 to 1. Fitness
    is the mean payoff, as in the `inspector` task.
    """

    settings_type = NetworkInspectorSettings
    inputs, outputs = ("bias", "choice", "payoff"), ("act",)
    state_size = _TRIAL + 1

    def constants(self) -> Mapping[str, ArrayLike]:
        settings = self.settings
        mind = settings.opponent_learner().mind(settings.role(1 - settings.own_seat), 0)
        if isinstance(mind, SarsaMind):
            kind, table = _SARSA, mind.values[0]
            rates = [mind.learning_rate, mind.inverse_temperature, 0.0]
        elif isinstance(mind, RothErevMind):
            kind, table = _ROTH_EREV, mind.propensities[0]
            rates = [mind.lowest_payoff, mind.generalization, mind.forgetting]
        else:
            kind, table, rates = _FIXED, np.zeros(2), [mind.chances[0], 0.0, 0.0]
        game = {"seat": settings.own_seat, "costs": settings.costs, "trials": settings.trials}
        return {**game, "kind": kind, "table": table, "rates": rates}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[0], state[1] = settings.table[0], settings.table[1]
        inputs[0] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        table, rates = state[:_CHOICE].reshape(1, 2), settings.rates
        sarsa = SarsaMind(rates[0], rates[1], table)
        roth_erev = RothErevMind(table, rates[0], rates[1], rates[2])
        if settings.kind == _SARSA:
            chance = sarsa_chance(sarsa, 0)
        elif settings.kind == _ROTH_EREV:
            chance = roth_erev_chance(roth_erev, 0)
        else:
            chance = rates[0]
        own, other = uniform(stream) < (outputs[0] + 1.0) / 2.0, uniform(stream) < chance
        shirks, inspects = (own, other) if settings.seat == 0 else (other, own)
        earned = payoffs(shirks, inspects, settings.costs[int(state[_TRIAL]) // settings.trials])

        choices = state[_CHOICE:_TRIAL].view(np.int64)
        choices[0] = other
        if settings.kind == _SARSA:
            sarsa_learn(sarsa, choices, earned[1 - settings.seat])
        elif settings.kind == _ROTH_EREV:
            roth_erev_learn(roth_erev, choices, earned[1 - settings.seat])

        inputs[1], inputs[2] = 1.0 if own else -1.0, earned[settings.seat]
        state[_TRIAL] += 1
        lifetime = settings.trials * len(settings.costs)
        return earned[settings.seat] / lifetime, state[_TRIAL] == lifetime


TASK = NetworkInspector
