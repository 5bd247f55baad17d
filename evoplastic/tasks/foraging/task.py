"""Bees that steer by what they see, in any world."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.controllers.bee import Bee, EvolvedBee
from evoplastic.controllers.bee_brain import new_brains, think
from evoplastic.controllers.predictive_hebbian import PredictiveHebbian
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES, Mask, any_lane, ints
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.foraging.foragers import Foragers, alive, landed, new_foragers, tally
from evoplastic.tasks.foraging.nectar import NectarSettings
from evoplastic.tasks.foraging.records import (
    Records,
    landings_table,
    new_records,
    note,
    steps_table,
)
from evoplastic.tasks.task import Lifetime, Task

ForagingSettings = TypeVar("ForagingSettings", bound=NectarSettings)


class Foraging(Task[ForagingSettings]):
    """A task whose fitness is the mean nectar of a trial."""

    controllers = (EvolvedBee, PredictiveHebbian)
    compiled = True
    batch_size = LANES

    pose: ClassVar[tuple[str, ...]]
    """The names of the rows of `Foragers.pose`."""

    controller: Bee

    @abstractmethod
    def live(self, traits: Array, seeds: Seeds, records: Records) -> Array:
        """The numbers of full flowers that were found, as [kind, lifetime]."""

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
        full = self.live(self.controller.traits(self.encoding, genomes), seeds, records)
        volumes = self.settings.nectar().volumes
        return np.asarray((full[0] * volumes[0] + full[1] * volumes[1]) / self.settings.trials)


def lifetime_kernel(move: Callable[[Any, Foragers, Mask], None]) -> Callable[..., Array]:
    """The kernel behind `Foraging.live`, for a world whose `move` turns the masked foragers."""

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
