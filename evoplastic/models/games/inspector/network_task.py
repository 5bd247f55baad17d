"""The inspector game as a task for a network, which takes one of the seats."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from evoplastic import CompiledWorld, Seeds
from evoplastic.common.tables import Array
from evoplastic.models.games.inspector.rules import InspectorRules, play_trial
from evoplastic.models.games.players.learner import ACT, PASS, TabularState
from evoplastic.models.games.players.player import TABULAR, Player
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.streams import uniform
from evoplastic.tasks.world import SteppedTask

# Positions in the world's state. It begins with a tabular opponent's table, which in this game
# has one number at `PASS` and one at `ACT`.
_TABLE_SIZE = 2
_OPPONENT_CHOICE = 2
_TRIAL = 3

# Positions of the network's inputs.
_BIAS_INPUT = 0
_CHOICE_INPUT = 1
_PAYOFF_INPUT = 2


class NetworkInspectorSettings(InspectorRules):
    """The game, against a TD learner by default."""

    opponent: Literal["fixed", "prl", "td", "pcov", "re1", "re3"] = "td"
    """The player in the other seat."""


class NetworkInspector(CompiledWorld[NetworkInspectorSettings]):
    """The inspector game for a network, whose inputs are only its own last choice and payoff.

    Its output, from −1 to 1, sets its probability of shirking or inspecting, from 0 to 1. Fitness
    is the mean payoff, as in the `inspector` task. A population of neurons does not fit into a
    compiled world's state, so against one the network is stepped from Python.
    """

    settings_type = NetworkInspectorSettings
    inputs = ("bias", "choice", "payoff")
    outputs = ("act",)
    reward_input = "payoff"
    state_size = _TRIAL + 1

    def constants(self) -> Mapping[str, ArrayLike]:
        return {
            "seat": self.settings.own_seat,
            "costs": self.settings.costs,
            "trials": self.settings.trials,
            # A tabular opponent's rule, parameters and initial table.
            **self._example_opponent.tabular._asdict(),
        }

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        if self._example_opponent.kind == TABULAR:
            return super().evaluate(genomes, seeds)
        return SteppedTask.evaluate(self, genomes, seeds)

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[PASS] = settings.table[0, PASS]
        state[ACT] = settings.table[0, ACT]
        inputs[_BIAS_INPUT] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        # The opponent is built on views of the state, so what it learns is kept there.
        table = state[:_TABLE_SIZE].reshape(1, _TABLE_SIZE)
        choices = state[_OPPONENT_CHOICE : _OPPONENT_CHOICE + 1].view(np.int64)
        tabular = TabularState(
            rule=settings.rule,
            table=table,
            learning_rate=settings.learning_rate,
            inverse_temperature=settings.inverse_temperature,
            lowest_payoff=settings.lowest_payoff,
            generalization=settings.generalization,
            forgetting=settings.forgetting,
        )

        # With None for the populations, their code is not compiled.
        opponent = Player(None, None, tabular, TABULAR, stream, choices)  # type: ignore[arg-type]
        return _step_against(opponent, settings, state, stream, outputs, inputs)

    @functools.cached_property
    def _example_opponent(self) -> Player:
        """An opponent from any seed. Neither its kind nor a tabular state depends on the seed."""
        return self.settings.new_opponent(world_seed=0)

    def _step_function(self, seed: int) -> Callable[..., tuple[float, bool]]:
        if self._example_opponent.kind == TABULAR:
            return super()._step_function(seed)

        # A population is kept outside the world's state, in the function that steps the world.
        return functools.partial(_step_against_from_python, self.settings.new_opponent(seed))


@inline
def _step_against(
    opponent: Player, settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
) -> tuple[float, bool]:
    """Play one trial. The other arguments and the result are those of `CompiledWorld.step`."""
    act_probability = (outputs[0] + 1.0) / 2.0
    acts = uniform(stream) < act_probability

    block = int(state[_TRIAL]) // settings.trials
    _, payoff, _ = play_trial(opponent, settings.seat, acts, settings.costs[block])

    inputs[_CHOICE_INPUT] = 1.0 if acts else -1.0
    inputs[_PAYOFF_INPUT] = payoff
    state[_TRIAL] += 1

    # Fitness is the sum of the rewards, which this makes the mean payoff.
    trial_count = settings.trials * len(settings.costs)
    reward = payoff / trial_count
    return reward, state[_TRIAL] == trial_count


_step_against_from_python = kernel(_step_against)
