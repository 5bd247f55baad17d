"""The modulatory network of Soltoggio et al. (2008), as tasks see it."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from evoplastic.agents.encoding import Encoding
from evoplastic.agents.wiring import Edge, Node, Wiring, rule_text
from evoplastic.common.tables import Array, Table
from evoplastic.networks.modulatory import block, one_lane
from evoplastic.networks.modulatory.block import Networks
from evoplastic.networks.modulatory.encoding import ModulatoryEncoding
from evoplastic.networks.modulatory.genes import ABSENT, MODULATORY, TYPE, WEIGHT_RANGE
from evoplastic.networks.modulatory.one_lane import Alone
from evoplastic.networks.network import LaneKernel, NetworkController
from evoplastic.numerics.compiler import Repeated
from evoplastic.numerics.lanes import LANES

_PLASTICITY = {
    "fixed": block.FIXED,
    "plastic": block.PLASTIC,
    "modulatory": block.MODULATED,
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
        ungated = {"plasticity": "plastic"} if self.plasticity == "modulatory" else {}
        return {"modulation": ungated, "plasticity": {"plasticity": "fixed"}}

    def newborn(self, encoding: ModulatoryEncoding, genome: Array, seed: int) -> Alone:
        batch = self.batch(encoding, genome[np.newaxis], np.array([seed], np.uint64), prune=False)
        whole, step = block.new_block(batch, batch.order), Repeated(one_lane.step)
        return Alone(whole, _types(encoding, genome), len(encoding.outputs), step)

    def update(self, state: Alone, inputs: Array) -> Array:
        outputs = np.empty(state.outputs)
        state.step.call(state.block, np.ascontiguousarray(inputs, np.float32), outputs)
        return outputs

    def weights(self, state: Alone) -> list[Array]:
        slots, units = state.places()
        return [state.block.weights[slots][:, units, 0]]

    def neurons(self, encoding: ModulatoryEncoding, genome: Array) -> list[str]:
        return encoding.neuron_names(genome)

    def trace(self, encoding: ModulatoryEncoding, genome: Array, seed: int, inputs: Array) -> Table:
        return one_lane.trace(self.newborn(encoding, genome, seed), inputs)

    def wiring(self, encoding: ModulatoryEncoding, genome: Array) -> Wiring:
        network = encoding.describe(genome)["network"]
        nodes = {name: Node(name, "input") for name in network["inputs"]}
        for name, kind in map(dict.values, network["neurons"]):
            nodes[name] = Node(name, "output" if name in encoding.outputs else kind)
        edges = [
            Edge(nodes[c["from"]], nodes[c["to"]], c["weight"]) for c in network["connections"]
        ]
        gated = any(edge.source.kind == "modulatory" for edge in edges)
        gate = {"plastic": "tanh(1/2)", "modulatory": "tanh(m/2)" * gated}.get(self.plasticity)
        rule, eta = "The weights are fixed", network["rule"]["eta"]
        if gate and eta:
            rule = f"Δw = {gate} · {eta:.3g} · ({rule_text(network['rule'])})".replace("· -", "· −")
        return Wiring(list(nodes.values()), edges, WEIGHT_RANGE, rule)

    def arrays(self, encoding: ModulatoryEncoding, genome: Array) -> dict[str, Array]:
        rule = encoding.describe(genome)["network"]["rule"]
        return super().arrays(encoding, genome) | {
            "neurons": np.array(self.neurons(encoding, genome)),
            "modulatory": _types(encoding, genome) == MODULATORY,
            **{f"rule.{name}": np.array(value) for name, value in rule.items()},
        }

    def lane_kernel(self, encoding: ModulatoryEncoding) -> LaneKernel:
        return LaneKernel(block.new_block, block.update, block.diverged)

    def lanes_used(self, encoding: ModulatoryEncoding) -> int:
        return LANES

    def batch(
        self, encoding: ModulatoryEncoding, genomes: Array, seeds: Array, *, prune: bool = True
    ) -> Networks:
        """Pruning skips the neurons that cannot affect an output, which changes no result."""
        # Copies, because numba would compile once for a batch's views and again for one genome's.
        rules, rows = (np.ascontiguousarray(part, np.float32) for part in encoding.split(genomes))
        plasticity, outputs = _PLASTICITY[self.plasticity], len(encoding.outputs)
        roles, shapes = block.survey(rows, outputs, plasticity, prune)
        order = np.argsort(shapes, kind="stable")
        return Networks(rules, rows, roles, order, LANES, seeds, plasticity, self.noise)

    def batch_order(self, encoding: ModulatoryEncoding, genomes: Array) -> Array:
        return self.batch(encoding, genomes, np.empty(0, np.uint64)).order


def _types(encoding: ModulatoryEncoding, genome: Array) -> Array:
    types = encoding.split(genome)[1][:, TYPE]
    return np.asarray(types[types != ABSENT])
