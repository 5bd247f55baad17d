"""A network in one seat of the inspector game."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from evoplastic import CompiledWorld, Seeds
from evoplastic.common.tables import Array
from evoplastic.models.games.inspector.rules import InspectorRules, play_trial
from evoplastic.models.games.players.learner import TabularState
from evoplastic.models.games.players.player import TABULAR, Player
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.streams import uniform
from evoplastic.tasks.world import SteppedTask

# The state: a tabular opponent's two numbers and its last choice, and then the trial.
_CHOICE, _TRIAL = 2, 3


class NetworkInspectorSettings(InspectorRules):
    """The game."""

    opponent: Literal["fixed", "prl", "td", "pcov", "re1", "re3"] = "td"
    """The player in the other seat."""


class NetworkInspector(CompiledWorld[NetworkInspectorSettings]):
    """The inspector game for a network, which senses only its own last choice and payoff.

    Its output, from −1 to 1, sets its probability of shirking or inspecting, from 0 to 1. Fitness
    is the mean payoff, as in the `inspector` task. A population of neurons does not fit into a
    compiled world's state, so against one the network is stepped from Python.
    """

    settings_type = NetworkInspectorSettings
    inputs, outputs = ("bias", "choice", "payoff"), ("act",)
    reward_input = "payoff"
    state_size = _TRIAL + 1

    def constants(self) -> Mapping[str, ArrayLike]:
        game = self.settings
        own: dict[str, Any] = {"seat": game.own_seat, "costs": game.costs, "trials": game.trials}
        return own | self._opponent.tabular._asdict()

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        kind = CompiledWorld if self._opponent.kind == TABULAR else SteppedTask
        return kind.evaluate(self, genomes, seeds)

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[0], state[1] = settings.table[0, 0], settings.table[0, 1]
        inputs[0] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        tabular = TabularState(
            settings.rule,
            state[:_CHOICE].reshape(1, 2),
            settings.learning_rate,
            settings.inverse_temperature,
            settings.lowest_payoff,
            settings.generalization,
            settings.forgetting,
        )
        choices = state[_CHOICE:_TRIAL].view(np.int64)
        opponent = Player(None, None, tabular, TABULAR, stream, choices)
        return _trial(opponent, settings, state, stream, outputs, inputs)

    @functools.cached_property
    def _opponent(self) -> Player:
        return self.settings.new_opponent(0)

    def _stepper(self, seed: int) -> Callable[..., tuple[float, bool]]:
        if self._opponent.kind == TABULAR:
            return super()._stepper(seed)
        return functools.partial(_trial_from_python, self.settings.new_opponent(seed))


@inline
def _trial(
    opponent: Player, game: Any, state: Array, stream: Array, outputs: Array, inputs: Array
) -> tuple[float, bool]:
    acts = uniform(stream) < (outputs[0] + 1.0) / 2.0
    cost = game.costs[int(state[_TRIAL]) // game.trials]
    _, payoff, _ = play_trial(opponent, game.seat, acts, cost)
    inputs[1], inputs[2] = 1.0 if acts else -1.0, payoff
    state[_TRIAL] += 1
    lifetime = game.trials * len(game.costs)
    return payoff / lifetime, state[_TRIAL] == lifetime


_trial_from_python = kernel(_trial)
