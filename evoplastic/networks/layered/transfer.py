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
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.differences import note_differences
from evoplastic.networks.layered.gene import SHARINGS
from evoplastic.networks.layered.inertness import is_inert, names_to_zero, with_post_genes
from evoplastic.networks.layered.layers import Layer, Projection
from evoplastic.networks.layered.lesions import NEVER, lesions_of
from evoplastic.networks.layered.matching import (
    NEW,
    LayerMatch,
    match_layers,
    match_merged_recurrence,
    match_others,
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
        self.layer_matches = match_layers(old, new)
        self.matches = self.layer_matches + match_others(old, new, self.layer_matches)
        self.lesions = lesions_of(new)

    def carry(self) -> Transfer:
        note_differences(self.transfer, self.old, self.new, self.matches)

        for match in self.matches:
            self._carry_weights(match)
            self._carry_biases(match)
            for name in match.layer.sharing:
                self._carry_rule_gene(name, match)
            if match.layer.uses_modulation:
                self._carry_modulation(match)

        for name in self.new.gene_names:
            self._carry_input_gene(name)

        self._connect_relays()
        self._connect_new_neurons()
        return self.transfer

    # The champion's genes.

    def _carry_weights(self, match: LayerMatch) -> None:
        weights = self.genes.get(f"{match.layer.name}.weights")
        if weights is None or match.old.settings.birth == "random":
            return  # In the latter case they stay random, as the champion's were.

        sharing = "synapse" if weights.ndim else "layer"
        carried = self._old_weights(match, sharing)

        recurrence = match_merged_recurrence(self.old, self.new, match)
        if recurrence is not None:
            carried = np.where(np.isnan(carried), self._old_weights(recurrence, sharing), carried)
        weights[...] = np.nan_to_num(carried)

    def _old_weights(self, match: LayerMatch, sharing: str) -> Array:
        old_weights = self.old_genes.get(f"{match.old.name}.weights", np.zeros(()))
        return _reshare(old_weights, match, sharing)

    def _carry_biases(self, match: LayerMatch) -> None:
        biases = self.genes.get(f"{match.layer.name}.biases")
        if biases is None:
            return

        no_biases = np.zeros(len(match.old.neurons))
        old_biases = self.old_genes.get(f"{match.old.name}.biases", no_biases)
        biases[...] = np.nan_to_num(take(old_biases, match.rows))

    def _carry_rule_gene(self, name: str, match: LayerMatch) -> None:
        layer = match.layer
        genes = self.genes[layer.gene_path(name)]
        sharing = layer.sharing[name]

        def value_if_new(part: str, otherwise: float) -> float:
            return 0.0 if name in self._zeroed(match, part) else otherwise

        old_users = [other for other in self.old.projections if name in other.sharing]
        if sharing == "network" and old_users:
            genes[...] = _mean([self._old_gene(name, other) for other in old_users])
            return

        if name not in match.old.sharing:
            # A champion that did not learn goes on not learning.
            start = layer.declared_genes[name].start
            genes[...] = start if match.old.rule.statements else value_if_new("network", start)
            return

        old_values = self._old_gene(name, match.old)
        typical = _mean([old_values])
        if match.relayed is not None:
            genes[...] = value_if_new("layer", typical)
            return

        values = _reshare(old_values, match, sharing)
        if sharing != "layer":
            values[match.rows == NEW] = value_if_new("neuron", typical)
        genes[...] = np.nan_to_num(values, nan=value_if_new("synapse", typical))

    def _old_gene(self, name: str, projection: Projection) -> Array:
        """Return the champion's values of a gene for some synapses, as [post, pre]."""
        values = self.old_genes[projection.gene_path(name)]
        return np.broadcast_to(projection.spread_out(values), projection.shape)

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
            self.genes[path][...] = self.new.groups[path].gene.start
            self.transfer.new.append(f"{name} of the inputs")

    def _carry_modulation(self, match: LayerMatch) -> None:
        weights = self.genes[match.layer.modulation_path]
        modulation = match.layer.settings.modulation

        old_users = [match.old]
        if modulation == "network":
            old_users = self.old.projections
        old_users = [user for user in old_users if user.uses_modulation]

        if not old_users:
            weights[...] = 0.0
            if match.old.rule.statements:
                self._open_gate(weights)
            return

        old_rows = np.concatenate([self._old_modulation(user) for user in old_users])
        weights[...] = [_mean([column]) for column in old_rows.T]

        if match.relayed is not None:
            if "m" in self._zeroed(match, "layer"):
                weights[...] = 0.0
        elif modulation == "neuron":
            is_old = match.rows != NEW
            weights[is_old] = old_rows[match.rows[is_old]]
            if "m" in self._zeroed(match, "neuron"):
                weights[~is_old] = 0.0

    def _old_modulation(self, layer: Projection) -> Array:
        """Return the weights of m for each of the champion's neurons, as [neuron, new unit]."""
        weights = self.old_genes[layer.modulation_path]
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

    def _zeroed(self, match: LayerMatch, part: str) -> set[str]:
        """Return the names that a new part, such as a neuron, sets to zero so as not to learn."""
        layer = match.layer
        if part == "layer" and layer.settings.birth != "evolved":
            return set()  # Such a layer cannot relay its sources, so it has to learn.

        own_sharings = SHARINGS[SHARINGS.index(part) :]

        candidates = []
        for name, sharing in layer.sharing.items():
            gene = layer.declared_genes[name]
            is_carried = name in match.old.sharing or part == "network"
            if is_carried and sharing in own_sharings and gene.low <= 0 <= gene.high:
                candidates.append(name)

        is_gated = layer.uses_modulation and self.lesions.ungated_from == NEVER
        if is_gated and layer.settings.modulation in own_sharings:
            candidates.append("m")
        return names_to_zero(layer.rule, candidates)

    def _keeps_zero_weights(self, projection: Projection, zeros: set[str]) -> bool:
        """Whether weights that are zero at birth stay so, if some names read zero."""
        if self.lesions.frozen_from[projection.name] == 0:
            return True
        return is_inert(projection.rule, {"w", *zeros})

    def _ignores_new_sources(self, match: LayerMatch) -> bool:
        """Whether the champion's neurons in a layer never come to hear its new sources."""
        if match.relayed is not None:
            zeros = with_post_genes(self._zeroed(match, "layer"))
        else:
            zeros = self._zeroed(match, "synapse")
        return self._keeps_zero_weights(match.layer, zeros)

    def _stays_silent(self, layer: Layer) -> bool:
        """Whether a layer's new neurons stay at zero, if their weights are zero at birth."""
        if layer.neuron is not None:
            return False  # A formula may give an activity without any drive.

        for match in self.matches:
            if match.layer in layer.projections:
                part = "neuron" if match.relayed is None else "layer"
                zeros = {"post", *with_post_genes(self._zeroed(match, part))}
                if not self._keeps_zero_weights(match.layer, zeros):
                    return False
        return True

    def _connect_relays(self) -> None:
        relays = [match for match in self.layer_matches if match.relayed is not None]
        output_layer = self.new.layers[-1]

        path = [*(match.layer for match in relays), output_layer]
        if not relays or any(layer.settings.birth != "evolved" for layer in path):
            return

        is_bounded = any(layer.settings.clip or layer.settings.normalise for layer in path)
        has_free_weights = not is_bounded and not any(layer.rule.statements for layer in path)
        gain = _LINEAR_GAIN if has_free_weights else 1.0

        for match in relays:
            weights = self.genes[f"{match.layer.name}.weights"]
            weights[...] = 0.0

            # Only the first relay scales the signals down. The others pass on what it gives.
            for neuron, column in enumerate(match.relayed or ()):
                weights[neuron, column] = gain if match is relays[0] else 1.0

        self.genes[f"{output_layer.name}.weights"] /= gain

    def _connect_new_neurons(self) -> None:
        """Give new neurons random weights on one side, and note what may change behaviour."""
        silent_units: set[int] = set()

        for layer, match in zip(self.new.layers, self.layer_matches, strict=True):
            new_rows = np.flatnonzero(match.rows == NEW)[len(match.relayed or ()) :]
            listeners = [other for other in self.matches if layer.feeds(other.layer)]

            is_unheard = all(self._ignores_new_sources(listener) for listener in listeners)
            if layer.output is None and is_unheard:
                self._draw_weights(layer, (new_rows,))
            elif self._stays_silent(layer):
                silent_units.update(layer.neurons[row] for row in new_rows)

        for match in self.matches:
            is_silent = np.isin(match.layer.sources, list(silent_units))
            self._draw_weights(match.layer, np.ix_(match.rows != NEW, is_silent))

            if match.relayed is None:
                self._note_new_synapses(match, is_silent)

    def _note_new_synapses(self, match: LayerMatch, is_silent: Array) -> None:
        is_new = match.columns == NEW
        recurrence = match_merged_recurrence(self.old, self.new, match)
        if recurrence is not None:
            is_new &= recurrence.columns == NEW

        if not (is_new.any() or (match.rows == NEW).any()):
            return

        settings = match.layer.settings
        cautions = self.transfer.cautions
        if settings.normalise:
            cautions.append("new weights are normalised with the others")
        elif settings.birth not in ("evolved", "zero"):
            cautions.append(f"new weights are {settings.birth} at birth")
        elif (is_new & ~is_silent).any() and not self._ignores_new_sources(match):
            cautions.append(f"the new synapses of {match.layer.name} learn")

    def _draw_weights(self, layer: Projection, synapses: tuple[Array, ...]) -> None:
        """Give some synapses random weights, if those are genes and affect no others."""
        if layer.settings.birth == "evolved" and not layer.settings.normalise:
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
