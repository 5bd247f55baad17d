"""The task `network-schedules`: a preset of `schedules` for networks, with no reset."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from evoplastic import Lifetime, Seeds, Settings
from evoplastic.common.tables import Array
from evoplastic.models.operant.schedules.settings import Notation, ScheduleSettings
from evoplastic.models.operant.schedules.world import (
    SCHEDULE,
    THRESHOLD,
    ChamberWorld,
    start_schedules,
    world_constants,
)
from evoplastic.numerics.streams import below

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


class NetworkSchedules(ChamberWorld[NetworkScheduleSettings]):
    """Earn reinforcers on concurrent schedules whose richer side changes."""

    settings_type = NetworkScheduleSettings

    def constants(self) -> dict[str, ArrayLike]:
        """The schedules as they are written, followed by their mirror images."""
        pairs = [schedule.alternatives for schedule in self.settings.schedules]
        mirrored_pairs = [pair[::-1] for pair in pairs]

        schedules = [{"alternatives": pair} for pair in pairs + mirrored_pairs]
        settings = ScheduleSettings.parse(self.settings.table() | {"schedules": schedules})
        lifetime_ticks = len(pairs) * self.settings.ticks
        return world_constants(settings, settings.arrangements(), lifetime_ticks)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        """One lifetime, with a table of each tick's schedules, response and outcome."""
        lifetime = super().record(genome, seeds)
        steps = lifetime.tables["steps"]

        pairs = np.array([schedule.alternatives for schedule in self.settings.schedules])
        if self.first_state(int(seeds.world[0]))[SCHEDULE] > 0:
            pairs = pairs[:, ::-1]
        schedule_of_tick = steps["step"] // self.settings.ticks

        output = steps["output_choice"]
        choice = np.select([output < -THRESHOLD, output > THRESHOLD], ["left", "right"], "")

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
        count = settings.schedules // 2
        is_mirrored = below(stream, 2)
        start_schedules(settings, state, stream, inputs, is_mirrored * count, count)
