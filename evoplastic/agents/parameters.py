"""A genome of named, bounded numbers: the settings of any controller."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic.agents.encoding import Encoding, Operator
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.overrides import respelled
from evoplastic.common.settings import Settings
from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.functions import exp, log
from evoplastic.numerics.streams import new_stream, signed_uniform, uniform


class Parameter(Settings):
    """The range of one evolved setting."""

    low: float
    """Smallest value."""
    high: float
    """Largest value."""
    integer: bool = False
    """Whether values are whole numbers."""
    logarithmic: bool = False
    """Whether the search moves by ratios instead of differences."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if not self.low < self.high:
            raise ValueError(f"low ({self.low}) must be below high ({self.high}).")
        if self.logarithmic and self.low <= 0:
            raise ValueError(f"a logarithmic range must start above 0, not at {self.low}.")
        if self.integer and not (self.low % 1 == 0 and self.high % 1 == 0):
            raise ValueError("an integer range must have whole numbers as its ends.")
        return self

    def value(self, gene: float) -> float:
        """The setting that a gene in [−1, 1] stands for."""
        # Widened by a half, so that the two end values are as likely as the others.
        margin = 0.5 if self.integer else 0.0
        low, high, share = self.low - margin, self.high + margin, (gene + 1) / 2
        value = _geometric(low, high, share) if self.logarithmic else low + share * (high - low)
        value = min(max(value, self.low), self.high)
        return round(value) if self.integer else value

    def gene(self, value: float) -> float:
        """The gene that stands for a setting, to rounding."""
        margin = 0.5 if self.integer else 0.0
        scale = math.log if self.logarithmic else float
        low, high = scale(self.low - margin), scale(self.high + margin)
        return 2 * (scale(value) - low) / (high - low) - 1


class ParameterEncoding(Encoding):
    """One float64 gene in [−1, 1] for each evolved setting of the controller."""

    name: Literal["parameters"] = "parameters"
    """The kind of genome."""
    parameters: dict[str, Parameter] = Field(default_factory=dict, max_length=1000)
    """The controller's settings to evolve, such as `rate = { low = 0.0, high = 1.0 }`."""
    mutation_rate: float = Field(0.5, ge=0, le=1)
    """Probability that a gene mutates."""
    mutation_size: float = Field(0.1, ge=0, le=1)
    """Largest step of a mutation, as a share of the parameter's range."""

    def decode(self, genome: Array) -> dict[str, float]:
        """The evolved settings by name."""
        genes = zip(self.parameters.items(), genome.tolist(), strict=True)
        return {name: parameter.value(gene) for (name, parameter), gene in genes}

    def create(self, seeds: Array) -> Array:
        genomes = np.zeros((len(seeds), len(self.parameters)))
        _perturb(genomes, seeds, 1.0, 1.0)
        return genomes

    def mutate(self, genomes: Array, seeds: Array, generation: int) -> Array:
        changed = _perturb(genomes, seeds, self.mutation_rate, 2 * self.mutation_size)
        self.repair(genomes)
        return changed * np.uint8(Operator.MUTATION)

    def repair(self, genomes: Array) -> None:
        np.clip(genomes, -1, 1, out=genomes)

    def to_json(self, genome: Array) -> dict[str, Any]:
        return dict(zip(self.parameters, genome.tolist(), strict=True))

    def from_json(self, genes: Mapping[str, Any]) -> Array:
        genes = respelled(genes, self.parameters)
        if genes.keys() != self.parameters.keys():
            raise UserError(f"genes: expected exactly {', '.join(self.parameters) or 'none'}.")
        for name, gene in genes.items():
            _check_within(f"genes.{name}", gene, -1, 1)
        return np.array([genes[name] for name in self.parameters], dtype=np.float64)

    def clamp(self, genomes: Array, values: Mapping[str, Any]) -> Array:
        """Copies with settings fixed, given in their own units."""
        values = respelled(values, self.parameters)
        for name, value in values.items():
            if name not in self.parameters:
                raise UserError(f"Unknown gene {name!r}. {suggestion(name, self.parameters)}")
            _check_within(name, value, self.parameters[name].low, self.parameters[name].high)
        genes = {name: self.parameters[name].gene(value) for name, value in values.items()}
        return super().clamp(genomes, genes)

    def values(self, genome: Array) -> dict[str, float]:
        return self.decode(genome)

    def describe(self, genome: Array) -> dict[str, Any]:
        return {"parameters": self.decode(genome)}

    def explain(self, genome: Array) -> str:
        return "\n".join(
            f"{name} = {value:.6g}  "
            f"(range {self.parameters[name].low:g} to {self.parameters[name].high:g})"
            for name, value in self.decode(genome).items()
        )


def _check_within(key: str, value: Any, low: float, high: float) -> None:
    if type(value) not in (int, float) or not low <= value <= high:
        raise UserError(f"{key}: must be a number from {low:g} to {high:g}, not {value!r}.")


@kernel
def _geometric(low: float, high: float, share: float) -> float:
    return low * exp(share * log(high / low))


@kernel
def _perturb(genomes: Array, seeds: Array, rate: float, size: float) -> Array:
    changed = np.zeros(len(genomes), np.uint8)
    for row in range(len(genomes)):
        stream = new_stream(seeds[row])
        for gene in range(genomes.shape[1]):
            if uniform(stream) < rate:
                genomes[row, gene] += size * signed_uniform(stream)
                changed[row] = 1
    return changed
