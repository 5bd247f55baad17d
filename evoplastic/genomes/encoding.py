"""What every kind of genome provides."""

from abc import abstractmethod
from collections.abc import Mapping
from enum import IntFlag
from typing import Any

import numpy as np

from evoplastic.common import discovery
from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.overrides import respelled
from evoplastic.common.settings import Settings
from evoplastic.common.tables import Array


class Operator(IntFlag):
    """What made an individual differ from its first parent. The log stores these bits."""

    MUTATION = 1
    CROSSOVER = 2
    INSERTION = 4
    DUPLICATION = 8
    DELETION = 16
    ELITE = 32

    def names(self) -> list[str]:
        """The operators in this set, in lower case."""
        return [str(member.name).lower() for member in self]


class Encoding(Settings):
    """A kind of genome together with its settings, the `[genome]` table.

    A genome is a vector of fixed length, and a batch is a matrix with one genome a row. Operators
    take one uint64 seed a row, and a row's result depends on that seed alone. A module of this
    package that defines `ENCODING` is found by its name.
    """

    name: str
    """The kind of genome."""

    @abstractmethod
    def create(self, seeds: Array) -> Array:
        """Random genomes for generation zero."""

    @abstractmethod
    def mutate(self, genomes: Array, seeds: Array, generation: int) -> Array:
        """Mutate in place to make `generation`. Returns each row's `Operator` bits as uint8."""

    @abstractmethod
    def cross(self, first: Array, second: Array, seeds: Array) -> None:
        """Exchange genes, in place, between the rows of two batches."""

    @abstractmethod
    def tunable(self, genome: Array) -> Array:
        """Positions of the real-valued genes in use: what CMA-ES and stock operators may alter."""

    @abstractmethod
    def repair(self, genomes: Array) -> None:
        """Bring altered genes back within their bounds, in place."""

    @abstractmethod
    def to_json(self, genome: Array) -> dict[str, Any]:
        """The genes as readable data, from which `from_json` restores the same bits."""

    @abstractmethod
    def from_json(self, genes: Mapping[str, Any]) -> Array:
        """A validated genome. Raises `UserError`."""

    @abstractmethod
    def describe(self, genome: Array) -> dict[str, Any]:
        """The decoded phenotype, which `inspect --json` adds to its document."""

    @abstractmethod
    def explain(self, genome: Array) -> str:
        """The decoded phenotype as plain text, for `inspect`."""

    def statistics(self, genomes: Array) -> dict[str, float]:
        """Numbers about a population that the log keeps for each generation."""
        return {}

    def values(self, genome: Array) -> dict[str, float]:
        """The phenotype as named numbers, by which genomes are compared. A missing one is zero."""
        return {name: float(t[key]) for name, (t, key) in _leaves(self.to_json(genome)).items()}

    def parts(self, genome: Array) -> dict[str, Array]:
        """What can be cut out, the least promising first, as the genes that are then zero."""
        return {}

    def clamp(self, genomes: Array, values: Mapping[str, Any]) -> Array:
        """Copies with named genes set. A name is a dotted path into `to_json`'s result."""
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


def encoding_from(table: Mapping[str, Any]) -> Encoding:
    """The encoding that a stored `[genome]` table describes. It imports no task."""
    name = str(table.get("name"))
    kind: type[Encoding] | None = discovery.find("evoplastic.genomes", name, "ENCODING")
    if kind is None:
        known = discovery.find_all("evoplastic.genomes", "ENCODING")
        raise UserError(f"genome.name: unknown kind of genome {name!r}. {suggestion(name, known)}")
    return kind.parse(table, "genome")


def _leaves(genes: dict[str, Any], prefix: str = "") -> dict[str, tuple[dict[str, Any], str]]:
    leaves: dict[str, tuple[dict[str, Any], str]] = {}
    for key, value in genes.items():
        if isinstance(value, dict):
            leaves |= _leaves(value, f"{prefix}{key}.")
        else:
            leaves[prefix + key] = (genes, key)
    return leaves
