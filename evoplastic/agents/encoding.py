"""What every kind of genome provides."""

import contextlib
from abc import abstractmethod
from collections.abc import Mapping
from enum import IntFlag
from typing import Any, ClassVar, Protocol

import numpy as np
from pydantic import Field

from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.tables import Array
from evoplastic.numerics.seeds import derive_each
from evoplastic.settings.overrides import respelled, setting
from evoplastic.settings.schema import Settings


class Operator(IntFlag):
    """What made an individual, mostly from its first parent. The log stores these bits."""

    MUTATION = 1
    CROSSOVER = 2
    INSERTION = 4
    DUPLICATION = 8
    DELETION = 16
    ELITE = 32
    MEAN = 64

    def names(self) -> list[str]:
        """The operators in this set, in lower case."""
        return [str(member.name).lower() for member in self]


class Batch(Protocol):
    """Genomes, one a row: a matrix, or a recipe that `np.asarray` turns into one."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __len__(self) -> int: ...
    def __getitem__(self, rows: Array, /) -> "Batch": ...
    def __array__(self) -> Array: ...


class Encoding(Settings):
    """A kind of genome together with its settings, the `[genome]` table.

    A genome is a vector of fixed length, and a batch is a matrix with one genome a row. Write
    `create` and `mutate`; the other methods suit a vector of unbounded real genes. Each takes one
    seed a row, and a row's result must depend on that seed alone.

    Example:
        >>> import numpy as np
        >>> class Bits(evoplastic.Encoding):
        ...     length: int = 8
        ...
        ...     def create(self, seeds):
        ...         draws = [np.random.default_rng(seed).random(self.length) for seed in seeds]
        ...         return np.array(draws) < 0.5
        ...
        ...     def mutate(self, genomes, seeds, generation):
        ...         genomes[np.arange(len(seeds)), seeds % self.length] ^= True
        >>> Bits(name="bits").create(evoplastic.Seeds.derive(3, 1).agent).shape
        (3, 8)
    """

    controller_settings: ClassVar[Any] = None
    """For a genome that the `[controller]` table shapes, that table's class. The encoding then gets
    it as its field `controller`."""

    name: str
    """The kind of genome."""

    @abstractmethod
    def create(self, seeds: Array) -> Array:
        """Random genomes for generation zero.

        Args:
            seeds: One uint64 seed for each row.
        """

    @abstractmethod
    def mutate(self, genomes: Array, seeds: Array, generation: int) -> Array | None:
        """Mutate a batch in place.

        Args:
            genomes: A batch, with one genome in each row.
            seeds: One uint64 seed for each row.
            generation: The generation that is being made, for rates that change.

        Returns:
            None, or for each row the bits that the log keeps under `individuals/operators`.
        """

    def cross(self, first: Array, second: Array, seeds: Array) -> None:
        """Exchange genes, in place, between the rows of two batches: each with a chance of ½.

        Args:
            first: One parent of each pair.
            second: The other.
            seeds: One uint64 seed for each row.
        """
        from evoplastic.agents.crossover import cross_uniformly  # Reading a genome needs no numba.

        cross_uniformly(first, second, seeds, 0.5)

    def tunable(self, genome: Array) -> Array:
        """Positions of the real-valued genes in use: what CMA-ES and stock operators may alter.

        Args:
            genome: One individual's genes.
        """
        return np.arange(len(genome))

    def repair(self, genomes: Array) -> None:
        """Bring altered genes back within their bounds, in place.

        Args:
            genomes: A batch, with one genome in each row.
        """

    def to_json(self, genome: Array) -> dict[str, Any]:
        """The genes as readable data, from which `from_json` restores the same bits.

        Args:
            genome: One individual's genes.
        """
        return {f"gene{position}": gene for position, gene in enumerate(genome.tolist())}

    def from_json(self, genes: Mapping[str, Any]) -> Array:
        """A validated genome. Raises `UserError`.

        Args:
            genes: What `to_json` gives.
        """
        example = example_genome(self)
        names = list(Encoding.to_json(self, example))
        if genes.keys() != set(names):
            raise UserError(f"genes: expected exactly {names[0]} to {names[-1]}.")
        return from_numbers({"dtype": example.dtype.name, "numbers": list(map(genes.get, names))})

    def describe(self, genome: Array) -> dict[str, Any]:
        """The decoded phenotype, which `inspect --json` adds to its document.

        Args:
            genome: One individual's genes.
        """
        return {"genes": self.to_json(genome)}

    def explain(self, genome: Array) -> str:
        """The decoded phenotype as plain text, for `inspect`.

        Args:
            genome: One individual's genes.
        """
        return "\n".join(f"{name} = {value:.6g}" for name, value in self.values(genome).items())

    def statistics(self, genomes: Array) -> dict[str, float]:
        """Numbers about a population that the log keeps for each generation.

        Args:
            genomes: A batch, with one genome in each row.
        """
        return {}

    def values(self, genome: Array) -> dict[str, float]:
        """The phenotype as named numbers, by which genomes are compared. A missing one is zero.

        Args:
            genome: One individual's genes.
        """
        return {name: float(t[key]) for name, (t, key) in _leaves(self.to_json(genome)).items()}

    def parts(self, genome: Array) -> dict[str, Array]:
        """What lesions and pruning can cut out, the least promising first.

        Args:
            genome: One individual's genes.

        Returns:
            By each part's name, the positions of the genes that are then zero.
        """
        return {}

    def clamp(self, genomes: Array, values: Mapping[str, Any]) -> Array:
        """Copies with some genes set.

        Args:
            genomes: A batch, with one genome in each row.
            values: By dotted path into what `to_json` gives.
        """
        clamped = []
        for genome in genomes:
            genes = self.to_json(genome)
            leaves = _leaves(genes)
            for name, value in respelled(values, leaves).items():
                if name not in leaves:
                    raise UserError(f"Unknown gene {name!r}. {suggestion(name, leaves)}")
                table, key = leaves[name]
                table[key] = value
            clamped.append(self.from_json(genes))
        return np.array(clamped)


class _Numbers(Settings):
    dtype: str = Field(pattern=r"^(bool|u?int(8|16|32|64)|float(16|32|64))$")
    numbers: list[bool | int | float]


def example_genome(encoding: Encoding) -> Array:
    """One genome, which shows the length and the type of all."""
    batch = encoding.create(derive_each(1, 0))
    if not (
        isinstance(batch, np.ndarray) and batch.shape[:-1] == (1,) and batch.dtype.kind in "biuf"
    ):
        raise UserError(
            f"genome.name: `create` of {encoding.name} must return a NumPy matrix of numbers, with "
            f"one row for each seed, not a {type(batch).__name__} of shape {np.shape(batch)}."
        )
    return np.asarray(batch[0])


def as_numbers(genome: Array) -> dict[str, Any]:
    """The genes as data that can be written and read without their encoding's code."""
    return {"dtype": genome.dtype.name, "numbers": genome.tolist()}


def from_numbers(genes: Mapping[str, Any]) -> Array:
    """The reverse of `as_numbers`."""
    parsed = _Numbers.parse(genes, "genes")
    with contextlib.suppress(OverflowError, FloatingPointError), np.errstate(over="raise"):
        genome = np.array(parsed.numbers, parsed.dtype)
        if genome.dtype.kind == "f" or genome.tolist() == parsed.numbers:
            return genome
    raise UserError(f"genes.numbers: not all of them fit the type {parsed.dtype}.")


def read_genes(encoding: Encoding, genes: Mapping[str, Any]) -> Array:
    """A genome from its encoding's own JSON, or from plain numbers."""
    if not isinstance(setting(genes, "dtype"), str):
        return encoding.from_json(genes)
    genome, example = from_numbers(genes), example_genome(encoding)
    if (len(genome), genome.dtype) != (len(example), example.dtype):
        raise UserError(
            f"genes: {encoding.name} has {len(example)} genes of type {example.dtype}, "
            f"not {len(genome)} of type {genome.dtype}."
        )
    return genome


def _leaves(genes: dict[str, Any], prefix: str = "") -> dict[str, tuple[dict[str, Any], str]]:
    leaves: dict[str, tuple[dict[str, Any], str]] = {}
    for key, value in genes.items():
        if isinstance(value, dict):
            leaves |= _leaves(value, f"{prefix}{key}.")
        else:
            leaves[prefix + key] = (genes, key)
    return leaves
