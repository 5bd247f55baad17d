"""Read a plasticity rule. Its text is data: it is parsed against a whitelist, and never run."""

import ast
import keyword
import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from evoplastic.common.errors import UserError, suggestion

MAX_LENGTH, MAX_DEPTH, MAX_OPERATIONS, MAX_POWER = 4000, 40, 300, 8

OWN = ("pre", "post", "w", "w_birth", "m")
"""What every synapse knows."""
FUNCTIONS = {
    **dict.fromkeys(["abs", "sign", "sqrt", "exp", "log", "tanh", "sigmoid"], 1),
    **{"min": 2, "max": 2, "clip": 3, "where": 3},
}
"""With their numbers of arguments."""
ARITHMETIC: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
COMPARISONS: dict[type, str] = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}

_LARGEST_FLOAT32 = 3.4e38
_AS_TYPESET = str.maketrans("−×·÷", "-**/")


class Statement(NamedTuple):
    """`target = value`. `w += x` has become `w = w + x`."""

    target: str
    value: ast.expr
    written: ast.stmt


@dataclass(frozen=True, eq=False)
class Formula:
    """Statements that run in order on every synapse."""

    lines: list[str]
    statements: list[Statement]

    @property
    def assigned(self) -> list[str]:
        """The names that it sets, apart from `w`."""
        return list(dict.fromkeys(s.target for s in self.statements if s.target != "w"))

    @property
    def state(self) -> list[str]:
        """Those of them whose value is carried over from the step before."""
        fresh, carried = set[str](), set[str]()
        for statement in self.statements:
            carried |= {name_of(node) for node in reads(statement.value)} - fresh
            fresh.add(statement.target)
        return [name for name in self.assigned if name in carried]

    @property
    def names(self) -> dict[str, ast.expr]:
        """All that it reads, such as `eta` or `pre.eta`, each with its first place."""
        found: dict[str, ast.expr] = {}
        for statement in self.statements:
            for node in reads(statement.value):
                found.setdefault(name_of(node), node)
        return found

    def check_names(self, genes: Collection[str], inputs: Collection[str]) -> None:
        """Refuse any name that means nothing, so that a typo never becomes a gene or a state."""
        known = [*OWN, *self.assigned, *genes, *inputs]
        for name, node in self.names.items():
            gene = name.partition(".")[2]
            if gene and gene not in genes:
                raise self.error(node, f"{gene!r} is no gene. {suggestion(gene, genes)}")
            if not gene and name not in known:
                hint = suggestion(name, [each for each in known if each.isidentifier()])
                advice = "To evolve it, add it to controller.genes."
                raise self.error(node, f"unknown name {name!r}. {hint} {advice}")
        for target, _, written in self.statements:
            if target != "w" and target in (*OWN, *FUNCTIONS, *genes):
                raise self.error(written, f"{target!r} cannot be set. Choose another name.")
            others = (s.value for s in self.statements if s.target != target)
            if target != "w" and all(name_of(n) != target for v in others for n in reads(v)):
                hint = suggestion(target, [n for n in ["w", *self.assigned] if n != target])
                raise self.error(written, f"{target!r} is set, but never used. {hint}")
        if self.statements and all(statement.target != "w" for statement in self.statements):
            raise self.error(
                self.statements[-1].written, "it never sets w, so nothing would learn."
            )

    def error(self, node: Any, problem: str) -> UserError:
        """A message that points at a place in the text."""
        before = self.lines[node.lineno - 1].encode()[: node.col_offset].decode(errors="ignore")
        return _pointing(self.lines, node.lineno, len(before), problem)


def parse(text: str) -> Formula:
    """A formula of whitelisted parts, or a `UserError`."""
    if len(text) > MAX_LENGTH:
        raise UserError(f"controller.rule: may have {MAX_LENGTH} characters, not {len(text)}.")
    lines = [line.strip() for line in text.translate(_AS_TYPESET).strip().splitlines()]
    formula = Formula(lines, [])
    for written in _syntax_tree(lines).body:
        if isinstance(written, ast.Assign) and len(written.targets) == 1:
            target, value = written.targets[0], written.value
        elif isinstance(written, ast.AugAssign) and type(written.op) in ARITHMETIC:
            target = written.target
            value = ast.copy_location(ast.BinOp(target, written.op, written.value), written)
        else:
            raise formula.error(written, "expected a statement such as `w += eta * pre * post`.")
        if not isinstance(target, ast.Name):
            raise formula.error(target, "only a plain name can be set.")
        _check(formula, value, 1)
        formula.statements.append(Statement(target.id, value, written))
    nodes = (node for statement in formula.statements for node in ast.walk(statement.value))
    count = sum(isinstance(node, ast.BinOp | ast.Call | ast.Compare) for node in nodes)
    if count + len(formula.statements) > MAX_OPERATIONS:
        raise UserError(f"controller.rule: may have {MAX_OPERATIONS} operations, and has more.")
    return formula


def operands(node: ast.expr) -> list[ast.expr]:
    """The parts of a checked expression."""
    if isinstance(node, ast.Call):
        return node.args
    if isinstance(node, ast.Name | ast.Attribute):
        return []
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def parts(node: ast.expr) -> Iterator[ast.expr]:
    """A checked expression, and all within it."""
    yield node
    for operand in operands(node):
        yield from parts(operand)


def reads(node: ast.expr) -> Iterator[ast.expr]:
    """The names in a checked expression."""
    return (part for part in parts(node) if isinstance(part, ast.Name | ast.Attribute))


def name_of(node: ast.expr) -> str:
    """A name's or a term's text, in one spelling."""
    return node.id if isinstance(node, ast.Name) else ast.unparse(node)


def _syntax_tree(lines: list[str]) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse("\n".join(lines))
    except SyntaxError as error:
        number = min(max(error.lineno or 1, 1), len(lines))
        column = max(error.offset or 1, 1) - 1
        word = re.match(r"\w*", lines[number - 1][column:])
        problem = f"{error.msg.partition('. Perhaps')[0]}."
        if found := re.search(r"\blambda\b", lines[number - 1]):
            column, word = found.start(), found
        if word and keyword.iskeyword(word[0]):
            problem += " Python's keywords, such as lambda, cannot be names."
        elif re.search(r"[\w)] +[\w(]|\d[a-df-zA-DF-Z]", lines[number - 1]):
            problem += " A product needs a *."
        raise _pointing(lines, number, column, problem) from None
    except (RecursionError, MemoryError):
        raise UserError(f"controller.rule: may be nested {MAX_DEPTH} deep at most.") from None
    except ValueError:
        raise UserError("controller.rule: holds a character that is not text.") from None


def _check(formula: Formula, node: ast.expr, depth: int) -> None:
    problem = _problem(node)
    if depth > MAX_DEPTH:
        problem = f"nested more than {MAX_DEPTH} deep. Give a part of it a name of its own."
    if problem:
        raise formula.error(node, problem)
    for operand in operands(node):
        _check(formula, operand, depth + 1)


def _problem(node: ast.expr) -> str | None:
    """Why a node is not on the whitelist."""
    match node:
        case ast.Name() | ast.Attribute(value=ast.Name(id="pre" | "post")):
            return None
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return "this number is too large." if number > _LARGEST_FLOAT32 else None
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return None
        case ast.BinOp(op=ast.Pow(), right=power):
            fits = isinstance(power, ast.Constant) and power.value in range(1, MAX_POWER + 1)
            return None if fits else f"a power must be a whole number from 1 to {MAX_POWER}."
        case ast.BinOp(op=ast.BitXor()):
            return "write a power with **."
        case ast.BinOp(op=operator) if type(operator) in ARITHMETIC:
            return None
        case ast.Compare(ops=[operator]) if type(operator) in COMPARISONS:
            return None
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS:
                return f"unknown function {name!r}. {suggestion(name, FUNCTIONS)}"
            count = FUNCTIONS[name]
            wanted = f"{name} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}."
            return None if len(arguments) == count else wanted
        case ast.IfExp() | ast.BoolOp() | ast.Compare():
            return "a comparison gives 1 or 0. Multiply by it, or use where(test, then, otherwise)."
    return f"a rule has only numbers, names, + - * / **, comparisons, and {', '.join(FUNCTIONS)}."


def _pointing(lines: list[str], number: int, column: int, problem: str) -> UserError:
    start = max(0, column - 50)
    shown = "".join(c if c.isprintable() else " " for c in lines[number - 1][start : start + 90])
    return UserError(
        f"controller.rule, line {number}: {problem}\n  {shown}\n  {' ' * (column - start)}^"
    )
