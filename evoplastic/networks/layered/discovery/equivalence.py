"""Tell whether two rules compute the same, without spending a lifetime on either.

Both run for a few steps on the same made-up numbers. If their weights then agree, they are taken
to be one rule, however they are written. Functions other than arithmetic are replaced by stand-ins
that every machine rounds alike, so that a search's result does not depend on its libm.
"""

import functools
import operator
import random
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evoplastic.networks.layered.compiler.arithmetic import power
from evoplastic.networks.layered.discovery.space import Space
from evoplastic.networks.layered.discovery.trees import ARITY, NEGATION, POWERS, Rule, Tree

_CASES = 12
_STEPS = 2

_EXACT: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    NEGATION: operator.neg,
    "abs": abs,
    "min": np.minimum,
    "max": np.maximum,
    "sqrt": lambda x: np.sqrt(abs(x)),
}


def _stand_in(function: str) -> Callable[..., Any]:
    """Return a smooth function that has no algebraic identity with any other."""
    offset = 1 + list(ARITY).index(function) / 64

    def apply(*operands: Any) -> Any:
        total = offset
        for operand in operands:
            total = total * offset + operand
        return total / (offset + total * total)

    return apply


_FUNCTIONS = {function: _stand_in(function) for function in ARITY}
_FUNCTIONS |= _EXACT | {
    function: functools.partial(power, exponent=exponent) for function, exponent in POWERS.items()
}


class Signatures:
    """Gives each rule of a space a few bytes, which are equal for rules that compute the same."""

    def __init__(self, space: Space) -> None:
        uniform = random.Random(0).random

        def cases() -> Any:
            return np.array([3 * uniform() - 1 for _ in range(_CASES)])

        given = [name for name in space.names if name not in space.targets]
        self._steps = [{name: cases() for name in given} for _ in range(_STEPS)]
        self._at_birth = {"w": cases(), **{state: np.zeros(_CASES) for state in space.states}}

    def of(self, rule: Rule) -> bytes:
        """Return a rule's signature. Call this with NumPy's warnings switched off."""
        values = dict(self._at_birth)
        for given in self._steps:
            values.update(given)
            for target, sign, tree in rule:
                value = _evaluate(tree, values)
                if sign != "=":
                    value = _EXACT[sign[0]](values[target], value)
                values[target] = value

        # Rounding hides the order of sums. All NaNs are made one, as machines differ in their bits.
        weights = np.full(_CASES, values["w"], np.float32) + np.float32(0)
        weights[weights != weights] = np.inf
        return weights.tobytes()


def _evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    if type(tree) is str:
        return values[tree]
    if type(tree) is not tuple:
        return tree

    if len(tree) == 3:
        return _FUNCTIONS[tree[0]](_evaluate(tree[1], values), _evaluate(tree[2], values))
    return _FUNCTIONS[tree[0]](*[_evaluate(operand, values) for operand in tree[1:]])
