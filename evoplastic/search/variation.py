"""An experiment's operators in DEAP's form, which takes one individual or pair at a time."""

from typing import Any

import numpy as np

from evoplastic.agents.encoding import Encoding, example_genome
from evoplastic.common.tables import Array
from evoplastic.search.descent import descent_of, note_mutation, note_pair
from evoplastic.search.individual import Individual
from evoplastic.search.sequences import Genes, draw_seeds, make_valid, read_genomes, write_genes
from evoplastic.search.settings import DeapSettings
from evoplastic.search.toolbox import breeding_toolbox


class Variation:
    """Creates, crosses and mutates individuals. Like DEAP, it draws from the global `random`.

    Args:
        encoding: The genome's encoding.
        settings: The `[search]` table, which names the operators.
        experiment: All settings, which each new individual carries so that it can be replayed.
        founders: The genomes of `start_from`, or None.
    """

    def __init__(
        self,
        encoding: Encoding,
        settings: DeapSettings,
        experiment: dict[str, Any],
        founders: Array | None,
    ) -> None:
        self.batch_operators = breeding_toolbox(encoding, settings)
        self._encoding = encoding
        self._experiment = experiment
        self._founders = founders
        self._example = example_genome(encoding)

    def individual(self, genes: Genes | None = None) -> Individual:
        """Return a random individual, or one with a copy of the given genes."""
        if genes is None:
            individual = Individual(self._encoding.create(draw_seeds(1))[0])
        else:
            individual = Individual(read_genomes([genes], self._example)[0])
            individual.is_edited = True

        individual.experiment = self._experiment
        return individual

    def population(self, n: int) -> list[Individual]:
        """Return `n` random individuals, or the genomes of `start_from` in turn."""
        if self._founders is None:
            return [self.individual() for _ in range(n)]
        return [self.individual(self._founders[place % len(self._founders)]) for place in range(n)]

    def mate(self, first: Genes, second: Genes) -> tuple[Genes, Genes]:
        """Cross two individuals in place, and return them."""
        first_batch = self._batch_of(first)
        second_batch = self._batch_of(second)
        self.batch_operators.mate_batch(first_batch, second_batch, draw_seeds(1))

        self._write_back(first, first_batch)
        self._write_back(second, second_batch)
        note_pair(first, second)
        return first, second

    def mutate(self, individual: Genes, generation: int = 1) -> tuple[Genes]:
        """Mutate an individual in place, at the rates of a generation, and return it in a tuple."""
        batch = self._batch_of(individual)
        operators = self.batch_operators.mutate_batch(batch, draw_seeds(1), generation)

        self._write_back(individual, batch)
        note_mutation(individual, descent_of(individual), operators.item())
        return (individual,)

    def _batch_of(self, individual: Genes) -> Array:
        """A batch of one valid genome."""
        if self._is_untouched(individual):
            # A new axis makes a batch that shares the individual's memory.
            batch: Array = individual.genes[np.newaxis]
            return batch
        return make_valid(self._encoding, read_genomes([individual], self._example))

    def _write_back(self, individual: Genes, batch: Array) -> None:
        if self._is_untouched(individual):
            return

        write_genes(individual, batch[0])
        if type(individual) is Individual:
            individual.is_edited = False

    def _is_untouched(self, individual: Genes) -> bool:
        """Whether only our operators have had it. A check would take longer than a mutation."""
        if type(individual) is not Individual:
            return False
        return individual.experiment is self._experiment and not individual.is_edited
