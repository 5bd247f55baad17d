"""A modulatory network that chooses between blue and yellow flowers."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from evoplastic.common.tables import Array, select_rows
from evoplastic.genomes.bee_genes import BLUE, YELLOW
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.foraging.nectar import (
    Nectar,
    NectarSettings,
    plan_lifetime,
    sip,
    visits_table,
)
from evoplastic.tasks.task import Lifetime
from evoplastic.tasks.worlds.compiled import CompiledWorld

_SWAPPED, _SWITCH, _UPDATES = range(3)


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
    state_size = _UPDATES + 1

    def constants(self) -> Mapping[str, ArrayLike]:
        return {**self.settings.nectar()._asdict(), "updates": self.settings.updates}

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        lifetime, state = super().record(genome, seeds), self.first_state(int(seeds.world[0]))
        trial = np.arange(self.settings.trials)
        steps = select_rows(lifetime.tables["steps"], (trial + 1) * self.settings.updates - 1)
        colour = np.where(steps["output_choice"] > 0, YELLOW, BLUE)
        swapped = (state[_SWAPPED] != 0) != (trial >= state[_SWITCH])
        drunk = np.where(colour == swapped, *self.settings.nectar().volumes) * (steps["reward"] > 0)
        visits = visits_table(trial, colour, swapped, drunk)
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"visits": visits})

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[_SWAPPED], state[_SWITCH] = plan_lifetime(_nectar(settings), stream)
        inputs[0] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        trial, update = divmod(int(state[_UPDATES]), settings.updates)
        state[_UPDATES] += 1
        if update < settings.updates - 1:
            return 0.0, False
        colour = YELLOW if outputs[0] > 0 else BLUE
        swapped = (state[_SWAPPED] != 0) != (trial >= state[_SWITCH])
        drunk = sip(_nectar(settings), colour, swapped, stream)
        inputs[1], inputs[2], inputs[3] = colour == BLUE, colour == YELLOW, drunk
        return drunk / settings.trials, trial == settings.trials - 1


TASK = NetworkFlowers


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
