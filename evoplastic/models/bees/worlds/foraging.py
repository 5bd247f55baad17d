"""Bees that steer by what they see, in any world."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np

from evoplastic import Lifetime, Seeds, Task
from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.learners.bee import Bee
from evoplastic.models.bees.learners.brain import new_brains, think
from evoplastic.models.bees.worlds.foragers import Foragers, alive, landed, new_foragers, tally
from evoplastic.models.bees.worlds.nectar import NectarSettings
from evoplastic.models.bees.worlds.records import (
    Records,
    landings_table,
    new_records,
    note,
    steps_table,
)
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES, Mask, any_lane, ints

ForagingSettings = TypeVar("ForagingSettings", bound=NectarSettings)
Move = Callable[[Any, Foragers, Mask], None]
"""Turns the masked foragers, moves all, and sets their senses."""


class Foraging(Task[ForagingSettings]):
    """A task whose fitness is the mean nectar of a trial."""

    controller_interface, default_controller = Bee, "bee"
    compiled = True
    batch_size = LANES

    pose: ClassVar[tuple[str, ...]]
    """The names of the rows of `Foragers.pose`."""

    controller: Bee

    @abstractmethod
    def world(self) -> tuple[Any, Move]:
        """The settings as the compiled rules take them, and the function that moves foragers."""

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        return self._fitness(genomes, seeds, new_records())

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        trials, (_, steps) = self.settings.trials, self.settings.trial_length()
        records = new_records(1, trials, trials * (steps + 1), len(self.pose))
        return Lifetime(
            float(self._fitness(genome[np.newaxis], seeds, records)[0]),
            {"visits": landings_table(self.settings.nectar(), records)},
            {"steps": steps_table(records, self.pose)},
        )

    def visits(self, genomes: Array, seeds: Seeds) -> Table:
        """The `visits` tables of a whole batch, one below another."""
        records = new_records(len(genomes), self.settings.trials)
        self._fitness(genomes, seeds, records)
        return landings_table(self.settings.nectar(), records)

    def _fitness(self, genomes: Array, seeds: Seeds, records: Records) -> Array:
        (world, move), traits = self.world(), self.controller.traits(self.encoding, genomes)
        live = _lifetime_kernel(move)
        full = live(world, len(self.pose), traits, seeds.world, seeds.agent, records)
        volumes = self.settings.nectar().volumes
        return np.asarray((full[0] * volumes[0] + full[1] * volumes[1]) / self.settings.trials)


@functools.cache
def _lifetime_kernel(move: Move) -> Callable[..., Array]:
    """A kernel that counts the full flowers found, as [kind, lifetime]."""

    def live(
        world: Any, pose_size: int, traits: Array, worlds: Array, seeds: Array, records: Records
    ) -> Array:
        full = np.empty((2, len(traits)), np.int64)
        for first in range(0, len(traits), LANES):
            block = slice(first, first + LANES)
            brains = new_brains(traits[block], seeds[block])
            foragers = new_foragers(world.nectar, pose_size, worlds[block], seeds[block])
            step, turns = 0, ints(0)
            while any_lane(alive(world.nectar, foragers)):
                move(world, foragers, turns)
                turns = think(brains, foragers.senses, landed(foragers))
                if len(records.landings):
                    note(records, first, step, foragers, brains)
                step += 1
            tally(foragers, first, full)
        return full

    return kernel(live)
