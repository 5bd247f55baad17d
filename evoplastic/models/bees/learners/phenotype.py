"""What a bee's genes mean: its synapses, rules and strategy, as data and as a wiring diagram."""

from typing import Literal, TypeAlias, TypedDict

from evoplastic.agents.wiring import Edge, Node, Wiring, rule_text
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import (
    DEPENDENCIES,
    MODULES,
    RULE_TERMS,
    VISUAL_SYNAPSES,
    WEIGHT_LIMIT,
    genes_by_name,
)

Firing: TypeAlias = Literal["nonzero", "positive"]
"""The two readings of the paper's "a neuron fires", which differ for negative activity."""

# The synapses of the network that the paper's successful runs evolve.
PAPER_SYNAPSES = ("regular_neutral", "differential_blue", "differential_yellow", "reward")


class BeeDescription(TypedDict):
    """A decoded genome, as `inspect --json` prints it."""

    synapses: dict[str, float]
    """The synapses that exist, with their weights at birth."""
    four_synapse_network: bool
    """Whether they are exactly `PAPER_SYNAPSES`."""
    dependencies: list[str]
    action: dict[str, float]
    """m and b of equation 2."""
    eta: float
    rules: dict[str, dict[str, float]]
    """A to D of equation 3, for each module."""
    effective_rule: dict[str, float]
    """The two coefficients of equation 5, by which the chosen colour's weight changes."""
    learning_module: str | None
    strategy: str | None
    """`explorer` or `exploiter`, for a bee that has a learning module."""


def describe_bee(genome: Array, firing: Firing = "nonzero") -> BeeDescription:
    """Decode a genome into its synapses, its rules, and the strategy that follows from them."""
    genes = {name: float(gene) for name, gene in genes_by_name(genome).items()}

    synapses = {}
    for name in VISUAL_SYNAPSES:
        if genes[f"synapses.{name}"]:
            synapses[name] = genes[f"weights.{name}"]
    if genes["synapses.reward"]:
        synapses["reward"] = 1.0  # The paper clamps this weight.

    rules = {}
    for module in MODULES:
        rules[module] = {term: genes[f"{module}.{term}"] for term in RULE_TERMS}
    differential = rules["differential"]

    learner = learning_module(genome, firing)
    if learner is None:
        strategy = None
    elif learner == "differential" and genes["eta"] * differential["D"] > 0:
        # By equation 6, every landing adds η D to the colours that were not chosen.
        strategy = "explorer"
    else:
        strategy = "exploiter"

    return {
        "synapses": synapses,
        "four_synapse_network": tuple(synapses) == PAPER_SYNAPSES,
        "dependencies": [name for name in DEPENDENCIES if genes[f"dependencies.{name}"]],
        "action": {"m": genes["action.m"], "b": genes["action.b"]},
        "eta": genes["eta"],
        "rules": rules,
        "effective_rule": {
            "A-C": differential["A"] - differential["C"],
            "D-B": differential["D"] - differential["B"],
        },
        "learning_module": learner,
        "strategy": strategy,
    }


def learning_module(genome: Array, firing: Firing = "nonzero") -> str | None:
    """Return the module that learns from nectar in one of the two ways that evolution finds.

    The result is None if the genes show neither way.
    """
    genes = genes_by_name(genome)
    eta = genes["eta"]

    # The paper's way is equation 5 with an anti-Hebbian A − C. A dependency on the regular module
    # would block it, because no regular neuron fires on landing.
    effective_rate = eta * (genes["differential.A"] - genes["differential.C"])
    if (
        _is_gated_by_reward(genes, "differential")
        and not genes["dependencies.differential_on_regular"]
        and effective_rate < 0
    ):
        return "differential"

    # In the other way, the differential module marks the colour just visited, whose regular weight
    # then changes by η (C P + D). That mark is negative, so it must count as firing.
    if (
        _is_gated_by_reward(genes, "regular")
        and genes["dependencies.regular_on_differential"]
        and firing == "nonzero"
        and eta * genes["regular.C"] > 0
    ):
        return "regular"

    return None


def _is_gated_by_reward(genes: dict[str, Array], module: str) -> bool:
    """Whether a module sees flowers and learns on landing only, in a bee whose P gets reward."""
    sees_flowers = genes[f"synapses.{module}_blue"] or genes[f"synapses.{module}_yellow"]
    gets_reward = genes["synapses.reward"]
    learns_on_landing = genes[f"dependencies.{module}_on_reward"]
    return bool(sees_flowers and gets_reward and learns_on_landing)


def has_synapses(bee: BeeDescription, module: str) -> bool:
    """Whether any synapse of a visual module exists."""
    return any(name.startswith(module) for name in bee["synapses"])


def gating_modules(bee: BeeDescription, module: str) -> list[str]:
    """Return the modules on which a module's learning depends."""
    prefix = f"{module}_on_"
    return [name.removeprefix(prefix) for name in bee["dependencies"] if name.startswith(prefix)]


def bee_wiring(genome: Array) -> Wiring:
    """Return the diagram of the synapses onto the neuron P, with each module's rule as text."""
    bee = describe_bee(genome)

    inputs = {name: Node(name, "input") for name in (*VISUAL_SYNAPSES, "reward")}
    output = Node("P", "output")
    edges = [Edge(inputs[name], output, weight) for name, weight in bee["synapses"].items()]

    rule_lines = []
    for module, rule in bee["rules"].items():
        if not has_synapses(bee, module):
            continue
        line = f"{module}: Δw = {bee['eta']:.2g} · ({rule_text(rule, 'P')})"
        gates = gating_modules(bee, module)
        if gates:
            line += f", gated by {' and '.join(gates)}"
        rule_lines.append(line)

    return Wiring([*inputs.values(), output], edges, WEIGHT_LIMIT, "\n".join(rule_lines))
