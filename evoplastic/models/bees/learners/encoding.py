"""The bee's genome of Niv et al. (2002): 11 Boolean and 17 real genes."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from evoplastic import Encoding, UserError
from evoplastic.agents.encoding import Operator
from evoplastic.common.errors import suggestion
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import (
    BOOLEAN_GENES,
    DEPENDENCY,
    ETA,
    FIRST_RANGES,
    FIRST_REAL,
    GENES,
    LIMITS,
    genome_with,
)
from evoplastic.models.bees.learners.phenotype import Firing, describe_bee, explain_bee
from evoplastic.settings.overrides import flattened, overridden, respelled

_FIRST_RANGES = np.array(list(FIRST_RANGES.values()))


class BeeEncoding(Encoding):
    """A bee's synapses, first weights, action function, learning rules and dependencies."""

    name: Literal["bee"] = "bee"
    """The kind of genome."""
    real_mutation_rate: float = Field(0.16, ge=0, le=1)
    """Probability that a real gene mutates, at first."""
    final_real_mutation_rate: float = Field(0.04, ge=0, le=1)
    """The same after the last step of the decay."""
    boolean_mutation_rate: float = Field(0.032, ge=0, le=1)
    """Probability that a Boolean gene flips, at first."""
    final_boolean_mutation_rate: float = Field(0.004, ge=0, le=1)
    """The same after the last step of the decay."""
    decay_steps: int = Field(4, ge=1, le=10_000_000)
    """Equal steps in which the rates go from their first to their final values."""
    decay_interval: int = Field(100, ge=1, le=10_000_000)
    """Generations between two steps."""
    mutation_size: float = Field(0.1, ge=0, le=100)
    """Largest change of a real gene in one mutation."""
    swap_probability: float = Field(0.5, ge=0, le=1)
    """Probability that a crossing pair exchanges a gene."""
    firing: Firing = "nonzero"
    """When a visual neuron fires, and so satisfies a dependency: unless it is 0, or if above 0."""

    def mutation_rates(self, generation: int) -> tuple[float, float]:
        """The rates of real and of Boolean genes that make `generation`."""
        done = min(generation // self.decay_interval, self.decay_steps) / self.decay_steps
        return (
            (1 - done) * self.real_mutation_rate + done * self.final_real_mutation_rate,
            (1 - done) * self.boolean_mutation_rate + done * self.final_boolean_mutation_rate,
        )

    # The operators import their kernels late, so that reading a genome needs no numba.

    def create(self, seeds: Array) -> Array:
        from evoplastic.models.bees.learners.operators import create

        return create(seeds, _FIRST_RANGES)

    def mutate(self, genomes: Array, seeds: Array, generation: int) -> Array:
        from evoplastic.models.bees.learners.operators import mutate

        changed = mutate(genomes, seeds, *self.mutation_rates(generation), self.mutation_size)
        self.repair(genomes)
        return changed * np.uint8(Operator.MUTATION)

    def cross(self, first: Array, second: Array, seeds: Array) -> None:
        from evoplastic.agents.crossover import cross_uniformly

        cross_uniformly(first, second, seeds, self.swap_probability)

    def tunable(self, genome: Array) -> Array:
        return np.arange(FIRST_REAL, len(GENES))

    def repair(self, genomes: Array) -> None:
        np.clip(genomes, -LIMITS, LIMITS, out=genomes)

    def to_json(self, genome: Array) -> dict[str, Any]:
        genes = zip(GENES, genome.tolist(), strict=True)
        return overridden({}, {n: bool(gene) if n in BOOLEAN_GENES else gene for n, gene in genes})

    def from_json(self, genes: Mapping[str, Any]) -> Array:
        given = respelled(flattened(genes), GENES)
        for name in sorted(given.keys() - GENES):
            raise UserError(f"genes.{name}: a bee has no such gene. {suggestion(name, GENES)}")
        for name, limit in zip(GENES, LIMITS, strict=True):
            if name not in given:
                raise UserError(f"genes.{name}: is required.")
            _check(name, given[name], limit)
        return genome_with(given)

    def describe(self, genome: Array) -> dict[str, Any]:
        return {"bee": describe_bee(genome, self.firing)}

    def explain(self, genome: Array) -> str:
        return explain_bee(genome, self.firing)

    def parts(self, genome: Array) -> dict[str, Array]:
        """Each input neuron's synapse, each dependency, all dependencies, and all learning."""
        genes = {name.partition(".")[2]: [GENES.index(name)] for name in BOOLEAN_GENES}
        genes |= {"modulation": [*range(DEPENDENCY, FIRST_REAL)], "plasticity": [ETA]}
        return {name: np.array(own) for name, own in genes.items() if genome[own].any()}

    def statistics(self, genomes: Array) -> dict[str, float]:
        """Each gene's mean, which for a Boolean gene is the share of bees that have it."""
        return dict(zip(GENES, genomes.mean(axis=0).tolist(), strict=True))


def _check(name: str, gene: Any, limit: float) -> None:
    if name in BOOLEAN_GENES:
        if not isinstance(gene, bool):
            raise UserError(f"genes.{name}: must be true or false, not {gene!r}.")
    elif isinstance(gene, bool) or not isinstance(gene, int | float) or not abs(gene) <= limit:
        raise UserError(
            f"genes.{name}: must be a number from {-limit:.0f} to {limit:.0f}, not {gene!r}."
        )
