"""Where a diagram's nodes, edges and labels go. Points are complex numbers: x + iy."""

from typing import NamedTuple, Self

import numpy as np

from evoplastic.agents.wiring import Edge, Node
from evoplastic.common.tables import Array

_HALF_HEIGHT = 2.9
# The control points of a loop, in radii, for a neuron whose outside is to the right.
_LOOP = np.array([0.9 + 0.4j, 2.6 + 1.3j, 2.6 - 1.3j, 1.1 - 0.5j])
# Sideways, in the order of preference. Neurons may be joined both ways, so their edges always bend.
_INPUT_BENDS, _NEURON_BENDS = (0, 0.4, -0.4, 0.8, -0.8), (0.3, 0.7, -0.6, -1)
_ALONG = np.linspace(0, 1, 41)[:, np.newaxis]
_BEZIER = np.array([1, 3, 3, 1]) * _ALONG ** np.arange(4) * (1 - _ALONG) ** np.arange(3, -1, -1)


class Layout(NamedTuple):
    """Inputs down the left and neurons on an arc, so that few edges come near another node."""

    places: dict[Node, complex]
    radius: float
    """Of a neuron."""
    half_side: float
    """Of an input."""

    @classmethod
    def of(cls, nodes: list[Node]) -> Self:
        """The outputs go in the middle of the arc, with modulatory neurons above."""
        inputs, outputs = ([n for n in nodes if n.kind == kind] for kind in ("input", "output"))
        if any(node.depth for node in nodes):
            return cls._in_columns(nodes)
        hidden = sorted((n for n in nodes if n not in inputs + outputs), key=lambda n: n.kind)
        above = -(-len(hidden) // 2)
        neurons = [*hidden[:above], *outputs, *hidden[above:]]
        reach = min(1.85, 0.6 * (len(neurons) - 1))
        angles = np.linspace(reach, -reach, len(neurons))
        arc = 3.6 + 3.6 * np.cos(angles) + 1j * _HALF_HEIGHT * np.sin(angles)
        column = 1j * np.linspace(1, -1, len(inputs) + 2)[1:-1] * (_HALF_HEIGHT + 0.4)
        places = dict(zip(inputs + neurons, [*column, *arc], strict=True))
        return cls(places, min(0.45, 4.6 / len(neurons)), min(0.2, 2.4 / max(len(inputs), 1)))

    @classmethod
    def _in_columns(cls, nodes: list[Node]) -> Self:
        deepest, places, tallest = max(node.depth for node in nodes), dict[Node, complex](), 1
        for depth in range(deepest + 1):
            layer = [node for node in nodes if node.depth == depth]
            heights = np.linspace(1, -1, len(layer) + 2)[1:-1] * (_HALF_HEIGHT + 0.7)
            places |= dict(zip(layer, 7.0 * depth / deepest + 1j * heights, strict=True))
            tallest = max(tallest, len(layer))
        return cls(places, min(0.45, 2.8 / tallest, 2.5 / deepest), min(0.2, 2.4 / tallest))

    def curve(self, edge: Edge) -> Array:
        """The four control points of an edge, which bends to miss other neurons."""
        start, end = self.places[edge.source], self.places[edge.target]
        if edge.source == edge.target:
            return np.asarray(start + unit(start - 3.0) * self.radius * _LOOP)
        from_input = edge.source.kind == "input"
        straight, sideways = start + (end - start) * np.array([0.4, 0.6]), 1j * unit(end - start)
        forward = from_input or edge.source.depth < edge.target.depth
        bent = [straight + b * sideways for b in (_INPUT_BENDS if forward else _NEURON_BENDS)]
        others = [p for node, p in self.places.items() if node.kind != "input" and node not in edge]

        def room(middle: Array) -> float:
            path = _BEZIER @ [start, *middle, end]
            return float(abs(path[:, np.newaxis] - others).min(initial=1.25 * self.radius))

        first, second = max(bent, key=room)
        start += (self.half_side if from_input else self.radius) * unit(first - start)
        return np.array([start, first, second, end + 1.22 * self.radius * unit(second - end)])

    def label_places(self, edges: list[Edge]) -> list[complex]:
        """On each edge, the spot that is farthest from other edges and labels."""
        curves = {edge: _BEZIER @ self.curve(edge) for edge in edges}
        taken = list(self.places.values())
        for edge, curve in curves.items():
            spots = curve[6:33, np.newaxis]
            others = np.concatenate([[np.inf], *(c for e, c in curves.items() if e != edge)])
            room = np.minimum(
                abs(spots - others).min(axis=1), abs(spots - taken).min(axis=1) - 0.45
            )
            taken.append(spots[room.argmax(), 0])
        return taken[len(self.places) :]


def unit(vector: complex) -> complex:
    """A direction."""
    return vector / abs(vector)
