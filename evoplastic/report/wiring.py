"""A network or a bee's brain as nodes and edges, ready to be drawn."""

import re
from typing import Any, Literal, NamedTuple

from evoplastic.common.errors import UserError
from evoplastic.genomes import bee_genes, network_genes

_MOST_EDGES = 160
_MOST_IDLE_INPUTS = 12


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


def has_wiring(phenotype: dict[str, Any]) -> bool:
    """Whether what an encoding's `describe` gives can be drawn."""
    return "network" in phenotype or "bee" in phenotype


def wiring_of(phenotype: dict[str, Any], plasticity: str = "modulatory") -> Wiring:
    """The wiring of what an encoding's `describe` gives, without unconnected neurons."""
    if "network" in phenotype:
        return _network(phenotype["network"], plasticity)
    if "bee" in phenotype:
        return _bee(phenotype["bee"])
    raise UserError("This genome holds settings, not a network. `inspect` lists them.")


def _network(network: dict[str, Any], plasticity: str) -> Wiring:
    nodes = {name: Node(name, "input") for name in network["inputs"]}
    for neuron in network["neurons"]:
        kind: Any = "output" if neuron["name"] in network["outputs"] else neuron["type"]
        nodes[neuron["name"]] = Node(neuron["name"], kind)
    every = [Edge(nodes[c["from"]], nodes[c["to"]], c["weight"]) for c in network["connections"]]
    edges = sorted(every, key=lambda edge: abs(edge.weight))[-_MOST_EDGES:]
    used = {node for edge in edges for node in (edge.source, edge.target)}
    always = ("input", "output") if len(network["inputs"]) <= _MOST_IDLE_INPUTS else ("output",)
    rule = "The weights are fixed"
    gated = any(edge.source.kind == "modulatory" for edge in every)
    if network["rule"]["eta"] and (plasticity == "plastic" or (plasticity != "fixed" and gated)):
        terms = _terms(network["rule"], "post")
        gate = "tanh(1/2)" if plasticity == "plastic" else "tanh(m/2)"
        rule = f"Δw = {gate} · {network['rule']['eta']:.3g} · ({terms})"
    if len(edges) < len(every):
        rule += f"\nOnly the strongest {len(edges)} of {len(every)} connections are drawn"
    shown = [node for node in nodes.values() if node in used or node.kind in always]
    return Wiring(shown, edges, network_genes.WEIGHT_RANGE, rule.replace("· -", "· −"))


def _bee(bee: dict[str, Any]) -> Wiring:
    inputs = {name: Node(name, "input") for name in (*bee_genes.VISUAL_SYNAPSES, "reward")}
    output, lines = Node("P", "output"), []
    for module, rule in bee["rules"].items():
        if any(name.startswith(module) for name in bee["synapses"]):
            gates = [d.partition("_on_")[2] for d in bee["dependencies"] if d.startswith(module)]
            gated = f", gated by {' and '.join(gates)}" if gates else ""
            lines.append(f"{module}: Δw = {bee['eta']:.2g} · ({_terms(rule, 'P')}){gated}")
    edges = [Edge(inputs[name], output, weight) for name, weight in bee["synapses"].items()]
    return Wiring([*inputs.values(), output], edges, bee_genes.WEIGHT_LIMIT, "\n".join(lines))


def _terms(rule: dict[str, float], post: str) -> str:
    factors = {"A": f" pre·{post}", "B": " pre", "C": f" {post}", "D": ""}
    terms = (
        f"{'−' if rule[term] < 0 else '+'} {abs(rule[term]):.2g}{factor}"
        for term, factor in factors.items()
        if rule[term]
    )
    return re.sub("^− ", "−", " ".join(terms).removeprefix("+ ")) or "0"
