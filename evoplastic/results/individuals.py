"""Turn an individual of a DEAP toolbox into a `Genome`, which can be saved and replayed."""

from typing import Any

from evoplastic.agents.encoding import example_genome
from evoplastic.common.errors import UserError
from evoplastic.results.genome import Genome, Origin
from evoplastic.search.sequences import Genes, make_valid, read_genomes, read_vector


def genome_of(individual: Genes, experiment: dict[str, Any] | None = None) -> Genome:
    """Return the genome that an individual is evaluated as, with a copy of its genes.

    Args:
        individual: Anyone's individual.
        experiment: All settings. By default, those of the toolbox that made the individual.
    """
    experiment = experiment or getattr(individual, "experiment", None)
    if experiment is None:
        raise UserError(
            f"A {type(individual).__name__} does not say which experiment its genes are for. "
            "Pass `toolbox.genome(individual)` instead."
        )

    encoding = Genome(read_vector(individual), experiment).encoding
    genomes = make_valid(encoding, read_genomes([individual], example_genome(encoding)))

    origin = Origin()
    fitness = getattr(individual, "fitness", None)
    if fitness is not None and fitness.valid:
        origin = Origin(fitness=float(fitness.values[0]))
    return Genome(genomes[0], experiment, origin)
