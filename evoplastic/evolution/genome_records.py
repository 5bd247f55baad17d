"""The two ways in which a log segment can hold a run's genomes: as populations, or as states."""

from abc import ABC, abstractmethod

import numpy as np

from evoplastic.common.tables import Array, Table, Tables, select_rows, stack_tables
from evoplastic.search.algorithm import State
from evoplastic.search.offspring import NO_PARENT
from evoplastic.search.validation import Generation
from evoplastic.store.segment import Checkpoint, as_row, needed_ids, worth_keeping

# Generations from one stored state to the next. Those between are rebuilt from their fitness.
_SNAPSHOT_INTERVAL = 32


class GenomeRecord(ABC):
    """Collects what the log needs to give back the genomes of one checkpoint interval."""

    def __init__(self) -> None:
        self.nbytes = 0
        """The memory that it holds."""

    @abstractmethod
    def representatives(self, generation: Generation) -> Array:
        """The genomes that the encoding's statistics of a generation describe."""

    @abstractmethod
    def add(self, generation: Generation, search_state: State) -> Array:
        """Take note of a generation, and return the genomes that its checkpoint must hold."""

    @abstractmethod
    def digest_arrays(self, checkpoint: Checkpoint) -> list[Array]:
        """The arrays that determine the last generation's genomes."""

    @abstractmethod
    def tables(
        self, individuals: Table, best_ids: Array, champion: Table, checkpoint: Checkpoint
    ) -> Tables:
        """The table `genomes` for the log segment, and any other that it needs."""


class PopulationRecord(GenomeRecord):
    """Holds every generation's genomes, and drops those whose lines have died out at the end."""

    def __init__(self, keep_all: bool) -> None:
        super().__init__()
        self._keep_all = keep_all
        self._populations: list[Array] = []

    def representatives(self, generation: Generation) -> Array:
        return np.asarray(generation.genomes)

    def add(self, generation: Generation, search_state: State) -> Array:
        population = np.asarray(generation.genomes)
        self._populations.append(population)
        self.nbytes += population.nbytes
        return population

    def digest_arrays(self, checkpoint: Checkpoint) -> list[Array]:
        return [checkpoint.genomes]

    def tables(
        self, individuals: Table, best_ids: Array, champion: Table, checkpoint: Checkpoint
    ) -> Tables:
        ids = individuals["id"]
        size = len(checkpoint.genomes)
        table = {"id": ids, "parent": individuals["parents"][:, 0], "best": np.isin(ids, best_ids)}

        if self._keep_all:
            is_kept = np.ones(len(ids), bool)
        else:
            needed = needed_ids(ids[-size:], checkpoint.validation_state, checkpoint.archive)
            is_kept, _ = worth_keeping(table, needed)

        # Select before joining, so that the genomes that are dropped are never copied.
        kept_genes = []
        for population, mask in zip(self._populations, is_kept.reshape(-1, size), strict=True):
            kept_genes.append(population[mask])

        genomes = select_rows(table, is_kept)
        genomes["genes"] = np.concatenate(kept_genes)
        return {"genomes": genomes}


class SnapshotRecord(GenomeRecord):
    """Holds the search's state now and then, for samples that are generated on demand."""

    def __init__(self) -> None:
        super().__init__()
        self._snapshots: list[Table] = []

    def representatives(self, generation: Generation) -> Array:
        # To describe all the samples would mean to generate them all here.
        return np.asarray(generation.genomes[np.array([generation.favourite])])

    def add(self, generation: Generation, search_state: State) -> Array:
        if generation.number % _SNAPSHOT_INTERVAL == 0:
            snapshot = as_row({"generation": np.array(generation.number), **search_state})
            self._snapshots.append(snapshot)
            self.nbytes += sum(column.nbytes for column in snapshot.values())
        return np.empty((0, 0))

    def digest_arrays(self, checkpoint: Checkpoint) -> list[Array]:
        return list(checkpoint.search_state.values())

    def tables(
        self, individuals: Table, best_ids: Array, champion: Table, checkpoint: Checkpoint
    ) -> Tables:
        # The champion is stored, so that reading it needs neither the algorithm nor the encoding.
        genomes = {
            "id": champion["id"].astype(np.int64),  # Validation's tables may hold it as a float.
            "parent": np.array([NO_PARENT]),
            "best": np.array([False]),
            "genes": champion["genes"],
        }
        if not self._snapshots:
            return {"genomes": genomes}
        return {"genomes": genomes, "snapshots": stack_tables(self._snapshots)}
