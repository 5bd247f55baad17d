"""The task `network-flowers`: any network chooses between blue and yellow flowers."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike
from pydantic import Field

from evoplastic import CompiledWorld, Lifetime, Seeds
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import BLUE, YELLOW
from evoplastic.models.bees.worlds.nectar import KIND_A, KIND_B, Nectar, NectarSettings
from evoplastic.models.bees.worlds.patch import PATCH_SIZE, patch_table, reset_patch, visit_flower
from evoplastic.numerics.compiler import inline

_INPUTS = ("bias", "blue", "yellow", "nectar")
_BIAS_INPUT, _BLUE_INPUT, _YELLOW_INPUT, _NECTAR_INPUT = range(len(_INPUTS))

# The world's state is the patch's, followed by the number of network updates so far.
_UPDATE_COUNT = PATCH_SIZE

_VISITS_PER_TRIAL = 1


class NetworkFlowersSettings(NectarSettings):
    """The nectar. A trial is one visit."""

    updates: int = Field(2, ge=1, le=100)
    """Network updates for each visit. The choice is read at the last."""


class NetworkFlowers(CompiledWorld[NetworkFlowersSettings]):
    """Flower choice for a network whose inputs are its last flower's colour and nectar.

    A positive output chooses yellow. Fitness is the mean nectar of a visit, as in `flower-choice`.
    """

    settings_type = NetworkFlowersSettings
    inputs = _INPUTS
    outputs = ("choice",)
    reward_input = "nectar"
    state_size = PATCH_SIZE + 1

    def constants(self) -> Mapping[str, ArrayLike]:
        return {**self.settings.nectar()._asdict(), "updates": self.settings.updates}

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        lifetime = super().record(genome, seeds)
        states = self.recorded_states(lifetime, int(seeds.world[0]))

        # There is a state for each update, and only a trial's last update visits a flower.
        updates = self.settings.updates
        visits = patch_table(states[updates - 1 :: updates], _VISITS_PER_TRIAL)
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"visits": visits})

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        reset_patch(_as_nectar(settings), state, stream)
        inputs[_BIAS_INPUT] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        state[_UPDATE_COUNT] += 1
        if int(state[_UPDATE_COUNT]) % settings.updates != 0:
            return 0.0, False

        colour = YELLOW if outputs[0] > 0 else BLUE
        nectar = _as_nectar(settings)
        volume, is_over = visit_flower(nectar, _VISITS_PER_TRIAL, state, colour, stream)

        inputs[_BLUE_INPUT] = colour == BLUE
        inputs[_YELLOW_INPUT] = colour == YELLOW
        inputs[_NECTAR_INPUT] = volume

        # Fitness is the sum of the rewards, and should be the mean nectar.
        return volume / settings.trials, is_over


@inline
def _as_nectar(settings: Any) -> Nectar:
    """Rebuild the `Nectar` from the NumPy record in which compiled code gets the `constants`."""
    return Nectar(
        (settings.volumes[KIND_A], settings.volumes[KIND_B]),
        (settings.probabilities[KIND_A], settings.probabilities[KIND_B]),
        settings.shuffle_colours,
        settings.trials,
        settings.earliest_switch,
        settings.latest_switch,
    )
