"""The layered network, as tasks see it. Its kernels are imported late: looking needs no numba."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from evoplastic.agents.encoding import Encoding
from evoplastic.agents.wiring import MAX_EDGES, Matrix, Node, Wiring
from evoplastic.common.errors import Diverged
from evoplastic.common.tables import Array, Table
from evoplastic.networks.encoding import unit_names
from evoplastic.networks.layered.architecture import Architecture
from evoplastic.networks.layered.blueprint import Blueprint, blueprint_of
from evoplastic.networks.layered.encoding import LayeredEncoding
from evoplastic.networks.layered.explanation import equations
from evoplastic.networks.layered.lesions import lesions_of
from evoplastic.networks.network import LaneKernel, NetworkController, Snapshot

_MAX_TRACED_WEIGHTS = 4096
_MAX_SAMPLES, _SAMPLE_BYTES = 201, 2**25


class _Alone(NamedTuple):
    """One network that Python steps."""

    blueprint: Blueprint
    layout: Any
    block: Any
    step: Any


class LayeredNetwork(Architecture, NetworkController):
    """A feed-forward or recurrent network of any size, whose plasticity rule is a formula."""

    encoding: ClassVar[type[Encoding]] = LayeredEncoding
    default_search: ClassVar[Mapping[str, Any]] = {
        "algorithm": "openai-es",
        "population": 64,
        "lifetimes": 16,
        "generations": 300,
    }
    silences_inputs: ClassVar[bool] = True

    name: Literal["layered"] = "layered"
    """The kind of controller."""

    def check_encoding(self, encoding: Any) -> None:
        lesions_of(self._blueprint(encoding))

    def lesions(self) -> dict[str, dict[str, Any]]:
        return {name: self.lesioned([name]) for name in ("modulation", "plasticity")}

    def lesioned(self, names: Sequence[str], others: Sequence[str] = ()) -> dict[str, Any]:
        return {"switched_off": [*self.switched_off, *names]}

    def lane_kernel(self, encoding: LayeredEncoding) -> LaneKernel:
        from evoplastic.networks.layered.translation import translate
        from evoplastic.networks.layered.update import lane_kernel

        blueprint = self._blueprint(encoding)
        if blueprint.compiled is None:
            rule = translate(blueprint, lesions_of(blueprint).terms)
            blueprint.compiled = lane_kernel(rule, self.clip is not None, self.normalise)
        return blueprint.compiled  # type: ignore[no-any-return]

    def batch(
        self, encoding: LayeredEncoding, genomes: Array, seeds: Array, wide: bool | None = None
    ) -> Any:
        from evoplastic.networks.layered.block import Networks
        from evoplastic.networks.layered.layout import is_wide, layout_of
        from evoplastic.numerics.lanes import LANES

        blueprint = self._blueprint(encoding)
        wide = is_wide(blueprint, len(genomes)) if wide is None else wide
        layout, genes = layout_of(blueprint, wide), np.require(genomes, np.float32, ["C", "W"])
        order, width = np.arange(len(genomes)), 1 if wide else LANES
        return Networks(layout.plan, layout.origins, genes, np.array(seeds), order, width)

    def lanes_used(self, encoding: LayeredEncoding) -> int:
        from evoplastic.networks.layered.layout import is_wide
        from evoplastic.numerics.lanes import LANES

        return 1 if is_wide(self._blueprint(encoding), LANES) else LANES

    def newborn(self, encoding: LayeredEncoding, genome: Array, seed: int) -> _Alone:
        from evoplastic.networks.layered.block import new_block
        from evoplastic.networks.layered.layout import layout_of
        from evoplastic.networks.layered.update import stepper
        from evoplastic.numerics.compiler import Repeated

        blueprint, step = self._blueprint(encoding), Repeated(stepper(self.lane_kernel(encoding)))
        batch = self.batch(encoding, genome[np.newaxis], np.array([seed], np.uint64), wide=True)
        return _Alone(blueprint, layout_of(blueprint, True), new_block(batch, batch.order), step)

    def update(self, state: _Alone, inputs: Array) -> Array:
        outputs = np.empty(len(state.blueprint.outputs))
        if state.step.call(state.block, np.ascontiguousarray(inputs, np.float32), outputs):
            raise Diverged
        return outputs

    def neurons(self, encoding: LayeredEncoding, genome: Array) -> list[str]:
        return self._blueprint(encoding).neuron_names()

    def weights(self, state: _Alone) -> list[Array]:
        return list(state.layout.weights(state.block))

    def observe(self, state: _Alone) -> Snapshot:
        """The weights of a large network are in `weight_samples` instead."""
        blueprint, layout, block, _ = state
        activity, modulation, matrix = layout.of_neurons(block.signals), None, None
        if "m" in blueprint.formula.names:
            modulation = layout.of_neurons(block.modulation[layout.plan.gates])
        if len(activity) * blueprint.units <= _MAX_TRACED_WEIGHTS:
            matrix = np.zeros((blueprint.units, blueprint.units), np.float32)
            for layer, weights in zip(blueprint.layers, self.weights(state), strict=True):
                matrix[layer.neurons.start : layer.neurons.stop, layer.sources] = weights
            matrix = matrix[len(blueprint.inputs) :]
        return Snapshot(activity, matrix, modulation)

    def weight_samples(
        self, encoding: LayeredEncoding, genome: Array, seed: int, inputs: Array
    ) -> Table:
        state = self.newborn(encoding, genome, seed)
        count = max(2, min(_MAX_SAMPLES, _SAMPLE_BYTES // (4 * state.blueprint.synapses)))
        updates = np.unique(np.arange(count) * (len(inputs) - 1) // (count - 1))
        samples, wanted = [], set(updates.tolist())
        for update, values in enumerate(inputs):
            self.update(state, values)
            if update in wanted:
                samples.append(self.weights(state))
        layers = zip(state.blueprint.layers, zip(*samples, strict=True), strict=False)
        columns = {layer.name: np.array(weights) for layer, weights in layers}
        return {"update": updates, **columns} if samples else {}

    def wiring(self, encoding: LayeredEncoding, genome: Array) -> Wiring:
        blueprint, matrices = (
            self._blueprint(encoding),
            self.weights(self.newborn(encoding, genome, 0)),
        )
        names = unit_names(blueprint.inputs, blueprint.neuron_names())
        nodes = [Node(name, "input") for name in names[: len(blueprint.inputs)]]
        for depth, layer in enumerate(blueprint.layers, 1):
            kind: Any = "output" if depth == len(blueprint.layers) else "standard"
            nodes += [Node(names[unit], kind, depth) for unit in layer.neurons]
        limit = max(float(abs(matrix).max()) for matrix in matrices) or 1.0
        rules = list(equations(blueprint, encoding.groups(genome)).values())
        rule = rules[0] if rules == rules[:1] * len(rules) else blueprint.formula.lines
        layers = [
            Matrix(
                layer.name, [nodes[u] for u in layer.sources], [nodes[u] for u in layer.neurons], w
            )
            for layer, w in zip(blueprint.layers, matrices, strict=True)
        ]
        title = "\n".join(rule) or "The weights are fixed"
        drawn = layers if blueprint.synapses <= MAX_EDGES else []
        edges = [edge for layer in drawn for edge in layer.edges()]
        return Wiring(nodes, edges, limit, title, layers)

    def arrays(self, encoding: LayeredEncoding, genome: Array) -> dict[str, Array]:
        blueprint, groups = self._blueprint(encoding), encoding.groups(genome)
        found = super().arrays(encoding, genome) | {"rule": np.array(blueprint.formula.lines, str)}
        for layer in blueprint.layers:
            found[f"{layer.name}.sources"] = np.array(layer.sources)
            for name in blueprint.formula.names:
                if name.rpartition(".")[2] in blueprint.genes:
                    found[f"{layer.name}.rule.{name}"] = genome[blueprint.positions(name, layer)]
            for key in ("biases", "modulation"):
                if (genes := groups.get(key, groups.get(f"{layer.name}.{key}"))) is not None:
                    found[f"{layer.name}.{key}"] = genes
        return found

    def _blueprint(self, encoding: LayeredEncoding) -> Blueprint:
        return blueprint_of(self, encoding.inputs, encoding.outputs)
