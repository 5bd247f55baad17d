"""A task whose answer is known: match a teacher that learns by a textbook rule.

benchmark_discovery.py imports this module. It is not a script itself.
"""

import sympy

import evoplastic
from evoplastic.networks.layered.discovery.trees import Tree, rule_of
from evoplastic.networks.layered.parser import parse

RULES = {
    "Hebb": "w += 0.1 * pre * post",
    "Hebb with decay": "w += 0.1 * pre * post - 0.05 * w",
    "Oja": "w += 0.2 * post * (pre - post * w)",
    "instar": "w += 0.1 * post * (pre - w)",
    "outstar": "w += 0.2 * pre * (post - w)",
    "delta": "w += 0.2 * pre * (reward - post)",
    "covariance": "w += 0.1 * (pre - 0.5) * (post - 0.25)",
    "three-factor": "w += 0.2 * reward * pre * post",
    "soft bound": "w += 0.2 * pre * post * (1 - w)",
    "eligibility trace": "s1 = 0.7 * s1 + pre * post\nw += 0.1 * reward * s1",
}

SYNAPSES = 3
STEPS = 16
BIRTH_WEIGHT = 0.4

# Positions in the state.
FIRST_TRACE = SYNAPSES  # The teacher's weights come first.
STEP = 2 * SYNAPSES
REWARD = SYNAPSES  # In the inputs.


class TeacherSettings(evoplastic.Settings):
    rule: int = 0
    """A position in `RULES`."""


class Teacher(evoplastic.CompiledWorld):
    """A linear neuron learns from random inputs, and the network must give the same outputs.

    The inputs span the whole space, so its outputs match only if its weights do.
    """

    settings_type = TeacherSettings
    inputs = ("x0", "x1", "x2", "reward")
    outputs = ("y",)
    state_size = STEP + 1

    @staticmethod
    def reset(settings, state, stream, inputs):
        for synapse in range(SYNAPSES):
            state[synapse] = BIRTH_WEIGHT
            inputs[synapse] = 2 * evoplastic.uniform(stream) - 1

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        post = 0.0
        for synapse in range(SYNAPSES):
            post += state[synapse] * inputs[synapse]
        reward = 2 * evoplastic.uniform(stream) - 1

        for synapse in range(SYNAPSES):
            pre = inputs[synapse]
            w = state[synapse]
            trace = 0.7 * state[FIRST_TRACE + synapse] + pre * post
            changes = (
                0.1 * pre * post,
                0.1 * pre * post - 0.05 * w,
                0.2 * post * (pre - post * w),
                0.1 * post * (pre - w),
                0.2 * pre * (post - w),
                0.2 * pre * (reward - post),
                0.1 * (pre - 0.5) * (post - 0.25),
                0.2 * reward * pre * post,
                0.2 * pre * post * (1 - w),
                0.1 * reward * trace,
            )
            state[synapse] += changes[settings.rule]
            state[FIRST_TRACE + synapse] = trace
            inputs[synapse] = 2 * evoplastic.uniform(stream) - 1

        inputs[REWARD] = reward
        state[STEP] += 1
        error = abs(outputs[0] - post)
        return -error / (1 + error), state[STEP] == STEPS


def experiment(name: str) -> dict:
    """Return a discovery, with default settings, of one of the `RULES`."""
    controller = {"name": "layered", "inputs": ["x*"], "output": "linear", "birth": "shared"}
    return {
        "task": {"name": Teacher, "rule": list(RULES).index(name)},
        "controller": controller | {"rule": "?"},
    }


def is_recovered(found: str, name: str, tolerance: float = 0.1) -> bool:
    """Whether a rule is the planted one, up to algebra and a tenth of each coefficient.

    Both are run for three steps from birth on symbols, and the polynomials of w are compared.
    """
    planted = _terms(RULES[name])
    try:
        terms = _terms(found)
    except (sympy.PolynomialError, NotImplementedError):
        return False

    if terms.keys() != planted.keys():
        return False
    return all(abs(terms[key] / planted[key] - 1) < tolerance for key in planted)


def _terms(text: str) -> dict:
    """Return the coefficients of the changes of w in three steps, each from a w of its own."""
    rule = rule_of(parse(text))
    values = {line.target: sympy.Integer(0) for line in rule}

    total = 0
    for step in range(3):
        values |= {name: sympy.Symbol(f"{name}{step}") for name in ("pre", "post", "reward", "w")}
        before = values["w"]
        for target, sign, tree in rule:
            value = tree if sign == "=" else (sign[0], target, tree)
            values[target] = _evaluate(value, values)
        total += sympy.Symbol(f"step{step}") * (values["w"] - before)

    return dict(sympy.expand(total).as_coefficients_dict())


def _evaluate(tree: Tree, values: dict):
    if isinstance(tree, str):
        return values[tree]
    if not isinstance(tree, tuple):
        return sympy.Rational(tree)

    function, *operands = tree
    if function not in ("+", "-", "*", "/"):
        raise NotImplementedError(function)

    left, right = (_evaluate(operand, values) for operand in operands)
    return {"+": left + right, "-": left - right, "*": left * right, "/": left / right}[function]
