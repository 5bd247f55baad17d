"""An agent's neurons and connections, in a form that any diagram can draw."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from evoplastic.common.tables import Array

MAX_EDGES = 160
"""With more connections than this, a diagram is a tangle, and a matrix takes its place."""


class Node(NamedTuple):
    """An input or a neuron."""

    name: str
    kind: Literal["input", "standard", "modulatory", "output"]
    depth: int = 0
    """Its layer, in a network that has layers."""


class Edge(NamedTuple):
    """A connection, with its weight at birth."""

    source: Node
    target: Node
    weight: float


class Matrix(NamedTuple):
    """The weights from some nodes to some others."""

    name: str
    sources: list[Node]
    targets: list[Node]
    weights: Array
    """As [target, source]."""

    def edges(self) -> list[Edge]:
        """Return an edge for every weight, because even one that starts at zero may learn."""
        edges = []
        for (row, column), weight in np.ndenumerate(self.weights):
            edges.append(Edge(self.sources[column], self.targets[row], float(weight)))
        return edges


class Wiring(NamedTuple):
    """All that a diagram of a network shows."""

    nodes: list[Node]
    edges: list[Edge]
    """This is empty for a network with layers whose weights are too many to draw."""
    weight_limit: float
    """The size of weight at which the diagram's scale ends."""
    rule: str
    """The plasticity rule, as text."""
    layers: Sequence[Matrix] = ()
    """The weights of each layer, in a network that has layers."""

    def matrices(self) -> Sequence[Matrix]:
        """Return the matrices to show in place of a diagram, or none if a diagram will do."""
        if not self.edges:
            return self.layers
        if len(self.edges) <= MAX_EDGES:
            return ()

        # Every node can be a source, but an input is never a target.
        neurons = [node for node in self.nodes if node.kind != "input"]
        row_of = {neuron: row for row, neuron in enumerate(neurons)}
        column_of = {node: column for column, node in enumerate(self.nodes)}

        weights = np.zeros((len(row_of), len(column_of)))
        for source, target, weight in self.edges:
            weights[row_of[target], column_of[source]] = weight
        return [Matrix("", self.nodes, neurons, weights)]


def rule_text(rule: Mapping[str, float], post: str = "post") -> str:
    """Write out the rule A·pre·post + B·pre + C·post + D, without the terms that are zero.

    Args:
        rule: The coefficients `A`, `B`, `C` and `D`.
        post: What to call the postsynaptic activity.
    """
    factors = {"A": f" pre·{post}", "B": " pre", "C": f" {post}", "D": ""}

    text = ""
    for name, factor in factors.items():
        coefficient = rule[name]
        if coefficient == 0:
            continue

        if text:
            text += " − " if coefficient < 0 else " + "
        elif coefficient < 0:
            text += "−"
        text += f"{abs(coefficient):.2g}{factor}"

    return text or "0"
