"""A modulatory network on the concurrent schedules that the ETBD meets."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from evoplastic.common.settings import Settings
from evoplastic.common.tables import Array
from evoplastic.numerics.matching_law import RATE_TICKS
from evoplastic.numerics.seeds import Seeds
from evoplastic.numerics.streams import below
from evoplastic.tasks.schedules.chamber import (
    INDEPENDENT,
    STATE_SIZE,
    Chamber,
    Contingency,
    begin,
    new_chamber,
    respond,
)
from evoplastic.tasks.schedules.settings import Notation
from evoplastic.tasks.task import Lifetime
from evoplastic.tasks.worlds.compiled import CompiledWorld

_BIAS, _LEFT, _RIGHT, _REINFORCER = range(4)
_ELAPSED, _MIRRORED = STATE_SIZE, STATE_SIZE + 1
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
    state_size = STATE_SIZE + 2

    def constants(self) -> dict[str, ArrayLike]:
        settings = self.settings
        pairs = [list(map(Contingency.parse, s.alternatives)) for s in settings.schedules]
        rules = [[new_chamber(p[::way], 0).contingencies for p in pairs] for way in (1, -1)]
        return {
            "contingencies": np.array(rules),
            "ticks": settings.ticks,
            "lifetime": settings.ticks * len(pairs),
            "changeover_delay": settings.changeover_delay,
        }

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
            "choice": np.select([output < -_THRESHOLD, output > _THRESHOLD], ["left", "right"], ""),
            "reinforced": steps["reward"] > 0,
        }
        return dataclasses.replace(lifetime, tables=lifetime.tables | {"ticks": ticks})

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[_MIRRORED] = below(stream, 2)
        inputs[_BIAS] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        schedule = int(state[_ELAPSED] / settings.ticks)
        rules = settings.contingencies[int(state[_MIRRORED]), schedule]
        chamber = Chamber(rules, settings.changeover_delay, INDEPENDENT)
        if state[_ELAPSED] == schedule * settings.ticks:
            begin(chamber, state, stream)
        left, right = outputs[0] < -_THRESHOLD, outputs[0] > _THRESHOLD
        reinforced, _ = respond(chamber, state, stream, left + 2 * right)
        inputs[_LEFT], inputs[_RIGHT], inputs[_REINFORCER] = left, right, reinforced
        state[_ELAPSED] += 1.0
        return reinforced * RATE_TICKS / settings.lifetime, state[_ELAPSED] == settings.lifetime


TASK = NetworkSchedules
