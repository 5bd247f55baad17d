"""What follows from a layered network's settings and its task: its layers, and its genes.

A network's *units* are numbered through: first the inputs, and then the neurons, layer by layer.
"""

import functools
import json
import math
import warnings
from typing import NamedTuple

import numpy as np

from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.tables import Array
from evoplastic.common.text import make_unique
from evoplastic.networks.layered.architecture import PRESETS, Architecture, Gene
from evoplastic.networks.layered.formula import BUILT_IN_NAMES, Formula, gene_name
from evoplastic.networks.layered.parser import parse
from evoplastic.networks.network import LaneKernel

MAX_NUMBERS = 2**25
"""The most numbers that a genome and its running network may need together."""

_WEIGHT_GENE = Gene(spread=0.05)  # For weights at birth, biases, and the weights of m.
_MAX_QUOTED_LENGTH = 40


class Layer(NamedTuple):
    """Neurons that all have a synapse from each of the same sources."""

    name: str
    neurons: range  # As units.
    sources: list[int]  # As units.

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of its weights: [post, pre]."""
        return len(self.neurons), len(self.sources)

    def gene_shape(self, sharing: str) -> tuple[int, ...]:
        """Return the shape of a gene of which each "layer", "neuron" or "synapse" has its own."""
        if sharing == "layer":
            return ()
        if sharing == "neuron":
            return (len(self.neurons),)
        return self.shape


class Group(NamedTuple):
    """Genes with one meaning, which lie side by side in the genome."""

    genes: slice
    shape: tuple[int, ...]
    gene: Gene  # Their starting value and their bounds.

    def positions(self) -> Array:
        """Return each gene's position in the genome, in the group's shape."""
        return np.arange(self.genes.start, self.genes.stop).reshape(self.shape)


class Blueprint:
    """The structure that all networks of one experiment share. Get one from `blueprint_of`."""

    def __init__(self, settings: Architecture, inputs: list[str], outputs: list[str]) -> None:
        self.settings = settings
        self.inputs = inputs
        self.outputs = outputs

        self.formula = _read_rule(settings, inputs)
        names = self.formula.names
        self.uses_modulation = "m" in names

        used = {gene_name(name) for name in names}
        self.genes = {name: gene for name, gene in settings.rule_genes().items() if name in used}
        """The genes that the rule uses."""
        self.sharing = {name: gene.sharing or settings.sharing for name, gene in self.genes.items()}
        """For each of them, what has one value of it."""
        self.modulation = _modulation_sharing(settings)
        """What has an `m` of its own."""

        not_inputs = {*BUILT_IN_NAMES, *self.formula.assigned, *self.genes}
        self.rule_inputs = [name for name in names if name not in not_inputs and "." not in name]
        """The inputs that the rule reads by name."""

        self.layers = self._build_layers()
        self.units = self.layers[-1].neurons.stop
        self.synapses = sum(math.prod(layer.shape) for layer in self.layers)

        self.groups: dict[str, Group] = {}
        """All genes in the genome's order, by their paths in a genome file."""
        self.size = 0
        """The length of the genome."""
        self._add_network_genes()
        for layer in self.layers:
            self._add_layer_genes(layer)

        self.lane_kernel: LaneKernel | None = None
        """The controller keeps the compiled form here, once that is needed."""

        self._check_neuron_genes()
        self._check_size()
        self._warn_of_unused_genes()

    def neuron_names(self) -> list[str]:
        """Return `h1_0`, `h1_1` and so on for the hidden neurons, and then the outputs' names."""
        hidden = []
        for layer_number, size in enumerate(self.settings.hidden, start=1):
            hidden += [f"h{layer_number}_{index}" for index in range(size)]
        return make_unique(hidden, self.outputs) + self.outputs

    def split(self, genome: Array) -> dict[str, Array]:
        """Return views of a genome's groups of genes, by their paths in a genome file."""
        groups = self.groups
        return {path: genome[group.genes].reshape(group.shape) for path, group in groups.items()}

    def gene_path(self, name: str, layer: Layer) -> str:
        """Return the path of the group that holds one of the rule's genes for a layer."""
        if self.sharing[name] == "network":
            return f"rule.{name}"
        return f"{layer.name}.rule.{name}"

    def modulation_path(self, layer: Layer) -> str:
        """Return the path of the weights of a layer's m. That group exists if the rule uses m."""
        if self.modulation == "network":
            return "modulation"
        return f"{layer.name}.modulation"

    def positions(self, name: str, layer: Layer) -> Array:
        """Return where in the genome a layer's synapses find a gene, such as `eta` or `pre.eta`.

        The result broadcasts to the layer's shape, [post, pre].
        """
        gene = gene_name(name)

        if name.startswith("pre."):
            paths = [f"inputs.rule.{gene}"]
            paths += [self.gene_path(gene, source_layer) for source_layer in self.layers]
            by_unit = np.concatenate([self.groups[path].positions() for path in paths])
            return by_unit[np.newaxis, layer.sources]

        positions = self.groups[self.gene_path(gene, layer)].positions()
        if self.sharing[gene] == "neuron":
            return positions[:, np.newaxis]
        return positions

    def _build_layers(self) -> list[Layer]:
        settings = self.settings
        sources = self._connected_inputs()
        first_unit = len(self.inputs)

        layers = []
        for number, size in enumerate([*settings.hidden, len(self.outputs)], start=1):
            neurons = range(first_unit, first_unit + size)

            is_hidden = number <= len(settings.hidden)
            if settings.recurrent and (is_hidden or not settings.hidden):
                sources = [*sources, *neurons]
            layers.append(Layer(f"layer{number}", neurons, sources))

            sources = list(neurons)
            first_unit = neurons.stop
        return layers

    def _connected_inputs(self) -> list[int]:
        """Return the units of the inputs that feed the first layer."""
        units = []
        for name in dict.fromkeys(self.settings.inputs or self.inputs):  # Each name only once.
            if name not in self.inputs:
                hint = suggestion(name, self.inputs)
                raise UserError(f"controller.inputs: this task has no input {name!r}. {hint}")
            units.append(self.inputs.index(name))
        return units

    # Logs store genomes as plain vectors, so the order in which groups are added must not change.

    def _add_network_genes(self) -> None:
        """Add the genes that belong to no layer."""
        for name, gene in self.genes.items():
            if self.sharing[name] == "network":
                self._add_group(f"rule.{name}", (), gene)
            if f"pre.{name}" in self.formula.names:  # Then inputs need the gene as neurons do.
                self._add_group(f"inputs.rule.{name}", (len(self.inputs),), gene)

        if self.uses_modulation and self.modulation == "network":
            self._add_group("modulation", (self._weights_per_modulation(),), _WEIGHT_GENE)

    def _add_layer_genes(self, layer: Layer) -> None:
        settings = self.settings

        weight_gene = _WEIGHT_GENE
        if settings.clip:
            weight_gene = _WEIGHT_GENE.changed(low=-settings.clip, high=settings.clip)

        if settings.birth == "evolved":
            self._add_group(f"{layer.name}.weights", layer.gene_shape("synapse"), weight_gene)
        elif settings.birth == "shared":
            self._add_group(f"{layer.name}.weights", layer.gene_shape("layer"), weight_gene)

        if settings.biases:
            self._add_group(f"{layer.name}.biases", layer.gene_shape("neuron"), _WEIGHT_GENE)

        for name, gene in self.genes.items():
            if self.sharing[name] != "network":
                shape = layer.gene_shape(self.sharing[name])
                self._add_group(self.gene_path(name, layer), shape, gene)

        if self.uses_modulation and self.modulation != "network":
            shape = (*layer.gene_shape(self.modulation), self._weights_per_modulation())
            self._add_group(self.modulation_path(layer), shape, _WEIGHT_GENE)

    def _add_group(self, path: str, shape: tuple[int, ...], gene: Gene) -> None:
        start = self.size
        self.size += math.prod(shape)
        self.groups[path] = Group(slice(start, self.size), shape, gene)

    def _weights_per_modulation(self) -> int:
        """Each m has a weight from every unit, and after those perhaps a bias."""
        if self.settings.biases:
            return self.units + 1
        return self.units

    def _check_neuron_genes(self) -> None:
        """Refuse `pre.eta` or `post.eta` unless each neuron has an `eta` of its own."""
        for name, node in self.formula.names.items():
            gene = gene_name(name)
            if "." in name and self.sharing[gene] != "neuron":
                raise self.formula.error(node, f'{name} needs sharing = "neuron" for {gene}.')

    def _check_size(self) -> None:
        # Beside its weight and its state, a synapse keeps copies of `pre.GENE` and `w_birth`.
        copies = [name for name in self.formula.names if name.startswith(("pre.", "w_"))]
        per_synapse = 1 + len(self.formula.state) + len(copies)
        per_unit = 3 * self.settings.window  # A rough allowance for its signals and their history.

        numbers = self.size + per_synapse * self.synapses + per_unit * self.units
        if numbers > MAX_NUMBERS:
            raise UserError(
                f"controller.hidden: {self.synapses:,} synapses with this rule need {numbers:,} "
                f"numbers, and the limit is {MAX_NUMBERS:,}. Use smaller layers, or share genes."
            )

    def _warn_of_unused_genes(self) -> None:
        if not self.formula.statements:
            return  # The rule "none" is meant to ignore them all.

        for name in self.settings.genes:
            if name not in self.genes:
                message = f"controller.genes.{name} is left out: the rule does not use it."
                warnings.warn(message, stacklevel=1)


def blueprint_of(settings: Architecture, inputs: list[str], outputs: list[str]) -> Blueprint:
    """Return the blueprint for some settings, from a cache if it was made recently.

    Raises `UserError` if the rule or the settings do not fit these inputs and outputs.
    """
    # Settings hold lists and tables, which cannot be hashed. So the cache's key is their JSON.
    table = settings.model_dump(include=set(Architecture.model_fields))
    return _cached_blueprint(json.dumps(table), tuple(inputs), tuple(outputs))


@functools.lru_cache(maxsize=32)
def _cached_blueprint(
    settings_json: str, inputs: tuple[str, ...], outputs: tuple[str, ...]
) -> Blueprint:
    settings = Architecture.parse(json.loads(settings_json))
    return Blueprint(settings, list(inputs), list(outputs))


def _modulation_sharing(settings: Architecture) -> str:
    """Return what has an `m` of its own: the network, each layer or each neuron."""
    if settings.modulation:
        return settings.modulation
    if settings.sharing == "synapse":
        return "neuron"
    return settings.sharing


def _read_rule(settings: Architecture, inputs: list[str]) -> Formula:
    """Parse the preset or the written rule, and check its names."""
    if settings.preset:
        formula = parse(settings.preset.formula)
    else:
        formula = _read_written_rule(settings.rule, inputs)

    formula.check_names(settings.rule_genes(), inputs)
    return formula


def _read_written_rule(text: str, inputs: list[str]) -> Formula:
    is_one_word = "=" not in text and len(text.split()) < 2
    if is_one_word:
        name = text[:_MAX_QUOTED_LENGTH]
        raise UserError(
            f"controller.rule: unknown preset {name!r}. "
            f"{suggestion(name, PRESETS)} Or write a formula, as in `w += 0.1 * pre`."
        )

    # Presets skip this check, since they must work even in a task with an input named `trace`.
    formula = parse(text)
    for target, _, written in formula.statements:
        if target in inputs and target != "w":
            raise formula.error(written, f"the input {target!r} cannot be set.")
    return formula
