"""What follows from a layered network's settings and its task: its layers, and its genes."""

import functools
import json
import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.errors import UserError, suggestion
from evoplastic.common.tables import Array
from evoplastic.common.text import distinct
from evoplastic.networks.layered.architecture import PRESETS, Architecture, Gene
from evoplastic.networks.layered.formula import OWN, Formula, parse

MAX_NUMBERS = 2**25
"""In a living network, and in a genome."""

_WEIGHT = Gene(spread=0.05)


class Layer(NamedTuple):
    """Neurons with the same sources. Units count the inputs first, and then all neurons."""

    name: str
    neurons: range
    sources: list[int]

    @property
    def shape(self) -> tuple[int, int]:
        """That of its weights: [post, pre]."""
        return len(self.neurons), len(self.sources)


class Group(NamedTuple):
    """Genes with one meaning, side by side in the genome."""

    genes: slice
    shape: tuple[int, ...]
    gene: Gene

    def positions(self) -> Array:
        """Each one's place in the genome."""
        return np.arange(self.genes.start, self.genes.stop).reshape(self.shape)


class Blueprint:
    """Use `blueprint_of`, which makes each only once."""

    def __init__(self, settings: Architecture, inputs: list[str], outputs: list[str]) -> None:
        self.settings, self.inputs, self.outputs = settings, inputs, outputs
        self.formula = formula = _checked_formula(settings, inputs)
        used = {name.rpartition(".")[2] for name in formula.names}
        self.genes = {name: gene for name, gene in settings.rule_genes().items() if name in used}
        """Those that the rule uses."""
        self.sharing = {name: gene.sharing or settings.sharing for name, gene in self.genes.items()}
        own = (*OWN, *formula.assigned, *self.genes)
        self.sensed = [name for name in formula.names if name not in own and "." not in name]
        """The inputs that the rule names."""
        self.modulation = settings.modulation or settings.sharing.replace("synapse", "neuron")
        """What has an `m` of its own."""
        self.layers = self._layers()
        self.units = self.layers[-1].neurons.stop
        self.synapses = sum(math.prod(layer.shape) for layer in self.layers)
        self.groups: dict[str, Group] = {}
        """By their paths in a genome file."""
        self.size = 0
        self.compiled: Any = None
        """Its lane kernel, once that is needed."""
        self._add_genes()
        self._check()

    def neuron_names(self) -> list[str]:
        """`h1_0` for the first of the first hidden layer, and so on, and then the outputs."""
        hidden = enumerate(self.settings.hidden, 1)
        names = (f"h{layer}_{n}" for layer, size in hidden for n in range(size))
        return distinct(names, self.outputs) + self.outputs

    def path_of(self, name: str, layer: Layer) -> str:
        """The group that holds one of the rule's genes for a layer."""
        return f"rule.{name}" if self.sharing[name] == "network" else f"{layer.name}.rule.{name}"

    def positions(self, name: str, layer: Layer) -> Array:
        """Where a name of the rule has its genes, in a shape that broadcasts to [post, pre]."""
        side, _, gene = name.rpartition(".")
        if side == "pre":
            owners = ["inputs", *(each.name for each in self.layers)]
            units = np.concatenate([self.groups[f"{o}.rule.{gene}"].positions() for o in owners])
            return units[np.newaxis, layer.sources]
        found = self.groups[self.path_of(gene, layer)].positions()
        return found[:, np.newaxis] if self.sharing[gene] == "neuron" else found

    def _layers(self) -> list[Layer]:
        settings, layers = self.settings, []
        for name in settings.inputs or []:
            if name not in self.inputs:
                hint = suggestion(name, self.inputs)
                raise UserError(f"controller.inputs: this task has no input {name!r}. {hint}")
        sources = list(map(self.inputs.index, dict.fromkeys(settings.inputs or self.inputs)))
        first = len(self.inputs)
        for number, size in enumerate([*settings.hidden, len(self.outputs)], 1):
            neurons = range(first, first + size)
            loops = settings.recurrent and number <= max(1, len(settings.hidden))
            layers.append(Layer(f"layer{number}", neurons, sources + list(neurons) * loops))
            sources, first = list(neurons), neurons.stop
        return layers

    def _add_genes(self) -> None:
        settings, limit = self.settings, self.settings.clip
        weight = _WEIGHT.changed(low=-limit, high=limit) if limit else _WEIGHT
        modulators, modulated = self.units + settings.biases, "m" in self.formula.names
        for name, gene in self.genes.items():
            if self.sharing[name] == "network":
                self._add(f"rule.{name}", (), gene)
            if f"pre.{name}" in self.formula.names:
                self._add(f"inputs.rule.{name}", (len(self.inputs),), gene)
        if modulated and self.modulation == "network":
            self._add("modulation", (modulators,), _WEIGHT)
        for layer in self.layers:
            shapes: dict[str, tuple[int, ...]] = {"layer": (), "neuron": layer.shape[:1]}
            shapes["synapse"] = layer.shape
            if settings.birth in ("evolved", "shared"):
                shape = shapes["synapse" if settings.birth == "evolved" else "layer"]
                self._add(f"{layer.name}.weights", shape, weight)
            if settings.biases:
                self._add(f"{layer.name}.biases", shapes["neuron"], _WEIGHT)
            for name, gene in self.genes.items():
                if self.sharing[name] != "network":
                    self._add(f"{layer.name}.rule.{name}", shapes[self.sharing[name]], gene)
            if modulated and self.modulation != "network":
                shape = (*shapes[self.modulation], modulators)
                self._add(f"{layer.name}.modulation", shape, _WEIGHT)

    def _add(self, path: str, shape: tuple[int, ...], gene: Gene) -> None:
        self.groups[path] = Group(slice(self.size, self.size + math.prod(shape)), shape, gene)
        self.size += math.prod(shape)

    def _check(self) -> None:
        for name, node in self.formula.names.items():
            if "." in name and self.sharing[gene := name.partition(".")[2]] != "neuron":
                raise self.formula.error(node, f'{name} needs sharing = "neuron" for {gene}.')
        settings, names = self.settings, self.formula.names
        each = 1 + len(self.formula.state) + sum(name.startswith(("pre.", "w_")) for name in names)
        numbers = self.size + each * self.synapses + 3 * settings.window * self.units
        if numbers > MAX_NUMBERS:
            raise UserError(
                f"controller.hidden: {self.synapses:,} synapses with this rule need {numbers:,} "
                f"numbers, and the limit is {MAX_NUMBERS:,}. Use smaller layers, or share genes."
            )
        for name in settings.genes if self.formula.statements else ():
            if name not in self.genes:
                warnings.warn(
                    f"controller.genes.{name} is left out: the rule does not use it.", stacklevel=1
                )


def blueprint_of(settings: Architecture, inputs: list[str], outputs: list[str]) -> Blueprint:
    """Raises `UserError` if the rule or the settings do not fit these inputs and outputs."""
    table = json.dumps(settings.model_dump(include=set(Architecture.model_fields)))
    return _blueprint(table, tuple(inputs), tuple(outputs))


@functools.lru_cache(32)
def _blueprint(table: str, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> Blueprint:
    return Blueprint(Architecture.parse(json.loads(table)), list(inputs), list(outputs))


def _checked_formula(settings: Architecture, inputs: list[str]) -> Formula:
    if not settings.preset and "=" not in settings.rule and len(settings.rule.split()) < 2:
        raise UserError(
            f"controller.rule: unknown preset {settings.rule[:40]!r}. "
            f"{suggestion(settings.rule[:40], PRESETS)} Or write a formula, as in `w += 0.1 * pre`."
        )
    formula = parse(settings.preset.formula if settings.preset else settings.rule)
    for target, _, written in () if settings.preset else formula.statements:
        if target in inputs and target != "w":
            raise formula.error(written, f"the input {target!r} cannot be set.")
    formula.check_names(settings.rule_genes(), inputs)
    return formula
