"""The modulatory network of Soltoggio et al. (2008) as a controller. `step.py` computes it."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Field

from evoplastic.agents.encoding import Encoding
from evoplastic.agents.wiring import Edge, Node, Wiring, rule_text
from evoplastic.common.tables import Array, Table
from evoplastic.networks.modulatory import block, step, tracing
from evoplastic.networks.modulatory.block import ModulatoryBatch
from evoplastic.networks.modulatory.encoding import ModulatoryEncoding
from evoplastic.networks.modulatory.genes import MODULATORY, WEIGHT_RANGE
from evoplastic.networks.modulatory.single import SingleModulatoryNetwork
from evoplastic.networks.network import LaneKernel, NetworkController
from evoplastic.numerics.lanes import LANES

_State: TypeAlias = SingleModulatoryNetwork

_PLASTICITY = {
    "fixed": step.FIXED,
    "plastic": step.PLASTIC,
    "modulatory": step.MODULATED,
}


class ModulatoryNetwork(NetworkController):
    """A recurrent network in which modulatory neurons gate Hebbian plasticity."""

    encoding: ClassVar[type[Encoding]] = ModulatoryEncoding

    name: Literal["network"] = "network"
    """The kind of controller."""
    plasticity: Literal["modulatory", "plastic", "fixed"] = "modulatory"
    """Whether weights learn as modulatory neurons allow, all the time, or never."""
    noise: float = Field(0.01, ge=0, le=1)
    """Amplitude of the uniform noise on every input and every neuron's output."""

    def lesions(self) -> dict[str, dict[str, Any]]:
        """Without modulation, a network learns all the time, as in the paper's test."""
        without_modulation = {}
        if self.plasticity == "modulatory":
            without_modulation["plasticity"] = "plastic"
        return {"modulation": without_modulation, "plasticity": {"plasticity": "fixed"}}

    def newborn(self, encoding: ModulatoryEncoding, genome: Array, seed: int) -> _State:
        # Weights and traces show every neuron, even one that cannot affect an output.
        batch = self.batch(encoding, genome[np.newaxis], np.array([seed], np.uint64), prune=False)
        types = encoding.neuron_types(genome)
        lane_kernel = self.lane_kernel(encoding)
        return SingleModulatoryNetwork(lane_kernel, batch, len(encoding.outputs), types)

    def update(self, state: _State, inputs: Array) -> Array:
        return state.step(inputs)

    def weights(self, state: _State) -> list[Array]:
        return [tracing.current_weights(state.block, state.layout)]

    def neurons(self, encoding: ModulatoryEncoding, genome: Array) -> list[str]:
        return encoding.neuron_names(genome)

    def trace(self, encoding: ModulatoryEncoding, genome: Array, seed: int, inputs: Array) -> Table:
        # The inherited method takes each step from Python, which for so small a network is many
        # times slower. Nor could it show the noise on the inputs.
        state = self.newborn(encoding, genome, seed)
        return tracing.trace(state.block, state.layout, inputs)

    def wiring(self, encoding: ModulatoryEncoding, genome: Array) -> Wiring:
        network = encoding.describe(genome)["network"]

        nodes = {name: Node(name, "input") for name in network["inputs"]}
        for neuron in network["neurons"]:
            name = neuron["name"]
            if name in encoding.outputs:
                nodes[name] = Node(name, "output")
            else:
                nodes[name] = Node(name, neuron["type"])

        edges = []
        for connection in network["connections"]:
            source = nodes[connection["from"]]
            target = nodes[connection["to"]]
            edges.append(Edge(source, target, connection["weight"]))

        caption = self._rule_caption(network["rule"], edges)
        return Wiring(list(nodes.values()), edges, WEIGHT_RANGE, caption)

    def arrays(self, encoding: ModulatoryEncoding, genome: Array) -> dict[str, Array]:
        arrays = super().arrays(encoding, genome)
        arrays["neurons"] = np.array(self.neurons(encoding, genome))
        arrays["modulatory"] = encoding.neuron_types(genome) == MODULATORY

        rule = encoding.describe(genome)["network"]["rule"]
        for term, value in rule.items():
            arrays[f"rule.{term}"] = np.array(value)
        return arrays

    def lane_kernel(self, encoding: ModulatoryEncoding) -> LaneKernel:
        return LaneKernel(block.new_block, block.update, block.diverged)

    def lanes_used(self, encoding: ModulatoryEncoding) -> int:
        return LANES

    def batch(
        self, encoding: ModulatoryEncoding, genomes: Array, seeds: Array, *, prune: bool = True
    ) -> ModulatoryBatch:
        """With `prune`, neurons that cannot affect an output are skipped. No result changes."""
        rule_genes, neuron_rows = encoding.split(genomes)

        # Copies, because numba would compile once for a batch's views and again for one genome's.
        rules = np.ascontiguousarray(rule_genes, np.float32)
        rows = np.ascontiguousarray(neuron_rows, np.float32)

        plasticity = _PLASTICITY[self.plasticity]
        roles, sort_keys = block.assign_roles(rows, len(encoding.outputs), plasticity, prune)
        order = np.argsort(sort_keys, kind="stable")

        return ModulatoryBatch(
            rules=rules,
            rows=rows,
            roles=roles,
            order=order,
            width=LANES,
            seeds=seeds,
            plasticity=plasticity,
            noise=self.noise,
            step_addresses=block.step_addresses(len(encoding.inputs), plasticity, roles, order),
        )

    def batch_order(self, encoding: ModulatoryEncoding, genomes: Array) -> Array:
        _, rows = encoding.split(genomes)
        rows = np.ascontiguousarray(rows, np.float32)

        plasticity = _PLASTICITY[self.plasticity]
        _, sort_keys = block.assign_roles(rows, len(encoding.outputs), plasticity, True)
        return np.argsort(sort_keys, kind="stable")

    def _rule_caption(self, rule: Mapping[str, float], edges: list[Edge]) -> str:
        """Return equations 3 and 4 with this network's numbers, for its diagram."""
        is_modulated = any(edge.source.kind == "modulatory" for edge in edges)
        if self.plasticity == "plastic" and rule["eta"]:
            gate = "tanh(1/2)"
        elif self.plasticity == "modulatory" and rule["eta"] and is_modulated:
            gate = "tanh(m/2)"
        else:
            return "The weights are fixed"

        caption = f"Δw = {gate} · {rule['eta']:.3g} · ({rule_text(rule)})"
        return caption.replace("· -", "· −")  # A true minus sign for a negative η.
