"""The genome of a layered network: a vector of real numbers, in named groups."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.tables import Array
from evoplastic.networks.encoding import NetworkEncoding, shortest_decimals, spread_of
from evoplastic.networks.layered.architecture import Architecture
from evoplastic.networks.layered.blueprint import Blueprint, blueprint_of
from evoplastic.networks.layered.explanation import equations, explain
from evoplastic.settings.overrides import flattened

_MUTATION_OCTAVES = 2


class LayeredEncoding(NetworkEncoding):
    """Weights at birth, biases, the rule's genes and the weights of `m`. Genes are their values."""

    controller_settings: ClassVar[type[Architecture]] = Architecture

    name: Literal["layered"] = "layered"
    """The kind of genome."""
    mutation_size: float = Field(0.7, ge=0, le=1000)
    """The typical length of a mutation, over all genes together. So more genes each move less."""
    controller: Architecture = Field(exclude=True)

    @property
    def blueprint(self) -> Blueprint:
        """The layers, the rule, and which genes are which."""
        return blueprint_of(self.controller, self.inputs, self.outputs)

    def groups(self, genome: Array) -> dict[str, Array]:
        """Views of the genes, by their paths in a genome file."""
        groups = self.blueprint.groups
        return {path: genome[group.genes].reshape(group.shape) for path, group in groups.items()}

    def create(self, seeds: Array) -> Array:
        genomes = np.zeros((len(seeds), self.blueprint.size), np.float32)
        spreads = np.zeros(self.blueprint.size, np.float32)
        for genes, _, gene in self.blueprint.groups.values():
            genomes[:, genes], spreads[genes] = gene.start, gene.spread
        self._perturb(genomes, seeds, spreads, 0)
        return genomes

    def mutate(self, genomes: Array, seeds: Array, generation: int) -> None:
        spread = self.mutation_size / math.sqrt(genomes.shape[1])
        spreads = np.full(genomes.shape[1], spread, np.float32)
        self._perturb(genomes, seeds, spreads, _MUTATION_OCTAVES)

    def repair(self, genomes: Array) -> None:
        for genes, _, gene in self.blueprint.groups.values():
            if gene.is_bounded:
                np.clip(genomes[:, genes], gene.low, gene.high, out=genomes[:, genes])

    def to_json(self, genome: Array) -> dict[str, Any]:
        document: dict[str, Any] = {}
        for path, genes in self.groups(genome).items():
            *owners, name = path.split(".")
            table = document
            for owner in owners:
                table = table.setdefault(owner, {})
            table[name] = shortest_decimals(genes)
        return document

    def from_json(self, genes: Mapping[str, Any]) -> Array:
        genome, given = np.zeros(self.blueprint.size, np.float32), flattened(genes)
        groups = self.groups(genome)
        for path in given.keys() - groups.keys():
            raise UserError(f"genes.{path}: unknown genes. {suggestion(path, groups)}")
        for path, group in groups.items():
            try:
                values = np.array(given[path])
                fits = values.dtype.kind in "if" and values.shape in ((), group.shape)
            except (KeyError, ValueError):
                fits = False
            if not fits or not (abs(values) <= np.finfo(np.float32).max).all():
                shape = " × ".join(map(str, group.shape))
                wanted = f"{shape} finite numbers, or one for all" if shape else "a finite number"
                raise UserError(f"genes.{path}: must be {wanted}.")
            group[...] = values
        return genome

    def describe(self, genome: Array) -> dict[str, Any]:
        blueprint, groups = self.blueprint, self.groups(genome)
        network = {
            "inputs": self.inputs,
            "outputs": self.outputs,
            "layers": {layer.name: list(layer.shape) for layer in blueprint.layers},
            "rule": equations(blueprint, groups),
            "genes": {p: spread_of(g) if g.ndim else float(g) for p, g in groups.items()},
        }
        return {"layered": network}

    def explain(self, genome: Array) -> str:
        return explain(self.blueprint, self.groups(genome))

    def values(self, genome: Array) -> dict[str, float]:
        return {
            path + (str(list(index)) if index else ""): float(value)
            for path, genes in self.groups(genome).items()
            for index, value in np.ndenumerate(genes)
        }

    def parts(self, genome: Array) -> dict[str, Array]:
        """Each of the rule's genes in all layers, and then each group, the smallest first."""
        groups, found = self.blueprint.groups, {}
        for name in self.blueprint.genes:
            paths = [path for path in groups if f".{path}".endswith(f".rule.{name}")]
            found[f"rule.{name}"] = np.concatenate([groups[p].positions().ravel() for p in paths])
        found |= {path: group.positions().ravel() for path, group in groups.items()}
        found.pop("modulation", None)  # That lesion means m = 1.
        return dict(sorted(found.items(), key=lambda part: abs(genome[part[1]]).mean()))

    def _perturb(self, genomes: Array, seeds: Array, spreads: Array, octaves: int) -> None:
        from evoplastic.networks.layered.mutation import perturb  # Reading a genome needs no numba.

        perturb(genomes, seeds, spreads, octaves)
        self.repair(genomes)
