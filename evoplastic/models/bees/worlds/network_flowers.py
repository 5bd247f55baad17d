"""A network that chooses between blue and yellow flowers."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike
from pydantic import Field

from evoplastic import CompiledWorld, Lifetime, Seeds
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import BLUE, YELLOW
from evoplastic.models.bees.worlds.nectar import Nectar, NectarSettings
from evoplastic.models.bees.worlds.patch import PATCH_SIZE, open_patch, patch_table, visit
from evoplastic.numerics.compiler import inline

_UPDATES = PATCH_SIZE


class NetworkFlowersSettings(NectarSettings):
    """The nectar. A trial is one visit."""

    updates: int = Field(2, ge=1, le=100)
    """Network updates for each visit. The choice is read at the last."""


class NetworkFlowers(CompiledWorld[NetworkFlowersSettings]):
    """Flower choice for a network that senses its last flower's colour and nectar.

    A positive output chooses yellow. Fitness is the mean nectar of a visit, as in `flower-choice`.
    """

    settings_type = NetworkFlowersSettings
    inputs, outputs = ("bias", "blue", "yellow", "nectar"), ("choice",)
    reward_input = "nectar"
    state_size = _UPDATES + 1

    def constants(self) -> Mapping[str, ArrayLike]:
        return {**self.settings.nectar()._asdict(), "updates": self.settings.updates}

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        lifetime, updates = super().record(genome, seeds), self.settings.updates
        states = self.recorded_states(lifetime, int(seeds.world[0]))
        visits = patch_table(states[updates - 1 :: updates], 1)
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"visits": visits})

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        open_patch(_nectar(settings), state, stream)
        inputs[0] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        state[_UPDATES] += 1
        if int(state[_UPDATES]) % settings.updates:
            return 0.0, False
        colour = YELLOW if outputs[0] > 0 else BLUE
        drunk, over = visit(_nectar(settings), 1, state, colour, stream)
        inputs[1], inputs[2], inputs[3] = colour == BLUE, colour == YELLOW, drunk
        return drunk / settings.trials, over


@inline
def _nectar(settings: Any) -> Nectar:
    return Nectar(
        (settings.volumes[0], settings.volumes[1]),
        (settings.probabilities[0], settings.probabilities[1]),
        settings.shuffle_colours,
        settings.trials,
        settings.earliest_switch,
        settings.latest_switch,
    )
