"""An agent's neurons and connections, ready to be drawn."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from evoplastic.common.tables import Array

MAX_EDGES = 160
"""With more, a diagram is a tangle, and a matrix takes its place."""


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
    """Weights as [target, source]."""

    name: str
    sources: list[Node]
    targets: list[Node]
    weights: Array

    def edges(self) -> list[Edge]:
        """Every one of them, since a weight of zero may yet learn."""
        weights = np.ndenumerate(self.weights)
        return [Edge(self.sources[pre], self.targets[post], float(w)) for (post, pre), w in weights]


class Wiring(NamedTuple):
    """All that a diagram shows."""

    nodes: list[Node]
    edges: list[Edge]
    weight_limit: float
    rule: str
    layers: Sequence[Matrix] = ()
    """Of a network that has layers. If their weights are too many, it gives no edges."""

    def matrices(self) -> Sequence[Matrix]:
        """The weights, if there are too many for a diagram."""
        if len(self.edges) <= MAX_EDGES:
            return () if self.edges else self.layers
        neurons = [node for node in self.nodes if node.kind != "input"]
        rows, columns = ({n: i for i, n in enumerate(nodes)} for nodes in (neurons, self.nodes))
        weights = np.zeros((len(rows), len(columns)))
        for source, target, weight in self.edges:
            weights[rows[target], columns[source]] = weight
        return [Matrix("", self.nodes, neurons, weights)]


def rule_text(rule: Mapping[str, float], post: str = "post") -> str:
    """A·pre·post + B·pre + C·post + D, without the terms that are zero."""
    factors = {"A": f" pre·{post}", "B": " pre", "C": f" {post}", "D": ""}
    terms = (
        f"{'−' if rule[term] < 0 else '+'} {abs(rule[term]):.2g}{factor}"
        for term, factor in factors.items()
        if rule[term]
    )
    return re.sub("^− ", "−", " ".join(terms).removeprefix("+ ")) or "0"
