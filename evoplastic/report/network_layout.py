"""Where a diagram's nodes, edges and labels go. Points are complex numbers: x + iy.

The inputs stand at x = 0, the outputs near x = 7, and the diagram is centred on y = 0.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from evoplastic.agents.wiring import Edge, Node
from evoplastic.common.tables import Array

_HALF_HEIGHT = 2.9
_MAX_NEURON_RADIUS = 0.45
_MAX_INPUT_HALF_SIDE = 0.2

# Without layers, the neurons stand on the arc of an ellipse whose left end is at the inputs.
_ARC_HALF_WIDTH = 3.6
_MAX_ARC_ANGLE = 1.85  # Radians above and below its right end.
# With layers, the last one stands here.
_LAST_LAYER_X = 7.0

# A neuron's connection to itself is a loop that points away from the middle of the diagram.
_MIDDLE = 3.0
# Its control points, in radii, for a neuron that is to the right of the middle.
_LOOP = np.array([0.9 + 0.4j, 2.6 + 1.3j, 2.6 - 1.3j, 1.1 - 0.5j])

# How far an edge may bend sideways, in the order of preference. An edge that is not forward
# always bends, because another may join the same two neurons the other way.
_FORWARD_BENDS = (0, 0.4, -0.4, 0.8, -0.8)
_RECURRENT_BENDS = (0.3, 0.7, -0.6, -1)

# `_BEZIER @ control_points` gives 41 points along a cubic Bézier curve. These are its Bernstein
# polynomials, binomial(3, k) · t^k · (1 − t)^(3 − k), with a row for each t.
_T = np.linspace(0, 1, 41)[:, np.newaxis]
_BEZIER = np.array([1, 3, 3, 1]) * _T ** np.arange(4) * (1 - _T) ** np.arange(3, -1, -1)
# Those of the 41 points that are far enough from the ends to carry a label.
_LABEL_POINTS = slice(6, 33)
_LABEL_CLEARANCE = 0.45


class Layout(NamedTuple):
    """The positions and sizes of a diagram's nodes."""

    positions: dict[Node, complex]
    radius: float
    """The radius of a neuron's circle."""
    half_side: float
    """Half the side of an input's square."""

    @classmethod
    def arrange(cls, nodes: list[Node]) -> Self:
        """Place a layered network's nodes in columns, and any other's neurons on an arc."""
        if any(node.depth for node in nodes):
            return cls._in_columns(nodes)
        return cls._on_arc(nodes)

    @classmethod
    def _on_arc(cls, nodes: list[Node]) -> Self:
        """Inputs down the left and neurons on an arc, so that few edges come near another node."""
        inputs = [node for node in nodes if node.kind == "input"]
        outputs = [node for node in nodes if node.kind == "output"]
        hidden = [node for node in nodes if node.kind not in ("input", "output")]

        # From top to bottom: the outputs are in the middle, and "modulatory" sorts first.
        hidden.sort(key=lambda node: node.kind)
        above = math.ceil(len(hidden) / 2)
        neurons = [*hidden[:above], *outputs, *hidden[above:]]

        top_angle = min(_MAX_ARC_ANGLE, 0.6 * (len(neurons) - 1))
        angles = np.linspace(top_angle, -top_angle, len(neurons))
        arc_x = _ARC_HALF_WIDTH + _ARC_HALF_WIDTH * np.cos(angles)
        arc = arc_x + 1j * _HALF_HEIGHT * np.sin(angles)
        column = 1j * _heights(len(inputs)) * (_HALF_HEIGHT + 0.4)
        positions = dict(zip(inputs + neurons, [*column, *arc], strict=True))

        # Many nodes shrink, so that they do not touch.
        radius = min(_MAX_NEURON_RADIUS, 4.6 / len(neurons))
        half_side = min(_MAX_INPUT_HALF_SIDE, 2.4 / max(len(inputs), 1))
        return cls(positions, radius, half_side)

    @classmethod
    def _in_columns(cls, nodes: list[Node]) -> Self:
        """A column for each layer, from the inputs on the left to the outputs on the right."""
        last_depth = max(node.depth for node in nodes)
        positions: dict[Node, complex] = {}
        largest_layer = 1

        for depth in range(last_depth + 1):
            layer = [node for node in nodes if node.depth == depth]
            x = _LAST_LAYER_X * depth / last_depth
            y = _heights(len(layer)) * (_HALF_HEIGHT + 0.7)
            positions.update(zip(layer, x + 1j * y, strict=True))
            largest_layer = max(largest_layer, len(layer))

        # Large layers and many layers shrink the nodes, so that they do not touch.
        radius = min(_MAX_NEURON_RADIUS, 2.8 / largest_layer, 2.5 / last_depth)
        half_side = min(_MAX_INPUT_HALF_SIDE, 2.4 / largest_layer)
        return cls(positions, radius, half_side)

    def curve(self, edge: Edge) -> Array:
        """Return the four control points of an edge's Bézier curve."""
        start = self.positions[edge.source]
        end = self.positions[edge.target]
        if edge.source == edge.target:
            outwards = direction(start - _MIDDLE)
            return np.asarray(start + outwards * self.radius * _LOOP)

        first, second = self._inner_control_points(edge)

        # The curve leaves at its source's outline, and stops a little short of its target's.
        source_size = self.half_side if edge.source.kind == "input" else self.radius
        start += source_size * direction(first - start)
        end += 1.22 * self.radius * direction(second - end)
        return np.array([start, first, second, end])

    def _inner_control_points(self, edge: Edge) -> Array:
        """The two middle control points, with the bend that best avoids other neurons."""
        start = self.positions[edge.source]
        end = self.positions[edge.target]
        straight = start + (end - start) * np.array([0.4, 0.6])
        sideways = 1j * direction(end - start)

        is_forward = edge.source.kind == "input" or edge.source.depth < edge.target.depth
        bends = _FORWARD_BENDS if is_forward else _RECURRENT_BENDS
        candidates = [straight + bend * sideways for bend in bends]

        obstacles = []
        for node, position in self.positions.items():
            if node.kind != "input" and node not in (edge.source, edge.target):
                obstacles.append(position)

        def clearance(inner_points: Array) -> float:
            points = _BEZIER @ [start, *inner_points, end]
            distances = abs(points[:, np.newaxis] - obstacles)
            # Any more room is no better, so the first bend that has this much wins.
            return float(distances.min(initial=1.25 * self.radius))

        return np.asarray(max(candidates, key=clearance))

    def label_positions(self, edges: list[Edge]) -> list[complex]:
        """Return the point on each edge that is farthest from other edges, nodes and labels."""
        curves = {edge: _BEZIER @ self.curve(edge) for edge in edges}
        labels: list[complex] = []

        for edge, curve in curves.items():
            candidates = curve[_LABEL_POINTS, np.newaxis]

            other_curves = [points for other, points in curves.items() if other != edge]
            # The point at infinity gives a lone edge something to measure against.
            other_points = np.concatenate([[np.inf], *other_curves])
            to_edges = abs(candidates - other_points).min(axis=1)

            occupied = [*self.positions.values(), *labels]
            to_occupied = abs(candidates - occupied).min(axis=1) - _LABEL_CLEARANCE

            best = np.minimum(to_edges, to_occupied).argmax()
            labels.append(candidates[best, 0])
        return labels


def direction(vector: complex) -> complex:
    """Return the unit vector that points the same way."""
    return vector / abs(vector)


def _heights(count: int) -> Array:
    """Evenly spaced heights from top to bottom, between 1 and −1 but without these ends."""
    return np.linspace(1, -1, count + 2)[1:-1]
