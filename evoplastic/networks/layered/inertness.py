"""Find out, from a rule's formula alone, which values must be zero for a synapse not to learn.

The formula is evaluated on three symbols in place of numbers. The answer errs on one side only: a
rule that is found inert is so, as long as its values are finite.
"""

import ast
from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto

from evoplastic.networks.layered.formula import Formula, operands, text_of

_FUNCTIONS_THAT_KEEP_ZERO = ("abs", "sign", "sqrt", "tanh")


class _Value(Enum):
    ZERO = auto()
    BIRTH_WEIGHT = auto()
    UNKNOWN = auto()


def is_inert(formula: Formula, zeros: Collection[str]) -> bool:
    """Whether a synapse keeps its weight for life, if some names always read zero.

    With `w` among them, the question is whether a weight that is zero at birth stays zero.
    """
    weight = _Value.ZERO if "w" in zeros else _Value.BIRTH_WEIGHT
    constants = dict.fromkeys(zeros, _Value.ZERO) | {"w": weight, "w_birth": weight}

    # All state is zero at birth. Each pass is one more step, until no further state leaves zero.
    zero_state = set(formula.state)
    while True:
        values = constants | dict.fromkeys(zero_state, _Value.ZERO)
        for statement in formula.statements:
            values[statement.target] = _evaluate(statement.value, values)

        if values["w"] is not weight:
            return False

        still_zero = {name for name in zero_state if values[name] is _Value.ZERO}
        if still_zero == zero_state:
            return True
        zero_state = still_zero


def names_to_zero(formula: Formula, candidates: Sequence[str]) -> set[str]:
    """Return some candidates whose being zero makes the rule inert, or none if that cannot be.

    None of them can be spared, so evolution has to move only one to make the synapse learn. Earlier
    candidates are spared first.
    """
    needed = set(candidates)
    if not is_inert(formula, with_post_genes(needed)):
        return set()

    for name in candidates:
        if is_inert(formula, with_post_genes(needed - {name})):
            needed.remove(name)
    return needed


def with_post_genes(names: Collection[str]) -> set[str]:
    """Add `post.eta` for `eta`, since a synapse reads its own neuron's gene by either name."""
    return {*names, *(f"post.{name}" for name in names)}


def _evaluate(node: ast.expr, values: Mapping[str, _Value]) -> _Value:
    if isinstance(node, ast.Name | ast.Attribute):
        return values.get(text_of(node), _Value.UNKNOWN)

    arguments = [_evaluate(operand, values) for operand in operands(node)]
    if isinstance(node, ast.BinOp):
        return _arithmetic(node.op, *arguments)

    is_zero = False
    if isinstance(node, ast.Constant):
        is_zero = node.value == 0
    elif isinstance(node, ast.UnaryOp):
        is_zero = arguments[0] is _Value.ZERO
    elif isinstance(node, ast.Call):
        is_zero = _call_gives_zero(node, arguments)
    return _Value.ZERO if is_zero else _Value.UNKNOWN


def _arithmetic(operator: ast.operator, left: _Value, right: _Value) -> _Value:
    if isinstance(operator, ast.Add | ast.Sub) and right is _Value.ZERO:
        return left
    if isinstance(operator, ast.Add) and left is _Value.ZERO:
        return right
    if isinstance(operator, ast.Mult) and _Value.ZERO in (left, right):
        return _Value.ZERO
    if isinstance(operator, ast.Div) and left is _Value.ZERO:
        return _Value.ZERO
    return _Value.UNKNOWN


def _call_gives_zero(call: ast.Call, arguments: list[_Value]) -> bool:
    function = text_of(call.func)

    if function == "where":
        return arguments[1:] == [_Value.ZERO, _Value.ZERO]
    if function == "clip":
        return arguments[0] is _Value.ZERO and _is_range_around_zero(*call.args[1:])
    return function in _FUNCTIONS_THAT_KEEP_ZERO and arguments[0] is _Value.ZERO


def _is_range_around_zero(low: ast.expr, high: ast.expr) -> bool:
    try:
        return float(text_of(low)) <= 0 <= float(text_of(high))
    except ValueError:  # One of them is more than a number.
        return False
