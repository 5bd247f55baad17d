"""A genome of named, bounded numbers: the settings of any controller."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic.agents.encoding import Encoding, Operator
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.tables import Array
from evoplastic.common.text import shortened
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.functions import exp, log
from evoplastic.numerics.streams import new_stream, signed_uniform, uniform
from evoplastic.settings.overrides import respelled
from evoplastic.settings.schema import Settings

_MAX_GENES, _MAX_LISTED = 1_000_000, 40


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
    size: int | None = Field(None, ge=1, le=_MAX_GENES)
    """For a setting that is a list: its length. By default, the length that it has."""

    @model_validator(mode="before")
    @classmethod
    def _read_pair(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        if len(given) != 2:
            raise ValueError("must be a range, as in [0.0, 1.0] or { low = 0.0, high = 1.0 }.")
        return {"low": given[0], "high": given[1]}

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
    """One float64 gene in [−1, 1] for each evolved setting, or for each number of a list."""

    name: Literal["parameters"] = "parameters"
    """The kind of genome."""
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    """The controller's settings to evolve, such as `rate = { low = 0.0, high = 1.0 }`."""
    mutation_rate: float = Field(0.5, ge=0, le=1)
    """Probability that a gene mutates."""
    mutation_size: float = Field(0.1, ge=0, le=1)
    """Largest step of a mutation, as a share of the parameter's range."""

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self._length() > _MAX_GENES:
            raise ValueError(f"parameters may have {_MAX_GENES} numbers, not {self._length()}.")
        return self

    def places(self) -> dict[str, slice]:
        """Each setting's genes."""
        ends = [0, *itertools.accumulate(each.size or 1 for each in self.parameters.values())]
        return dict(zip(self.parameters, map(slice, ends, ends[1:]), strict=True))

    def decode(self, genome: Array) -> dict[str, Any]:
        """The evolved settings by name."""
        genes = self.to_json(genome)
        return {name: _each(each.value, genes[name]) for name, each in self.parameters.items()}

    def create(self, seeds: Array) -> Array:
        genomes = np.zeros((len(seeds), self._length()))
        _perturb(genomes, seeds, 1.0, 1.0)
        return genomes

    def mutate(self, genomes: Array, seeds: Array, generation: int) -> Array:
        changed = _perturb(genomes, seeds, self.mutation_rate, 2 * self.mutation_size)
        self.repair(genomes)
        return changed * np.uint8(Operator.MUTATION)

    def repair(self, genomes: Array) -> None:
        np.clip(genomes, -1, 1, out=genomes)

    def to_json(self, genome: Array) -> dict[str, Any]:
        genes, places = genome.tolist(), self.places().items()
        return {n: genes[p] if self.parameters[n].size else genes[p.start] for n, p in places}

    def from_json(self, genes: Mapping[str, Any]) -> Array:
        genes = respelled(genes, self.parameters)
        if genes.keys() != self.parameters.keys():
            raise UserError(f"genes: expected exactly {', '.join(self.parameters) or 'none'}.")
        genome = np.zeros(self._length())
        for name, place in self.places().items():
            _check_within(f"genes.{name}", genes[name], -1, 1, self.parameters[name].size)
            genome[place] = genes[name]
        return genome

    def clamp(self, genomes: Array, values: Mapping[str, Any]) -> Array:
        """Copies with settings fixed, given in their own units."""
        values = respelled(values, self.parameters)
        for name, value in values.items():
            if name not in self.parameters:
                raise UserError(f"Unknown gene {name!r}. {suggestion(name, self.parameters)}")
            parameter = self.parameters[name]
            _check_within(name, value, parameter.low, parameter.high, parameter.size)
        genes = {name: _each(self.parameters[name].gene, value) for name, value in values.items()}
        return super().clamp(genomes, genes)

    def values(self, genome: Array) -> dict[str, float]:
        return {label: value for label, value, _ in self._numbers(genome)}

    def describe(self, genome: Array) -> dict[str, Any]:
        return {"parameters": self.decode(genome)}

    def explain(self, genome: Array) -> str:
        lines = [
            f"{label} = {value:.6g}  (range {parameter.low:g} to {parameter.high:g})"
            for label, value, parameter in itertools.islice(self._numbers(genome), _MAX_LISTED)
        ]
        more = [f"... and {len(genome) - len(lines)} more, which --json has."]
        return "\n".join(lines + more * (len(genome) > len(lines)))

    def _length(self) -> int:
        return sum(parameter.size or 1 for parameter in self.parameters.values())

    def _numbers(self, genome: Array) -> Iterator[tuple[str, float, Parameter]]:
        for name, value in self.decode(genome).items():
            for index, number in enumerate(value) if isinstance(value, list) else [(None, value)]:
                yield name if index is None else f"{name}.{index}", number, self.parameters[name]


def _each(function: Callable[[float], float], value: Any) -> Any:
    return list(map(function, value)) if isinstance(value, list) else function(value)


def _check_within(key: str, value: Any, low: float, high: float, size: int | None) -> None:
    numbers = value if isinstance(value, list) and len(value) == size else [value]
    if any(
        isinstance(n, bool) or not isinstance(n, int | float) or not low <= n <= high
        for n in numbers
    ):
        what = f"{size} numbers" if size else "a number"
        shown = shortened(repr(value), 60)
        raise UserError(f"{key}: must be {what} from {low:g} to {high:g}, not {shown}.")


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
