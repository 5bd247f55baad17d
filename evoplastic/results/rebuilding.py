"""Make a past generation again, by taking a search through the fitness that the log holds."""

from typing import Any

import numpy as np

from evoplastic.agents.encoding import Encoding
from evoplastic.common.errors import EvoplasticError
from evoplastic.common.tables import Array
from evoplastic.experiment.condition import Condition
from evoplastic.experiment.parts import search_for
from evoplastic.numerics.seeds import generation_seed
from evoplastic.search.breeder import Breeder
from evoplastic.search.samples import Samples
from evoplastic.store.log import Log
from evoplastic.store.segment import Checkpoint, Header


def sampled_generation(log: Log, header: Header, encoding: Encoding, generation: int) -> Samples:
    """Any generation of an evolution strategy. This needs no task."""
    settings, algorithm = search_for(header.experiment["search"])
    strategy: Any = algorithm(encoding, settings)
    start, state = log.snapshot(generation)
    fitness = log.table("individuals")["fitness"].reshape(-1, header.population)
    for number in range(start + 1, generation + 1):
        seed = generation_seed(header.experiment["seed"], header.run, number)
        state = strategy.breed(np.empty(0), fitness[number - 1], state, number, seed).state
    samples: Samples = strategy.samples_of(state)
    return samples


def catch_up(breeder: Breeder, condition: Condition, run: int, log: Log, to: Checkpoint) -> None:
    """Bring a search that holds its own state to where the run stands."""
    seed, nothing = condition.sections.seed, np.empty(0)
    fitness: Array = log.table("individuals")["fitness"].reshape(to.generations, -1)
    offspring = breeder.first(condition.founders(), generation_seed(seed, run, 0))
    for number in range(1, to.generations):
        offspring = breeder.breed(
            nothing, fitness[number - 1], {}, number, generation_seed(seed, run, number)
        )
    if not np.array_equal(offspring.genomes, to.genomes):
        raise EvoplasticError(
            f"{log.path.stem} cannot go on: told the logged fitness again, "
            f"{breeder.settings.algorithm} asks for other genomes than it did. Its code, its "
            "library or the kind of machine has changed, or it ignores the seed that `start` gets."
        )
