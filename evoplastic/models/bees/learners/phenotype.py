"""What a bee's genes mean, as data, in words and as a diagram."""

import textwrap
from typing import Any, Literal, TypeAlias

from evoplastic.agents.wiring import Edge, Node, Wiring, rule_text
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import (
    COLOURS,
    DEPENDENCIES,
    MODULES,
    VISUAL_SYNAPSES,
    WEIGHT_LIMIT,
    by_name,
)

Firing: TypeAlias = Literal["nonzero", "positive"]

PAPERS_SYNAPSES = ("regular_neutral", "differential_blue", "differential_yellow", "reward")

# By a module's dependencies: on the other visual module, and on the reward module.
_LEARNS = {
    "regular": {
        (False, False): "at every step",
        (False, True): "on landing",
        (True, False): "when its colour's share of the view changes",
        (True, True): "on landing, for the colours last seen",
    },
    "differential": {
        (False, False): "at every step",
        (False, True): "on landing",
        (True, False): "in flight, while its colour is in view",
        (True, True): "never (nothing is in view on landing)",
    },
}
_REGULAR_IF_POSITIVE = {
    (True, False): "when its colour's share of the view grows",
    (True, True): "never (no colour's share grows on landing)",
}
_STRATEGIES = {
    "explorer": "An explorer: each landing strengthens the colour that it did not choose, which "
    "draws it back to flowers that it had given up.",
    "exploiter": "An exploiter: a landing does not strengthen the colour that it did not choose, "
    "so it tends to stay with the flowers that it knows.",
    None: "Neither an explorer nor an exploiter: its genes show no known way to learn from nectar.",
}


def learning_module(genome: Array, firing: Firing = "nonzero") -> str | None:
    """The module that learns from nectar in one of the two ways that evolution finds, if any.

    The differential module does so by the paper's equation 5. The regular module can if the
    differential one marks the colour just visited, whose weight then changes by η (C·P + D).
    That mark is negative, so it must count as firing.
    """
    genes = by_name(genome)
    eta, needs = genes["eta"], {name: genes[f"dependencies.{name}"] for name in DEPENDENCIES}
    learns = {
        "differential": not needs["differential_on_regular"]
        and eta * (genes["differential.A"] - genes["differential.C"]) < 0,
        "regular": firing == "nonzero"
        and needs["regular_on_differential"]
        and eta * genes["regular.C"] > 0,
    }
    for module, able in learns.items():
        sees_flowers = genes[f"synapses.{module}_blue"] or genes[f"synapses.{module}_yellow"]
        if able and sees_flowers and genes["synapses.reward"] and needs[f"{module}_on_reward"]:
            return module
    return None


def describe_bee(genome: Array, firing: Firing = "nonzero") -> dict[str, Any]:
    """The synapses that exist, the rules, and the strategy that follows from them."""
    genes = {name: float(gene) for name, gene in by_name(genome).items()}
    weights = {name: genes[f"weights.{name}"] for name in VISUAL_SYNAPSES} | {"reward": 1.0}
    synapses = {name: weight for name, weight in weights.items() if genes[f"synapses.{name}"]}
    rules = {module: {term: genes[f"{module}.{term}"] for term in "ABCD"} for module in MODULES}
    rule, learner = rules["differential"], learning_module(genome, firing)
    explores = learner == "differential" and genes["eta"] * rule["D"] > 0  # Equation 6.
    return {
        "synapses": synapses,
        "four_synapse_network": tuple(synapses) == PAPERS_SYNAPSES,
        "dependencies": [name for name in DEPENDENCIES if genes[f"dependencies.{name}"]],
        "action": {"m": genes["action.m"], "b": genes["action.b"]},
        "eta": genes["eta"],
        "rules": rules,
        "effective_rule": {"A-C": rule["A"] - rule["C"], "D-B": rule["D"] - rule["B"]},
        "learning_module": learner,
        "strategy": learner and ("explorer" if explores else "exploiter"),
    }


def explain_bee(genome: Array, firing: Firing = "nonzero") -> str:
    """A table of the two visual modules, and what they do."""
    bee = describe_bee(genome, firing)
    synapses = bee["synapses"]
    lines = [
        f"{'':14}{'weights at birth':^27}{'learning rule':^32}".rstrip(),
        _row("module", COLOURS, "ABCD"),
    ]
    for module in MODULES:
        weights = [synapses.get(f"{module}_{colour}") for colour in COLOURS]
        cells = ["none" if weight is None else f"{weight:+.2f}" for weight in weights]
        lines.append(_row(module, cells, [f"{v:+.2f}" for v in bee["rules"][module].values()]))
    sentences = [
        f"Synapses: {len(synapses)} of 7, {'with' if 'reward' in synapses else 'without'} the "
        f"reward synapse{': the network of Niv 2002' if bee['four_synapse_network'] else ''}.",
        *(_learning(bee, module, firing) for module in MODULES),
        _effective_rule(bee),
        "It turns with probability 1 / (1 + exp(m P + b)), where "
        f"m = {bee['action']['m']:.1f} and b = {bee['action']['b']:.2f}.",
        _STRATEGIES[bee["strategy"]],
    ]
    return "\n".join([*lines, "", *(textwrap.fill(sentence, 96) for sentence in sentences)])


def bee_wiring(genome: Array) -> Wiring:
    """The synapses onto the neuron P, under each module's rule."""
    bee = describe_bee(genome)
    inputs = {name: Node(name, "input") for name in (*VISUAL_SYNAPSES, "reward")}
    output, lines = Node("P", "output"), []
    for module, rule in bee["rules"].items():
        if any(name.startswith(module) for name in bee["synapses"]):
            gates = [d.partition("_on_")[2] for d in bee["dependencies"] if d.startswith(module)]
            gated = f", gated by {' and '.join(gates)}" if gates else ""
            lines.append(f"{module}: Δw = {bee['eta']:.2g} · ({rule_text(rule, 'P')}){gated}")
    edges = [Edge(inputs[name], output, weight) for name, weight in bee["synapses"].items()]
    return Wiring([*inputs.values(), output], edges, WEIGHT_LIMIT, "\n".join(lines))


def _row(module: str, weights: Any, terms: Any) -> str:
    return f"{module:14}" + "".join(f"{w:>9}" for w in weights) + "".join(f"{t:>8}" for t in terms)


def _effective_rule(bee: dict[str, Any]) -> str:
    effective, regular = bee["effective_rule"], bee["rules"]["regular"]
    text = (
        f"Effective rule of the differential module: A - C = {effective['A-C']:+.2f}, "
        f"D - B = {effective['D-B']:+.2f}, with learning rate eta = {bee['eta']:.2f}."
    )
    if bee["learning_module"] != "regular":
        return text
    return (
        f"{text} But this bee learns with its regular module: a landing changes the weight of the "
        f"colour last seen by {bee['eta'] * regular['C']:.2f} P {bee['eta'] * regular['D']:+.2f}."
    )


def _learning(bee: dict[str, Any], module: str, firing: Firing) -> str:
    if not any(name.startswith(module) for name in bee["synapses"]):
        return f"The {module} module has no synapses."
    others = [name for name in (*MODULES, "reward") if name != module]
    needs = [f"{module}_on_{other}" in bee["dependencies"] for other in others]
    sources = " and ".join(other for other, need in zip(others, needs, strict=True) if need)
    other_reading = _REGULAR_IF_POSITIVE if (module, firing) == ("regular", "positive") else {}
    when = (_LEARNS[module] | other_reading)[needs[0], needs[1]]
    return f"The {module} module depends on {sources or 'no other'}: a synapse learns {when}."
