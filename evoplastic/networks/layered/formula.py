"""A rule or a neuron as a syntax tree: what it may contain, and what it reads and sets.

`parser.py` makes a `Formula` from text, and `names.py` says what its names mean.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from evoplastic.common.errors import UserError

BUILT_IN_NAMES = ("pre", "post", "w", "w_birth", "m")
"""The values that every synapse has."""

FUNCTIONS = {
    "abs": 1,
    "sign": 1,
    "sqrt": 1,
    "exp": 1,
    "log": 1,
    "tanh": 1,
    "sigmoid": 1,
    "min": 2,
    "max": 2,
    "clip": 3,
    "where": 3,
}
"""The functions of single numbers, with their counts of arguments. No gene may have their names."""

REDUCTIONS = ("layer_sum", "layer_mean", "layer_max", "layer_rank", "layer_cumsum")
"""The functions that look across a layer. Each takes one argument."""

NOISES = ("uniform", "normal")
"""The functions that draw a random number. They take no argument."""

OWNERS = ("pre", "post", "critic")
"""What may stand before a dot."""

ARITHMETIC: dict[type[ast.operator], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
}
COMPARISONS: dict[type[ast.cmpop], str] = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}

# How much of a long line an error message shows: before the mistake, and in all.
_EXCERPT_LEAD = 50
_EXCERPT_LENGTH = 90


class Statement(NamedTuple):
    """One assignment, `target = value`. In it, `w += x` has become `w = w + x`."""

    target: str
    value: ast.expr
    written: ast.stmt
    """The statement as the user wrote it, for messages and listings."""


@dataclass(frozen=True, eq=False)
class Formula:
    """Statements that run in order on every synapse, or on every neuron."""

    where: str
    """The setting that holds it, such as `controller.rule`."""
    lines: list[str]
    statements: list[Statement]
    is_preset: bool = False

    @cached_property
    def assigned(self) -> list[str]:
        """The names that the formula sets, apart from a rule's `w`."""
        targets = dict.fromkeys(statement.target for statement in self.statements)
        return [name for name in targets if name != "w"]

    @cached_property
    def state(self) -> list[str]:
        """The assigned names that are read before they are set, and so last from step to step."""
        already_set: set[str] = set()
        carried_over: set[str] = set()
        for statement in self.statements:
            carried_over |= _names_read(statement) - already_set
            already_set.add(statement.target)

        return [name for name in self.assigned if name in carried_over]

    @cached_property
    def names(self) -> dict[str, ast.expr]:
        """All names that the formula reads, such as `eta` or `pre.eta`, with their first uses."""
        first_uses: dict[str, ast.expr] = {}
        for statement in self.statements:
            for node in name_nodes(statement.value):
                first_uses.setdefault(text_of(node), node)
        return first_uses

    @cached_property
    def calls(self) -> list[ast.Call]:
        """All calls of functions, in the order in which they are written."""
        calls = []
        for statement in self.statements:
            calls += [node for node in subexpressions(statement.value) if type(node) is ast.Call]
        return calls

    def is_read_elsewhere(self, name: str) -> bool:
        """Whether a name is read, other than to set itself, as the typo in `tarce += post` is."""
        others = [statement for statement in self.statements if statement.target != name]
        return any(name in _names_read(statement) for statement in others)

    def error(self, node: ast.expr | ast.stmt, problem: str) -> UserError:
        """Return an error whose message points at a node in the formula's text."""
        # Python counts a node's column in bytes of UTF-8, and the message needs characters.
        line = self.lines[node.lineno - 1]
        text_before = line.encode()[: node.col_offset].decode(errors="ignore")
        return error_at(self.where, self.lines, node.lineno, len(text_before), problem)


def operands(node: ast.expr) -> list[ast.expr]:
    """Return the direct operands or arguments of a whitelisted expression."""
    if isinstance(node, ast.Call):
        return node.args
    if isinstance(node, ast.Name | ast.Attribute):  # `pre.eta` is one name.
        return []
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def subexpressions(node: ast.expr) -> Iterator[ast.expr]:
    """Yield a whitelisted expression, and then every expression within it."""
    yield node
    for operand in operands(node):
        yield from subexpressions(operand)


def name_nodes(node: ast.expr) -> Iterator[ast.expr]:
    """Yield every use of a name within a whitelisted expression."""
    for expression in subexpressions(node):
        if isinstance(expression, ast.Name | ast.Attribute):
            yield expression


def text_of(node: ast.expr) -> str:
    """Return an expression's text in a standard spelling, so that equal terms compare equal."""
    if isinstance(node, ast.Name):
        return node.id
    return ast.unparse(node)


def split_name(name: str) -> tuple[str, str]:
    """Return ("pre", "eta") for `pre.eta`, and ("", "eta") for `eta`."""
    owner, _, attribute = name.rpartition(".")
    return owner, attribute


def error_at(
    where: str, lines: list[str], line_number: int, column: int, problem: str
) -> UserError:
    """Return an error that quotes a line of a formula, with a caret below one column."""
    start = max(0, column - _EXCERPT_LEAD)
    excerpt = lines[line_number - 1][start : start + _EXCERPT_LENGTH]
    printable = "".join(letter if letter.isprintable() else " " for letter in excerpt)
    caret = " " * (column - start) + "^"
    return UserError(f"{where}, line {line_number}: {problem}\n  {printable}\n  {caret}")


def _names_read(statement: Statement) -> set[str]:
    return {text_of(node) for node in name_nodes(statement.value)}
