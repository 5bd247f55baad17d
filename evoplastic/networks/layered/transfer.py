"""Carry a layered champion's genes into a network of another shape, sharing or task.

`matching.py` says which neurons and synapses the champion has. The others are made to matter as
little as they can: their weights are zero, and their own rule genes keep them from learning.

A neuron that neither hears nor is heard would need two mutations at once to be of use. So one of
its sides gets small random weights, wherever the other side is sure to stay at zero.
"""

import math

import numpy as np

from evoplastic.agents.transfer import Transfer
from evoplastic.common.tables import Array
from evoplastic.networks.layered.architecture import SHARINGS
from evoplastic.networks.layered.blueprint import Blueprint, Layer
from evoplastic.networks.layered.differences import note_differences
from evoplastic.networks.layered.inertness import is_inert, names_to_zero, with_post_genes
from evoplastic.networks.layered.lesions import NEVER, lesions_of
from evoplastic.networks.layered.matching import (
    NEW,
    LayerMatch,
    match_layers,
    match_units,
    take,
)

# A relay neuron gives tanh(gain · x). With a small gain that is nearly linear, and the output layer
# can undo the gain. A rule would notice the smaller activities, so then the gain is 1.
_LINEAR_GAIN = 0.25

_OPEN_GATE = 2.0  # A constant drive with which m is 0.96.


def carry_over(old: Blueprint, genome: Array, new: Blueprint, fresh: Array) -> Transfer:
    """Return a champion's genome for a new blueprint. `fresh` is a random genome of that one."""
    return _Carrier(old, genome, new, fresh).carry()


class _Carrier:
    """Fills one new genome, group by group, and notes what it does."""

    def __init__(self, old: Blueprint, genome: Array, new: Blueprint, fresh: Array) -> None:
        self.old = old
        self.new = new
        self.old_genes = old.split(genome.astype(float))
        self.fresh_genes = new.split(fresh)

        self.transfer = Transfer(fresh.copy())
        self.genes = new.split(self.transfer.genome)

        self.units = match_units(old, new)
        self.matches = match_layers(old, new)
        self.lesions = lesions_of(new)

        self.zeroed = {part: self._zeroed_in_new(part) for part in SHARINGS}
        """For a new synapse, neuron or layer: which of its own genes, and its `m`, are zero."""

    def carry(self) -> Transfer:
        note_differences(self.transfer, self.old, self.new, self.matches)

        for match in self.matches:
            self._carry_weights(match)
            self._carry_biases(match)
            for name in self.new.genes:
                self._carry_rule_gene(name, match)
            if self.new.uses_modulation:
                self._carry_modulation(match)

        for name in self.new.genes:
            self._carry_input_gene(name)

        if self.new.settings.birth == "evolved":
            self._connect_relays()
        self._connect_new_neurons()
        return self.transfer

    # The champion's genes.

    def _carry_weights(self, match: LayerMatch) -> None:
        weights = self.genes.get(f"{match.layer.name}.weights")
        if weights is None or self.old.settings.birth == "random":
            return  # In the latter case they stay random, as the champion's were.

        old_weights = self.old_genes.get(f"{match.old.name}.weights", np.zeros(()))
        sharing = "synapse" if weights.ndim else "layer"
        weights[...] = np.nan_to_num(_reshare(old_weights, match, sharing))

    def _carry_biases(self, match: LayerMatch) -> None:
        biases = self.genes.get(f"{match.layer.name}.biases")
        if biases is None:
            return

        no_biases = np.zeros(len(match.old.neurons))
        old_biases = self.old_genes.get(f"{match.old.name}.biases", no_biases)
        biases[...] = np.nan_to_num(take(old_biases, match.rows))

    def _carry_rule_gene(self, name: str, match: LayerMatch) -> None:
        genes = self.genes[self.new.gene_path(name, match.layer)]
        sharing = self.new.sharing[name]

        if name not in self.old.genes:
            # A champion that did not learn goes on not learning.
            stays_fixed = not self.old.formula.statements and name in self.zeroed["network"]
            genes[...] = 0.0 if stays_fixed else self.new.genes[name].start
            return

        if sharing == "network":
            genes[...] = _mean([self._old_gene(name, layer) for layer in self.old.layers])
            return

        old_values = self._old_gene(name, match.old)
        typical = _mean([old_values])
        if match.relayed is not None:
            genes[...] = 0.0 if name in self.zeroed["layer"] else typical
            return

        values = _reshare(old_values, match, sharing)
        if sharing != "layer":
            values[match.rows == NEW] = 0.0 if name in self.zeroed["neuron"] else typical
        genes[...] = np.nan_to_num(values, nan=0.0 if name in self.zeroed["synapse"] else typical)

    def _old_gene(self, name: str, layer: Layer) -> Array:
        """Return the champion's values of a rule gene in a layer, as [post, pre]."""
        values = self.old_genes[self.old.gene_path(name, layer)]
        if self.old.sharing[name] == "neuron":
            values = values[:, np.newaxis]
        return np.broadcast_to(values, layer.shape)

    def _carry_input_gene(self, name: str) -> None:
        """Fill the values that `pre.NAME` reads from the inputs."""
        path = f"inputs.rule.{name}"
        if path not in self.genes:
            return

        if path in self.old_genes:
            old_values = self.old_genes[path]
            values = take(old_values, self.units[: len(self.new.inputs)])
            self.genes[path][...] = np.nan_to_num(values, nan=_mean([old_values]))
        else:
            self.genes[path][...] = self.new.genes[name].start
            self.transfer.new.append(f"{name} of the inputs")

    def _carry_modulation(self, match: LayerMatch) -> None:
        weights = self.genes[self.new.modulation_path(match.layer)]

        if not self.old.uses_modulation:
            weights[...] = 0.0
            if self.old.formula.statements:
                self._open_gate(weights)
            return

        if self.new.modulation == "network":
            old_rows = np.concatenate([self._old_modulation(layer) for layer in self.old.layers])
        else:
            old_rows = self._old_modulation(match.old)
        weights[...] = [_mean([column]) for column in old_rows.T]

        if match.relayed is not None:
            if "m" in self.zeroed["layer"]:
                weights[...] = 0.0
        elif self.new.modulation == "neuron":
            is_old = match.rows != NEW
            weights[is_old] = old_rows[match.rows[is_old]]
            if "m" in self.zeroed["neuron"]:
                weights[~is_old] = 0.0

    def _old_modulation(self, layer: Layer) -> Array:
        """Return the weights of m for each of the champion's neurons, as [neuron, new unit]."""
        weights = self.old_genes[self.old.modulation_path(layer)]
        rows = np.broadcast_to(weights, (len(layer.neurons), weights.shape[-1]))

        columns = self.units
        if self.new.settings.biases:
            old_bias = self.old.units if self.old.settings.biases else NEW
            columns = np.append(columns, old_bias)
        return np.nan_to_num(take(rows, columns, axis=1))

    def _open_gate(self, weights: Array) -> None:
        """Hold a new m near 1, if anything constant feeds it, so that learning goes on."""
        if self.new.settings.biases:
            weights[..., -1] = _OPEN_GATE
        elif "bias" in self.new.inputs:
            weights[..., self.new.inputs.index("bias")] = _OPEN_GATE

    # What is new.

    def _zeroed_in_new(self, part: str) -> set[str]:
        """Return the names that a new part, such as a neuron, sets to zero so as not to learn."""
        if part == "layer" and self.new.settings.birth != "evolved":
            return set()  # Such a layer cannot relay its sources, so it has to learn.

        own_sharings = SHARINGS[SHARINGS.index(part) :]

        candidates = []
        for name, gene in self.new.genes.items():
            is_carried = name in self.old.genes or part == "network"
            if is_carried and self.new.sharing[name] in own_sharings and gene.low <= 0 <= gene.high:
                candidates.append(name)

        is_gated = self.new.uses_modulation and self.lesions.ungated_from == NEVER
        if is_gated and self.new.modulation in own_sharings:
            candidates.append("m")
        return names_to_zero(self.new.formula, candidates)

    def _keeps_zero_weights(self, index: int, zeros: set[str]) -> bool:
        """Whether weights of a layer that are zero at birth stay so, if some names read zero."""
        if self.lesions.frozen_from[index] == 0:
            return True
        return is_inert(self.new.formula, {"w", *zeros})

    def _ignores_new_sources(self, index: int) -> bool:
        """Whether the champion's neurons in a layer never come to hear its new sources."""
        if self.matches[index].relayed is not None:
            return self._keeps_zero_weights(index, with_post_genes(self.zeroed["layer"]))
        return self._keeps_zero_weights(index, self.zeroed["synapse"])

    def _stays_silent(self, index: int) -> bool:
        """Whether a layer's new neurons stay at zero, if their weights are zero at birth."""
        part = "neuron" if self.matches[index].relayed is None else "layer"
        return self._keeps_zero_weights(index, {"post", *with_post_genes(self.zeroed[part])})

    def _connect_relays(self) -> None:
        settings = self.new.settings
        has_free_weights = not self.new.formula.statements and settings.clip is None
        gain = _LINEAR_GAIN if has_free_weights and not settings.normalise else 1.0

        relays = [match for match in self.matches if match.relayed is not None]
        for match in relays:
            weights = self.genes[f"{match.layer.name}.weights"]
            weights[...] = 0.0

            # Only the first relay scales the signals down. The others pass on what it gives.
            for neuron, column in enumerate(match.relayed or ()):
                weights[neuron, column] = gain if match is relays[0] else 1.0

        if relays:
            self.genes[f"{self.matches[-1].layer.name}.weights"] /= gain

    def _connect_new_neurons(self) -> None:
        """Give new neurons random weights on one side, and note what may change behaviour."""
        settings = self.new.settings
        starts_at_zero = settings.birth in ("evolved", "zero") and not settings.normalise
        can_draw = starts_at_zero and settings.birth == "evolved"
        silent_units: set[int] = set()

        for index, match in enumerate(self.matches):
            new_rows = np.flatnonzero(match.rows == NEW)[len(match.relayed or ()) :]
            new_units = [match.layer.neurons[row] for row in new_rows]
            listeners = [
                listener
                for listener, layer in enumerate(self.new.layers)
                if match.layer.neurons.start in layer.sources
            ]

            is_hidden = match is not self.matches[-1]
            is_unheard = all(self._ignores_new_sources(listener) for listener in listeners)
            if is_hidden and is_unheard:
                if can_draw:
                    self._draw_weights(match.layer, (new_rows,))
            elif self._stays_silent(index):
                silent_units.update(new_units)

            is_silent = np.isin(match.layer.sources, list(silent_units))
            if can_draw:
                self._draw_weights(match.layer, np.ix_(match.rows != NEW, is_silent))

            is_new = match.columns == NEW
            if match.relayed is not None or not (is_new.any() or len(new_rows)):
                continue
            if not starts_at_zero:
                self.transfer.cautions.append(_why_new_weights_count(self.new))
            elif (is_new & ~is_silent).any() and not self._ignores_new_sources(index):
                self.transfer.cautions.append(f"the new synapses of {match.layer.name} learn")

    def _draw_weights(self, layer: Layer, synapses: tuple[Array, ...]) -> None:
        path = f"{layer.name}.weights"
        self.genes[path][synapses] = self.fresh_genes[path][synapses]


def _reshare(old_values: Array, match: LayerMatch, sharing: str) -> Array:
    """Return the champion's values for each "layer", "neuron" or "synapse". What is new is NaN."""
    by_synapse = np.broadcast_to(old_values, match.old.shape)

    if sharing == "layer":
        return np.array(_mean([by_synapse]))
    if sharing == "neuron":
        by_neuron = np.array([_mean([row]) for row in by_synapse])
        return take(by_neuron, match.rows)
    return take(take(by_synapse, match.rows), match.columns, axis=1)


def _mean(arrays: list[Array]) -> float:
    """Return the mean of all their numbers. An exact sum gives the same bits on every machine."""
    numbers = np.concatenate([array.ravel() for array in arrays])
    return math.fsum(numbers) / len(numbers)


def _why_new_weights_count(blueprint: Blueprint) -> str:
    if blueprint.settings.normalise:
        return "new weights are normalised with the others"
    return f"new weights are {blueprint.settings.birth} at birth"
