"""An agent's neurons and connections, ready to be drawn."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple


class Node(NamedTuple):
    """An input or a neuron."""

    name: str
    kind: Literal["input", "standard", "modulatory", "output"]


class Edge(NamedTuple):
    """A connection, with its weight at birth."""

    source: Node
    target: Node
    weight: float


class Wiring(NamedTuple):
    """All that a diagram shows."""

    nodes: list[Node]
    edges: list[Edge]
    weight_limit: float
    rule: str


def rule_text(rule: Mapping[str, float], post: str = "post") -> str:
    """A·pre·post + B·pre + C·post + D, without the terms that are zero."""
    factors = {"A": f" pre·{post}", "B": " pre", "C": f" {post}", "D": ""}
    terms = (
        f"{'−' if rule[term] < 0 else '+'} {abs(rule[term]):.2g}{factor}"
        for term, factor in factors.items()
        if rule[term]
    )
    return re.sub("^− ", "−", " ".join(terms).removeprefix("+ ")) or "0"
