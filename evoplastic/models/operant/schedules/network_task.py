"""A network on the concurrent schedules that the ETBD meets."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from evoplastic import CompiledWorld, Lifetime, Seeds, Settings
from evoplastic.common.tables import Array
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS
from evoplastic.models.operant.schedules.chamber import STATE_SIZE, Chamber, begin, is_over, respond
from evoplastic.models.operant.schedules.settings import Notation, ScheduleSettings
from evoplastic.numerics.compiler import foreign, inline
from evoplastic.numerics.streams import below

_BIAS, _LEFT, _RIGHT, _REINFORCER = range(4)
_SCHEDULE, _MIRRORED = STATE_SIZE, STATE_SIZE + 1
_THRESHOLD = 1 / 3
_USUAL = [["RI 10", "RI 60"], ["RR 60", "RR 10"], ["RR 10", "RR 60"], ["RI 60", "RI 10"]] * 2


class Concurrent(Settings):
    """One concurrent schedule."""

    alternatives: list[Notation] = Field(min_length=2, max_length=2)
    """The left and the right schedule, such as `["RI 20", "RI 120"]`."""


class NetworkScheduleSettings(Settings):
    """The schedules of one lifetime. In half of all lifetimes, left and right are exchanged."""

    schedules: list[Concurrent] = Field(
        default_factory=lambda: [Concurrent(alternatives=pair) for pair in _USUAL],
        min_length=1,
        max_length=100,
    )
    """In order, with no signal between them. The kinds are RI, RR, FI, FR and EXT."""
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
        """The chambers of the task `schedules`, as they are and then mirrored."""
        sides = [s.alternatives[::way] for way in (1, -1) for s in self.settings.schedules]
        both = ScheduleSettings.parse(
            self.settings.table() | {"schedules": [{"alternatives": pair} for pair in sides]}
        )
        chambers = list(map(both.chamber, both.arrangements()))
        rules = np.array([chamber.contingencies for chamber in chambers])
        return chambers[0]._asdict() | {"contingencies": np.array(np.split(rules, 2))}

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        lifetime, state = super().record(genome, seeds), self.first_state(int(seeds.world[0]))
        steps = lifetime.tables["steps"]
        schedule, output = steps["step"] // self.settings.ticks, steps["output_choice"]
        pairs = np.array([each.alternatives for each in self.settings.schedules])
        left, right = pairs[schedule, :: -1 if state[_MIRRORED] else 1].T
        ticks = {
            "tick": steps["step"],
            "left": left,
            "right": right,
            "choice": np.array(["", "left", "right"])[_response(output)],
            "reinforced": steps["reward"] > 0,
        }
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"ticks": ticks})

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[_MIRRORED] = below(stream, 2)
        begin(_chamber(settings, state), state, stream)
        inputs[_BIAS] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        chamber, response = _chamber(settings, state), _response(outputs[0])
        reinforced, _ = respond(chamber, state, stream, response)
        inputs[_LEFT], inputs[_RIGHT], inputs[_REINFORCER] = (
            response == 1,
            response == 2,
            reinforced,
        )
        schedules = settings.contingencies.shape[1]
        if is_over(chamber, state):
            state[_SCHEDULE] += 1.0
            if state[_SCHEDULE] < schedules:
                begin(_chamber(settings, state), state, stream)
        return reinforced * RATE_TICKS / (schedules * chamber.ticks), state[_SCHEDULE] == schedules


@inline
def _response(output: Any) -> Any:
    """The alternative that an output, or each of an array, responds on: 1, 2, or 0 for neither."""
    return (output < -_THRESHOLD) + 2 * (output > _THRESHOLD)


@foreign
def _chamber(settings: Any, state: Array) -> Chamber:
    rules = settings.contingencies[int(state[_MIRRORED]), int(state[_SCHEDULE])]
    return Chamber(
        rules,
        settings.changeover_delay,
        settings.first_share,
        settings.ticks,
        settings.reinforcer_limit,
        settings.extinction_ticks,
    )
