"""Any network in `flower-choice`, and `network-flowers`, its preset with one visit a trial."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, Self, TypeVar

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from evoplastic import CompiledWorld, Lifetime, Seeds
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import BLUE, YELLOW
from evoplastic.models.bees.worlds.nectar import (
    KIND_A,
    KIND_B,
    MAX_LIFETIME_STEPS,
    Nectar,
    NectarSettings,
)
from evoplastic.models.bees.worlds.patch import (
    PATCH_SIZE,
    FlowerChoiceSettings,
    numbered_patch_table,
    patch_table,
    reset_patch,
    visit_flower,
)
from evoplastic.numerics.compiler import inline

_INPUTS = ("bias", "blue", "yellow", "nectar")
_BIAS_INPUT, _BLUE_INPUT, _YELLOW_INPUT, _NECTAR_INPUT = range(len(_INPUTS))

# The world's state is the patch's, followed by the numbers of network updates and of trials so far.
_UPDATE_COUNT = PATCH_SIZE
_TRIAL_COUNT = PATCH_SIZE + 1


class NetworkFlowersSettings(NectarSettings):
    """The nectar. A trial is one visit."""

    updates: int = Field(2, ge=1, le=100)
    """Network updates for each visit. The choice is read at the last."""


class NetworkFlowerChoiceSettings(FlowerChoiceSettings, NetworkFlowersSettings):
    """The nectar, the foraging trials, and how often a network is updated."""

    @model_validator(mode="after")
    def _check_update_count(self) -> Self:
        if self.trials * self.visits * self.updates > MAX_LIFETIME_STEPS:
            raise ValueError(
                f"trials ({self.trials}) times visits ({self.visits}) times updates "
                f"({self.updates}) must be at most {MAX_LIFETIME_STEPS}."
            )
        return self


_PatchSettings = TypeVar("_PatchSettings", bound=NetworkFlowersSettings)


class _NetworkPatch(CompiledWorld[_PatchSettings]):
    """Flower choice for a network whose inputs are its last flower's colour and nectar.

    A positive output chooses yellow. Fitness is the mean nectar of a visit.
    """

    inputs = _INPUTS
    outputs = ("choice",)
    reward_input = "nectar"
    state_size = PATCH_SIZE + 2

    def constants(self) -> Mapping[str, ArrayLike]:
        _, visits = self.settings.trial_length()
        return {
            **self.settings.nectar()._asdict(),
            "updates": self.settings.updates,
            "visits": visits,
            "forget": self._reset_interval() > 0,
        }

    def _states_after_visits(self, lifetime: Lifetime, seeds: Seeds) -> Array:
        """Return the state after each visit of a recorded lifetime, as [visit, position]."""
        states = self.recorded_states(lifetime, int(seeds.world[0]))

        # There is a state for each update, and only a visit's last update picks a flower.
        updates = self.settings.updates
        return states[updates - 1 :: updates]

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
        volume, is_over = visit_flower(nectar, settings.visits, state, colour, stream)

        ends_trial = int(state[_UPDATE_COUNT]) % (settings.updates * settings.visits) == 0
        if ends_trial:
            state[_TRIAL_COUNT] += 1

        # A network that forgets starts each trial as it did the first, with no last flower.
        remembers = not (ends_trial and settings.forget)
        inputs[_BLUE_INPUT] = remembers and colour == BLUE
        inputs[_YELLOW_INPUT] = remembers and colour == YELLOW
        inputs[_NECTAR_INPUT] = volume if remembers else 0.0

        # Fitness is the sum of the rewards, and should be the mean nectar.
        return volume / (settings.trials * settings.visits), is_over


class NetworkFlowerChoice(_NetworkPatch[NetworkFlowerChoiceSettings]):
    """Choose between blue and yellow flowers, visit after visit, with no flight."""

    settings_type = NetworkFlowerChoiceSettings
    marked: ClassVar[Mapping[str, int]] = {"trial": _TRIAL_COUNT}

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        lifetime = super().record(genome, seeds)
        states = self._states_after_visits(lifetime, seeds)

        # A row for each update is too much to join for all lifetimes, so those are a trace.
        tables = {"visits": numbered_patch_table(states, self.settings.visits)}
        traces = lifetime.traces | {"steps": lifetime.tables["steps"]}
        return Lifetime(lifetime.fitness, tables, traces)

    def _reset_interval(self) -> int:
        if self.settings.forget:
            return self.settings.visits * self.settings.updates
        return 0


class NetworkFlowers(_NetworkPatch[NetworkFlowersSettings]):
    """Flower choice for a network whose inputs are its last flower's colour and nectar.

    It is `flower-choice` with one visit a trial, in which nothing is forgotten.
    """

    settings_type = NetworkFlowersSettings

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        lifetime = super().record(genome, seeds)
        visits = patch_table(self._states_after_visits(lifetime, seeds), visits_per_trial=1)
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"visits": visits})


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
