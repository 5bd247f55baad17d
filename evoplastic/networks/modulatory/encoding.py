"""The genome of a modulatory network: weight matrix, neuron types and learning rule."""

import textwrap
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.common.text import distinct, table_text
from evoplastic.networks.encoding import NetworkEncoding, shortest_decimals, spread_of, unit_names
from evoplastic.networks.modulatory import genes as layout
from evoplastic.networks.modulatory.genes import FIRST_INPUT, MODULATORY, RULE, STANDARD, TYPE
from evoplastic.settings.schema import Settings

_TYPE_NAMES = {STANDARD: "standard", MODULATORY: "modulatory"}
_MAX_LISTED = 400  # Weights. More get a summary.

_Gene = Annotated[float, Field(ge=-1, le=1)]


class _RuleGenes(Settings):
    A: _Gene
    B: _Gene
    C: _Gene
    D: _Gene
    eta: _Gene


class _NeuronGenes(Settings):
    type: Literal["standard", "modulatory"]
    incoming: list[_Gene]


class _NetworkGenes(Settings):
    rule: _RuleGenes
    neurons: list[_NeuronGenes]


class ModulatoryEncoding(NetworkEncoding):
    """Networks whose weights, rule and number of neurons evolve."""

    name: Literal["network"] = "network"
    """The kind of genome."""
    max_hidden: int = Field(11, ge=0, le=128)
    """Most neurons beside the outputs."""
    initial_standard: int = Field(1, ge=0, le=128)
    """Hidden standard neurons in generation zero."""
    initial_modulatory: int = Field(1, ge=0, le=128)
    """Modulatory neurons in generation zero."""
    mutation_size: float = Field(2.0, ge=0, le=10)
    """W: every gene moves by ±W·exp(−P·u), with u uniform in [0, 1]."""
    mutation_precision: float = Field(180.0, ge=0, le=100_000)
    """P: the higher, the rarer are large steps."""
    insertion_probability: float = Field(0.04, ge=0, le=1)
    """Chance that an offspring gains a random neuron."""
    duplication_probability: float = Field(0.02, ge=0, le=1)
    """Chance that an offspring gains a copy of one of its neurons."""
    deletion_probability: float = Field(0.06, ge=0, le=1)
    """Chance that an offspring loses a hidden neuron."""
    growth_generations: int | None = Field(None, ge=0, le=10_000_000)
    """After this many generations, neurons are no longer inserted or duplicated."""
    fixed_rule: dict[Literal["A", "B", "C", "D", "eta"], float] = Field(default_factory=dict)
    """Terms of the rule that do not evolve, such as `{ A = 0.0, eta = -94.6 }`."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if (initial := self.initial_standard + self.initial_modulatory) > self.max_hidden:
            raise ValueError(
                f"initial_standard and initial_modulatory add up to {initial}, "
                f"which is more than max_hidden ({self.max_hidden})."
            )
        for term, value in self.fixed_rule.items():
            if abs(value) > (limit := layout.RATE_RANGE if term == "eta" else 1):
                raise ValueError(f"fixed_rule.{term} ({value}) must lie within ±{limit:g}.")
        return self

    @property
    def max_neurons(self) -> int:
        """Most neurons, the outputs included."""
        return len(self.outputs) + self.max_hidden

    def split(self, genomes: Array) -> tuple[Array, Array]:
        """Views of the rule genes and of the neurons' rows."""
        return layout.split(genomes, self.max_neurons)

    def neuron_names(self, genome: Array) -> list[str]:
        """The outputs' names, then `std1`, `mod1` and so on, in the genome's order."""
        names = list(self.outputs)
        counts = {STANDARD: 0, MODULATORY: 0}
        for kind in self._types(genome)[len(names) :]:
            counts[kind] += 1
            names.append(f"{'std' if kind == STANDARD else 'mod'}{counts[kind]}")
        return distinct(names)

    # The operators import their kernels late, so that reading a genome needs no numba.

    def create(self, seeds: Array) -> Array:
        from evoplastic.networks.modulatory.operators import create

        genomes = self._blank(len(seeds))
        standard = len(self.outputs) + self.initial_standard
        types = np.repeat([STANDARD, MODULATORY], [standard, self.initial_modulatory])
        create(genomes, self.max_neurons, seeds, types)
        self._fix_rule(genomes)
        return genomes

    def mutate(self, genomes: Array, seeds: Array, generation: int) -> Array:
        from evoplastic.networks.modulatory.operators import Mutation, mutate

        grows = self.growth_generations is None or generation < self.growth_generations
        mutation = Mutation(
            self.mutation_size,
            self.mutation_precision,
            self.insertion_probability * grows,
            self.duplication_probability * grows,
            self.deletion_probability,
        )
        changes = mutate(genomes, self.max_neurons, seeds, len(self.outputs), mutation)
        self._fix_rule(genomes)
        return changes

    def cross(self, first: Array, second: Array, seeds: Array) -> None:
        from evoplastic.networks.modulatory.operators import cross

        cross(first, second, self.max_neurons, seeds)

    def tunable(self, genome: Array) -> Array:
        rule, rows = self.split(np.arange(len(genome)))
        rule = rule[[term not in self.fixed_rule for term in RULE]]
        return np.concatenate([rule, self._weight_genes(rows, len(self._types(genome))).ravel()])

    def repair(self, genomes: Array) -> None:
        rules, rows = self.split(genomes)
        for genes in (rules, rows[..., FIRST_INPUT:]):
            np.clip(genes, -1, 1, out=genes)
        self._fix_rule(genomes)

    def statistics(self, genomes: Array) -> dict[str, float]:
        types = self.split(genomes)[1][..., TYPE]
        return {
            f"{name}_neurons": np.count_nonzero(types == kind) / len(genomes)
            for kind, name in _TYPE_NAMES.items()
        }

    def to_json(self, genome: Array) -> dict[str, Any]:
        rule, rows = self.split(genome)
        types = self._types(genome)
        return {
            "rule": dict(zip(RULE, shortest_decimals(rule), strict=True)),
            "neurons": [
                {"type": _TYPE_NAMES[kind], "incoming": shortest_decimals(incoming)}
                for kind, incoming in zip(types, self._weight_genes(rows, len(types)), strict=True)
            ],
        }

    def from_json(self, genes: Mapping[str, Any]) -> Array:
        parsed = _NetworkGenes.parse(genes, "genes")
        count, outputs = len(parsed.neurons), len(self.outputs)
        if not outputs <= count <= self.max_neurons:
            raise UserError(
                f"genes.neurons: must hold from {outputs} to {self.max_neurons} neurons "
                f"(the outputs, and up to genome.max_hidden more), not {count}."
            )
        genome: Array = self._blank(1)[0]
        rule, rows = self.split(genome)
        rule[:] = [getattr(parsed.rule, term) for term in RULE]
        weights = self._weight_genes(rows, count)
        for index, neuron in enumerate(parsed.neurons):
            key = f"genes.neurons.{index}"
            if index < outputs and neuron.type != "standard":
                raise UserError(f"{key}.type: an output neuron must be 'standard'.")
            if len(neuron.incoming) != weights.shape[1]:
                raise UserError(
                    f"{key}.incoming: must hold {weights.shape[1]} genes, one for each input "
                    f"and neuron, not {len(neuron.incoming)}."
                )
            rows[index, TYPE] = STANDARD if neuron.type == "standard" else MODULATORY
            weights[index] = neuron.incoming
        return genome

    def describe(self, genome: Array) -> dict[str, Any]:
        rule, weights = layout.decode(*self.split(genome))
        names = self.neuron_names(genome)
        sources = unit_names(self.inputs, names)
        network = {
            "inputs": sources[: len(self.inputs)],
            "outputs": self.outputs,
            "neurons": [
                {"name": name, "type": _TYPE_NAMES[kind]}
                for name, kind in zip(names, self._types(genome), strict=True)
            ],
            "connections": [
                {"from": sources[source], "to": names[target], "weight": float(weight)}
                for (target, source), weight in np.ndenumerate(weights)
                if weight
            ],
            "rule": dict(zip(RULE, rule.tolist(), strict=True)),
        }
        return {"network": network}

    def explain(self, genome: Array) -> str:
        rule, weights = layout.decode(*self.split(genome))
        names, types = self.neuron_names(genome), self._types(genome)
        sources = unit_names(self.inputs, names)
        a, b, c, d, eta = rule
        heading = (
            f"Neurons: {types.count(STANDARD)} standard, {types.count(MODULATORY)} modulatory\n"
            f"Rule: dw = tanh(m/2) * {eta:.1f} * "
            f"({a:+.3f} pre*post {b:+.3f} pre {c:+.3f} post {d:+.3f})\nWeights at birth:\n"
        )
        if weights.size <= _MAX_LISTED:
            return heading + _listed(weights, sources, names)
        kinds = np.array(["inputs"] * len(self.inputs) + [_TYPE_NAMES[kind] for kind in types])
        sent = {kind: weights[:, kinds == kind] for kind in dict.fromkeys(kinds.tolist())}
        rows = [[kind, *spread_of(w[w != 0]).values()] for kind, w in sent.items() if w.any()]
        return heading + textwrap.indent(table_text(["from", *spread_of(weights)], rows), "  ")

    def values(self, genome: Array) -> dict[str, float]:
        network = self.describe(genome)["network"]
        rule = {f"rule.{term}": value for term, value in network["rule"].items()}
        names = distinct(f"{c['from']}:{c['to']}" for c in network["connections"])
        return rule | {n: c["weight"] for n, c in zip(names, network["connections"], strict=True)}

    def parts(self, genome: Array) -> dict[str, Array]:
        """Neurons and inputs with all their connections, single connections, and rule terms."""
        names, values = self.neuron_names(genome), self.values(genome)
        sources = unit_names(self.inputs, names)
        rule, rows = self.split(np.arange(len(genome)))
        genes = self._weight_genes(rows, len(names))
        incoming = dict(zip(names, genes, strict=True))
        units = {
            name: np.append(outgoing, incoming.get(name, outgoing))
            for name, outgoing in zip(sources, genes.T, strict=True)
        }
        singles = {f"rule.{term}": gene for term, gene in zip(RULE, rule, strict=True)} | {
            f"{sources[source]}:{names[target]}": gene
            for (target, source), gene in np.ndenumerate(genes)
        }
        weakest_first = sorted(filter(values.get, singles), key=lambda name: abs(values[name]))
        return dict(reversed(units.items())) | {n: np.array([singles[n]]) for n in weakest_first}

    def _fix_rule(self, genomes: Array) -> None:
        for term, value in self.fixed_rule.items():
            gene = value / layout.RATE_RANGE if term == "eta" else np.cbrt(value)
            genomes[..., RULE.index(term)] = gene

    def _blank(self, count: int) -> Array:
        row = FIRST_INPUT + len(self.inputs) + self.max_neurons
        return np.zeros((count, len(RULE) + self.max_neurons * row), np.float32)

    def _types(self, genome: Array) -> list[int]:
        return [int(kind) for kind in self.split(genome)[1][:, TYPE] if kind]

    def _weight_genes(self, rows: Array, neurons: int) -> Array:
        return rows[:neurons, FIRST_INPUT : FIRST_INPUT + len(self.inputs) + neurons]


def _listed(weights: Array, sources: list[str], targets: list[str]) -> str:
    width = max(8, *map(len, sources)) + 1
    cells = [["from \\ to", *targets]] + [
        [source, *(f"{weight:+.2f}" if weight else "." for weight in column)]
        for source, column in zip(sources, weights.T, strict=True)
    ]
    return "\n".join(
        "  " + row[0].ljust(width) + "".join(cell.rjust(width) for cell in row[1:]) for row in cells
    )
