"""Simplify a rule with SymPy, and typeset it.

Expressions are built from our own trees, because SymPy's parsers run the text that they are given.
Its algebra is not that of float32, so a simplified rule is a new candidate, and must be scored.
"""

import functools
import re
import unicodedata
from typing import Any

import sympy

from evoplastic.common.spelling import fold_case
from evoplastic.networks.layered.discovery.tidying import tidy
from evoplastic.networks.layered.discovery.trees import (
    NEGATION,
    POWERS,
    Rule,
    Tree,
    as_float32,
    names_in,
    size_of,
    subtrees,
)
from evoplastic.networks.layered.formula import COMPARISONS, NOISES

# To multiply out a larger tree could take minutes.
_MAX_EXPANDED_SIZE = 40


def simplified(tree: Tree) -> Tree:
    """Return the smallest of some forms that equal a tree, which may be the tree itself."""
    # Two calls of a noise look alike to SymPy, and are not.
    has_noise = any(type(node) is tuple and node[0] in NOISES for _, node in subtrees(tree))
    if has_noise or not isinstance(tree, tuple):
        return tree

    expression = _to_sympy(tree)
    if expression.has(sympy.nan, sympy.zoo, sympy.oo):
        return tree

    forms = [expression, sympy.factor_terms(expression)]
    if size_of(tree) <= _MAX_EXPANDED_SIZE:
        expanded = sympy.expand_mul(expression)
        forms += [expanded, sympy.factor_terms(expanded)]
        for name in sorted(names_in(tree)):
            forms.append(sympy.collect(expanded, sympy.Symbol(name), sympy.factor_terms))

    trees = [_from_sympy(form) for form in forms]
    return min([tree, *map(tidy, trees)], key=size_of)


def _to_sympy(tree: Tree) -> Any:
    if isinstance(tree, str):
        return sympy.Symbol(tree)
    if not isinstance(tree, tuple):
        return sympy.Rational(tree)  # Exactly, so that equal factors are seen to be equal.

    function = tree[0]
    operands = [_to_sympy(operand) for operand in tree[1:]]
    if function in POWERS:
        return operands[0] ** POWERS[function]

    match function, operands:
        case "+", [left, right]:
            return left + right
        case "-", [left, right]:
            return left - right
        case "*", [left, right]:
            return left * right
        case "/", [left, right]:
            return left / right

    if function == NEGATION:
        return -operands[0]
    return sympy.Function(function)(*operands)  # SymPy knows nothing of these, and keeps them.


def _from_sympy(expression: Any) -> Tree:
    if expression.is_Symbol:
        return str(expression.name)
    if expression.is_Number:
        return as_float32(float(expression))
    if expression.is_Add:
        return _sum(expression.as_ordered_terms())
    if expression.is_Mul or expression.is_Pow:
        return _product(expression)
    return (expression.func.__name__, *map(_from_sympy, expression.args))


def _sum(terms: list[Any]) -> Tree:
    first, *others = sorted(terms, key=lambda term: term.could_extract_minus_sign())

    total = _from_sympy(first)
    for term in others:
        if term.could_extract_minus_sign():
            total = ("-", total, _from_sympy(-term))
        else:
            total = ("+", total, _from_sympy(term))
    return total


def _product(expression: Any) -> Tree:
    numerator: list[Tree] = []
    denominator: list[Tree] = []
    for factor in expression.as_ordered_factors():
        base, exponent = (factor, 1) if factor.is_Number else factor.as_base_exp()
        side = numerator if exponent > 0 else denominator
        side += [_from_sympy(base)] * abs(int(exponent))

    def multiplied(factors: list[Tree]) -> Tree:
        return functools.reduce(lambda left, right: ("*", left, right), factors)

    above = multiplied(numerator or [1.0])
    return ("/", above, multiplied(denominator)) if denominator else above


# Typesetting keeps a rule's own order of terms, which SymPy's printer would not.

_SUM, _SIGNED, _PRODUCT, _ATOM = range(4)
_RELATIONS = {"<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq"}
_GREEK = {"alpha", "beta", "gamma", "delta", "epsilon", "eta", "theta", "mu", "sigma", "tau"}


def latex_lines(rule: Rule) -> list[str]:
    """Return each statement as LaTeX for mathematics mode, which matplotlib can also draw."""
    lines = []
    for target, sign, value in rule:
        tree = value if sign == "=" else (sign[0], target, value)
        if sign == "+=":
            lines.append(rf"\Delta {_latex(target)} = {_latex(value)}")
        else:
            lines.append(rf"{_latex(target)} \leftarrow {_latex(tree)}")
    return lines


def latex_of(tree: Tree) -> str:
    """Return a name, a number or an expression as LaTeX."""
    return _latex(tree)


def _latex(tree: Tree, tightness: int = _SUM) -> str:
    text, binding = _latex_and_binding(tree)
    return text if binding >= tightness else rf"\left({text}\right)"


def _latex_and_binding(tree: Tree) -> tuple[str, int]:
    if isinstance(tree, str):
        return _latex_name(tree), _ATOM
    if not isinstance(tree, tuple):
        number = re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{tree:.6g}")
        if tree < 0:
            return number, _SIGNED
        return number, _PRODUCT if "^" in number else _ATOM

    function, *operands = tree
    if function in ("+", "-"):
        right = _latex(operands[1], _SUM if function == "+" else _PRODUCT)
        return f"{_latex(operands[0])} {function} {right}".replace("+ -", "- "), _SUM
    if function == "*":
        # A leading minus needs no parentheses, and becomes the sign of the whole product.
        left = _latex(operands[0], _SIGNED)
        binding = _SIGNED if left.startswith("-") else _PRODUCT
        return rf"{left} \cdot {_latex(operands[1], _PRODUCT)}", binding
    if function == "/":
        return rf"\frac{{{_latex(operands[0])}}}{{{_latex(operands[1])}}}", _PRODUCT
    if function == NEGATION:
        return f"-{_latex(operands[0], _PRODUCT)}", _SIGNED
    if function in POWERS:
        return f"{{{_latex(operands[0], _ATOM)}}}^{{{POWERS[function]}}}", _PRODUCT
    if function == "sqrt":
        return rf"\sqrt{{{_latex(operands[0])}}}", _ATOM
    if function in COMPARISONS.values():
        relation = _RELATIONS.get(function, function)
        return rf"\left[{_latex(operands[0])} {relation} {_latex(operands[1])}\right]", _ATOM

    arguments = ", ".join(map(_latex, operands))
    return rf"{_latex_name(function)}\left({arguments}\right)", _ATOM


def _latex_name(name: str) -> str:
    # Plain LaTeX does not read a letter such as η.
    if len(name) == 1:
        letter = fold_case(unicodedata.name(name, "").removeprefix("GREEK SMALL LETTER "))
        name = letter if letter in _GREEK else name

    if name in _GREEK:
        return rf"\{name}"
    if re.fullmatch(r"[a-zA-Z]\d*", name):
        return f"{name[0]}_{{{name[1:]}}}" if name[1:] else name

    escaped = name.replace("_", r"\_")
    return rf"\mathrm{{{escaped}}}"
