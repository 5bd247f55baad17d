"""The protocol of a task: a world, seen as a fitness function."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from evoplastic.common.settings import Settings
from evoplastic.common.tables import Array, Tables
from evoplastic.controllers.controller import Controller
from evoplastic.genomes.encoding import Encoding
from evoplastic.numerics.seeds import Seeds

TaskSettings = TypeVar("TaskSettings", bound=Settings)


@dataclass(frozen=True)
class Lifetime:
    """One recorded lifetime."""

    fitness: float
    """Exactly what `evaluate` gives for the same genome and seeds."""
    tables: Tables = field(default_factory=dict)
    """What happened. `simulate` joins the tables of all lifetimes and writes each as CSV."""
    traces: Tables = field(default_factory=dict)
    """Step-by-step records that are too long to join. They go to HDF5 only."""


class Task(ABC, Generic[TaskSettings]):
    """A world bound to the controller that lives in it. Its docstring's first line is its title.

    A lifetime must depend on its genome and seeds alone. Several threads call one task at a time,
    and it is pickled to reach other machines. A constructor that finds settings which do not fit
    together raises `UserError`, and does no slow work.
    """

    settings_type: ClassVar[type[Settings]] = Settings
    """The `[task]` table, without `name`."""
    controllers: ClassVar[Sequence[type[Controller]]]
    """The controllers that can live here. The first is the default."""
    compiled: ClassVar[bool] = False
    """Whether `evaluate` releases the GIL, so that threads can share the work."""
    batch_size: ClassVar[int] = 1
    """How many lifetimes cost as much as one. Work is split in multiples of this."""

    def __init__(self, settings: TaskSettings, controller: Controller, encoding: Encoding) -> None:
        self.settings = settings
        self.controller = controller
        self.encoding = encoding

    @classmethod
    def genome_shape(cls, settings: TaskSettings, controller: Controller) -> dict[str, Any]:
        """The `[genome]` settings that this task dictates, such as a network's inputs."""
        return {}

    @abstractmethod
    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        """The float64 fitness, higher being better, of one lifetime for each row of `genomes`."""

    def evaluate_feats(self, genomes: Array, seeds: Seeds) -> tuple[Array, Array]:
        """The same fitness, and a uint64 with a bit for each feat that a lifetime achieved.

        Feats are steps on the way to a solution. The search by niches keeps each set of them alive.
        """
        return self.evaluate(genomes, seeds), np.zeros(len(genomes), np.uint64)

    def fairest_world(self, world_seeds: Array) -> int:
        """The position of the world in which luck counts least."""
        return 0

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        """One lifetime, with what happened in it. `seeds` has length one."""
        return Lifetime(float(self.evaluate(genome[np.newaxis], seeds)[0]))

    def batch_order(self, genomes: Array) -> Array:
        """Row indices in an order that puts genomes of like cost together, the dearest first."""
        return np.arange(len(genomes))
