"""A plasticity rule as a syntax tree: what it may contain, and what it reads and sets.

`parser.py` makes a `Formula` from text.
"""

import ast
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from evoplastic.common.errors import UserError, suggestion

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
"""The functions that a formula may call, with their numbers of arguments."""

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
    """Statements that run in order on every synapse."""

    lines: list[str]
    statements: list[Statement]

    @property
    def assigned(self) -> list[str]:
        """The names that the formula sets, apart from `w`."""
        targets = dict.fromkeys(statement.target for statement in self.statements)
        return [name for name in targets if name != "w"]

    @property
    def state(self) -> list[str]:
        """The assigned names that are read before they are set, and so last from step to step."""
        already_set: set[str] = set()
        carried_over: set[str] = set()
        for statement in self.statements:
            carried_over |= _names_read(statement) - already_set
            already_set.add(statement.target)

        return [name for name in self.assigned if name in carried_over]

    @property
    def names(self) -> dict[str, ast.expr]:
        """All names that the formula reads, such as `eta` or `pre.eta`, with their first uses."""
        first_uses: dict[str, ast.expr] = {}
        for statement in self.statements:
            for node in name_nodes(statement.value):
                first_uses.setdefault(text_of(node), node)
        return first_uses

    def check_names(self, genes: Collection[str], inputs: Collection[str]) -> None:
        """Refuse any name that means nothing, so that a typo never becomes a gene or a state."""
        self._check_names_read(genes, inputs)

        for statement in self.statements:
            if statement.target != "w":
                self._check_target(statement, genes)

        sets_weight = any(statement.target == "w" for statement in self.statements)
        if self.statements and not sets_weight:
            last = self.statements[-1].written
            raise self.error(last, "it never sets w, so nothing would learn.")

    def error(self, node: ast.expr | ast.stmt, problem: str) -> UserError:
        """Return an error whose message points at a node in the formula's text."""
        # Python counts a node's column in bytes of UTF-8, and the message needs characters.
        line = self.lines[node.lineno - 1]
        text_before = line.encode()[: node.col_offset].decode(errors="ignore")
        return error_at(self.lines, node.lineno, len(text_before), problem)

    def _check_names_read(self, genes: Collection[str], inputs: Collection[str]) -> None:
        known = [*BUILT_IN_NAMES, *self.assigned, *genes, *inputs]

        for name, node in self.names.items():
            if "." in name:
                gene = gene_name(name)
                if gene not in genes:
                    raise self.error(node, f"{gene!r} is no gene. {suggestion(gene, genes)}")
            elif name not in known:
                # A task may name an input in a way that no formula could spell.
                usable = [candidate for candidate in known if candidate.isidentifier()]
                hint = suggestion(name, usable)
                advice = "To evolve it, add it to controller.genes."
                raise self.error(node, f"unknown name {name!r}. {hint} {advice}")

    def _check_target(self, statement: Statement, genes: Collection[str]) -> None:
        target = statement.target
        if target in BUILT_IN_NAMES or target in FUNCTIONS or target in genes:
            raise self.error(statement.written, f"{target!r} cannot be set. Choose another name.")

        # Its own statements do not count: the typo in `tarce += post` reads itself too.
        others = [other for other in self.statements if other.target != target]
        if not any(target in _names_read(other) for other in others):
            candidates = [name for name in ["w", *self.assigned] if name != target]
            hint = suggestion(target, candidates)
            raise self.error(statement.written, f"{target!r} is set, but never used. {hint}")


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


def gene_name(name: str) -> str:
    """Return a name without its neuron: `eta` for `pre.eta`, `post.eta` and `eta`."""
    return name.rpartition(".")[2]


def error_at(lines: list[str], line_number: int, column: int, problem: str) -> UserError:
    """Return an error that quotes a line of the rule, with a caret below one column."""
    start = max(0, column - _EXCERPT_LEAD)
    excerpt = lines[line_number - 1][start : start + _EXCERPT_LENGTH]
    printable = "".join(letter if letter.isprintable() else " " for letter in excerpt)
    caret = " " * (column - start) + "^"
    return UserError(f"controller.rule, line {line_number}: {problem}\n  {printable}\n  {caret}")


def _names_read(statement: Statement) -> set[str]:
    return {text_of(node) for node in name_nodes(statement.value)}
