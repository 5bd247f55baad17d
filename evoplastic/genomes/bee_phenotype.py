"""What a bee's genes mean, as data and in words."""

import textwrap
from typing import Any

from evoplastic.common.tables import Array
from evoplastic.genomes.bee_genes import COLOURS, DEPENDENCIES, MODULES, VISUAL_SYNAPSES, by_name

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
_STRATEGIES = {
    "explorer": "An explorer: each landing strengthens the colour that it did not choose (eta D "
    "> 0), which draws it back to flowers that it had given up.",
    "exploiter": "An exploiter: a landing does not strengthen the colour that it did not choose "
    "(eta D <= 0), so it tends to stay with the flowers that it knows.",
    None: "Neither an explorer nor an exploiter: it does not learn to predict nectar on landing, "
    "because {obstacle}.",
}


def describe_bee(genome: Array) -> dict[str, Any]:
    """The synapses that exist, the rules, and the strategy that follows from them."""
    genes = {name: float(gene) for name, gene in by_name(genome).items()}
    weights = {name: genes[f"weights.{name}"] for name in VISUAL_SYNAPSES} | {"reward": 1.0}
    synapses = {name: weight for name, weight in weights.items() if genes[f"synapses.{name}"]}
    rules = {module: {term: genes[f"{module}.{term}"] for term in "ABCD"} for module in MODULES}
    rule = rules["differential"]
    strategy = "explorer" if genes["eta"] * rule["D"] > 0 else "exploiter"
    return {
        "synapses": synapses,
        "four_synapse_network": tuple(synapses) == PAPERS_SYNAPSES,
        "dependencies": [name for name in DEPENDENCIES if genes[f"dependencies.{name}"]],
        "action": {"m": genes["action.m"], "b": genes["action.b"]},
        "eta": genes["eta"],
        "rules": rules,
        "effective_rule": {"A-C": rule["A"] - rule["C"], "D-B": rule["D"] - rule["B"]},
        "strategy": None if _obstacle(genome) else strategy,
    }


def explain_bee(genome: Array) -> str:
    """A table of the two visual modules, and what they do."""
    bee = describe_bee(genome)
    synapses, effective = bee["synapses"], bee["effective_rule"]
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
        *(_learning(bee, module) for module in MODULES),
        f"Effective rule for the chosen colour: A - C = {effective['A-C']:+.2f}, "
        f"D - B = {effective['D-B']:+.2f}, with learning rate eta = {bee['eta']:.2f}.",
        "It turns with probability 1 / (1 + exp(m P + b)), where "
        f"m = {bee['action']['m']:.1f} and b = {bee['action']['b']:.2f}.",
        _STRATEGIES[bee["strategy"]].format(obstacle=_obstacle(genome)),
    ]
    return "\n".join([*lines, "", *(textwrap.fill(sentence, 96) for sentence in sentences)])


def _row(module: str, weights: Any, terms: Any) -> str:
    return f"{module:14}" + "".join(f"{w:>9}" for w in weights) + "".join(f"{t:>8}" for t in terms)


def _learning(bee: dict[str, Any], module: str) -> str:
    if not any(name.startswith(module) for name in bee["synapses"]):
        return f"The {module} module has no synapses."
    others = [name for name in (*MODULES, "reward") if name != module]
    needs = [f"{module}_on_{other}" in bee["dependencies"] for other in others]
    sources = " and ".join(other for other, need in zip(others, needs, strict=True) if need)
    when = _LEARNS[module][needs[0], needs[1]]
    return f"The {module} module depends on {sources or 'no other'}: a synapse learns {when}."


def _obstacle(genome: Array) -> str:
    """Why equations 5 and 6 do not make this bee a predictor of nectar, if they do not."""
    genes = by_name(genome)
    if not genes["synapses.reward"]:
        return "it has no reward synapse"
    if not (genes["synapses.differential_blue"] or genes["synapses.differential_yellow"]):
        return "it has no differential synapse for a flower colour"
    if genes["dependencies.differential_on_regular"]:
        return "its differential module is shut off on landing"
    if genes["eta"] * (genes["differential.A"] - genes["differential.C"]) >= 0:
        return "eta (A - C) is not negative"
    return ""
