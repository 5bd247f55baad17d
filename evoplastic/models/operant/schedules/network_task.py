"""The task `network-schedules`: a network on the concurrent schedules of the operant chamber."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from evoplastic import CompiledWorld, Lifetime, Seeds, Settings
from evoplastic.common.tables import Array
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS
from evoplastic.models.operant.schedules.chamber import (
    NO_ALTERNATIVE,
    STATE_SIZE,
    Chamber,
    begin,
    is_over,
    respond,
)
from evoplastic.models.operant.schedules.settings import Notation, ScheduleSettings
from evoplastic.numerics.compiler import inline, inline_checked
from evoplastic.numerics.streams import below

# Positions in the inputs.
_BIAS_INPUT = 0
_LEFT_INPUT = 1
_RIGHT_INPUT = 2
_REINFORCER_INPUT = 3

# Positions in the state, which starts with that of the chamber.
_SCHEDULE = STATE_SIZE  # The number of the current schedule.
_MIRRORED = STATE_SIZE + 1  # 1 if left and right are exchanged in this lifetime, and else 0.

# The chamber's alternatives.
_LEFT = 1
_RIGHT = 2

# The range of the output, −1 to 1, is divided into thirds: left, no response, and right.
_THRESHOLD = 1 / 3

_DEFAULT_SCHEDULES = 2 * [
    ["RI 10", "RI 60"],
    ["RR 60", "RR 10"],
    ["RR 10", "RR 60"],
    ["RI 60", "RI 10"],
]


class Concurrent(Settings):
    """One concurrent schedule."""

    alternatives: list[Notation] = Field(min_length=2, max_length=2)
    """The left and the right schedule, such as `["RI 20", "RI 120"]`."""


class NetworkScheduleSettings(Settings):
    """The schedules of one lifetime. In half of all lifetimes, left and right are exchanged."""

    schedules: list[Concurrent] = Field(
        default_factory=lambda: [Concurrent(alternatives=pair) for pair in _DEFAULT_SCHEDULES],
        min_length=1,
        max_length=100,
    )
    """The schedules in order, with no signal between them. The kinds are RI, RR, FI, FR and EXT."""
    ticks: int = Field(500, ge=1, le=100_000)
    """Length of each schedule. A tick is one update of the network."""
    changeover_delay: int = Field(2, ge=0, le=100_000)
    """Ticks, counting a changeover itself, in which no reinforcer is delivered."""


class NetworkSchedules(CompiledWorld[NetworkScheduleSettings]):
    """Earn reinforcers on concurrent schedules whose richer side changes."""

    settings_type = NetworkScheduleSettings
    inputs = ("bias", "left", "right", "reinforcer")
    outputs = ("choice",)
    reward_input = "reinforcer"
    state_size = STATE_SIZE + 2

    def constants(self) -> dict[str, ArrayLike]:
        """The fields of a `Chamber`, with `contingencies` as [mirrored, schedule, ...]."""
        pairs = [schedule.alternatives for schedule in self.settings.schedules]
        mirrored_pairs = [pair[::-1] for pair in pairs]

        # The task `schedules` builds the chambers, so that networks and organisms get equal rules.
        schedules = [{"alternatives": pair} for pair in pairs + mirrored_pairs]
        settings = ScheduleSettings.parse(self.settings.table() | {"schedules": schedules})
        chambers = [settings.chamber(arrangement) for arrangement in settings.arrangements()]

        # The chambers differ in their contingencies alone.
        contingencies = np.array([chamber.contingencies for chamber in chambers])
        by_mirroring = np.array(np.split(contingencies, 2))
        return chambers[0]._asdict() | {"contingencies": by_mirroring}

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        """One lifetime, with a table of each tick's schedules, response and outcome."""
        lifetime = super().record(genome, seeds)
        steps = lifetime.tables["steps"]

        pairs = np.array([schedule.alternatives for schedule in self.settings.schedules])
        if self.first_state(int(seeds.world[0]))[_MIRRORED]:
            pairs = pairs[:, ::-1]
        schedule_of_tick = steps["step"] // self.settings.ticks

        output = steps["output_choice"]
        choice = np.select([output < -_THRESHOLD, output > _THRESHOLD], ["left", "right"], "")

        ticks = {
            "tick": steps["step"],
            "left": pairs[schedule_of_tick, 0],
            "right": pairs[schedule_of_tick, 1],
            "choice": choice,
            "reinforced": steps["reward"] > 0,
        }
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"ticks": ticks})

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[_MIRRORED] = below(stream, 2)
        begin(_current_chamber(settings, state), state, stream)
        inputs[_BIAS_INPUT] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        chamber = _current_chamber(settings, state)
        alternative = _chosen_alternative(outputs[0])
        reinforced, _ = respond(chamber, state, stream, alternative)

        inputs[_LEFT_INPUT] = alternative == _LEFT
        inputs[_RIGHT_INPUT] = alternative == _RIGHT
        inputs[_REINFORCER_INPUT] = reinforced

        schedules = settings.contingencies.shape[1]
        if is_over(chamber, state):
            state[_SCHEDULE] += 1.0
            if state[_SCHEDULE] < schedules:
                begin(_current_chamber(settings, state), state, stream)

        # Rewards add up to the lifetime's reinforcers in 500 ticks, as an organism's fitness does.
        lifetime_ticks = schedules * chamber.ticks
        reward = RATE_TICKS / lifetime_ticks if reinforced else 0.0
        return reward, state[_SCHEDULE] == schedules


@inline
def _chosen_alternative(output: float) -> int:
    """The alternative on which the network responds."""
    if output < -_THRESHOLD:
        return _LEFT
    if output > _THRESHOLD:
        return _RIGHT
    return NO_ALTERNATIVE


@inline_checked  # It returns an array, which an `inline` function cannot.
def _current_chamber(settings: Any, state: Array) -> Chamber:
    """The rules of the schedule that is in force."""
    contingencies = settings.contingencies[int(state[_MIRRORED]), int(state[_SCHEDULE])]
    return Chamber(
        contingencies,
        settings.changeover_delay,
        settings.first_share,
        settings.ticks,
        settings.reinforcer_limit,
        settings.extinction_ticks,
    )
