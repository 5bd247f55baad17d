"""Read a formula. Its text is data: it is parsed against a whitelist, and never run."""

import ast
import keyword
import re
import warnings

from evoplastic.common.errors import UserError, suggestion
from evoplastic.networks.layered.formula import (
    ARITHMETIC,
    COMPARISONS,
    FUNCTIONS,
    NOISES,
    OWNERS,
    REDUCTIONS,
    Formula,
    Statement,
    error_at,
    operands,
)

# Rules also come from other people's genome files, so the work of compiling one is limited.
MAX_LENGTH = 4000
MAX_DEPTH = 40
MAX_OPERATIONS = 300
MAX_POWER = 8

_LARGEST_FLOAT32 = 3.4e38

_ARGUMENT_COUNTS = FUNCTIONS | dict.fromkeys(REDUCTIONS, 1) | dict.fromkeys(NOISES, 0)

# So that a rule can be pasted from a paper.
_TYPESET_OPERATORS = str.maketrans({"−": "-", "×": "*", "·": "*", "÷": "/"})

# Two operands with only spaces between them, or a digit before a letter other than the e of 1e3.
_IMPLICIT_PRODUCT = re.compile(r"[\w)] +[\w(]|\d[a-df-zA-DF-Z]")


def parse(text: str, where: str = "controller.rule", is_preset: bool = False) -> Formula:
    """Return the formula in a text, or raise `UserError` if any of it is not on the whitelist.

    `where` is the setting that holds the text, for messages.
    """
    if len(text) > MAX_LENGTH:
        raise UserError(f"{where}: may have {MAX_LENGTH} characters, not {len(text)}.")

    # Indentation means nothing in a rule, but Python's parser would refuse it.
    plain_text = text.translate(_TYPESET_OPERATORS).strip()
    lines = [line.strip() for line in plain_text.splitlines()]

    formula = Formula(where, lines, statements=[], is_preset=is_preset)
    for written in _syntax_tree(where, lines).body:
        formula.statements.append(_read_statement(formula, written))

    if _count_operations(formula) > MAX_OPERATIONS:
        raise UserError(f"{where}: may have {MAX_OPERATIONS} operations, and has more.")
    return formula


def _syntax_tree(where: str, lines: list[str]) -> ast.Module:
    try:
        # Python warns about some odd syntax, which the whitelist refuses with a better message.
        with warnings.catch_warnings(action="ignore"):
            return ast.parse("\n".join(lines))
    except SyntaxError as error:
        raise _explain_syntax_error(where, lines, error) from None
    except (RecursionError, MemoryError):
        raise UserError(f"{where}: may be nested {MAX_DEPTH} deep at most.") from None
    except ValueError:
        raise UserError(f"{where}: holds a character that is not text.") from None


def _explain_syntax_error(where: str, lines: list[str], error: SyntaxError) -> UserError:
    """Reword Python's error, with a hint for the mistakes that come from a paper's notation."""
    line_number = min(max(error.lineno or 1, 1), len(lines))
    line = lines[line_number - 1]
    column = max(error.offset or 1, 1) - 1

    # Python's own guess, "Perhaps you forgot a comma?", would mislead here.
    message, _, _ = error.msg.partition(". Perhaps")
    problem = f"{message}."

    # Python takes `lambda` for the start of a function, and only fails further on.
    lambda_match = re.search(r"\blambda\b", line)
    if lambda_match:
        column = lambda_match.start()

    word = re.match(r"\w*", line[column:])
    if word and keyword.iskeyword(word[0]):
        problem += " Python's keywords, such as lambda, cannot be names."
    elif _IMPLICIT_PRODUCT.search(line):
        problem += " A product needs a *."
    return error_at(where, lines, line_number, column, problem)


def _read_statement(formula: Formula, written: ast.stmt) -> Statement:
    """Check one statement, and bring it into the form `target = value`."""
    if isinstance(written, ast.Assign) and len(written.targets) == 1:
        target = written.targets[0]
        value = written.value
    elif isinstance(written, ast.AugAssign) and type(written.op) in ARITHMETIC:
        target = written.target
        value = ast.BinOp(target, written.op, written.value)
        ast.copy_location(value, written)  # For error messages.
    else:
        raise formula.error(written, "expected a statement such as `w += eta * pre * post`.")

    if not isinstance(target, ast.Name):
        raise formula.error(target, "only a plain name can be set.")

    _check_expression(formula, value, depth=1)
    return Statement(target.id, value, written)


def _check_expression(formula: Formula, node: ast.expr, depth: int) -> None:
    """Raise `UserError` unless the expression, and all within it, is on the whitelist."""
    if depth > MAX_DEPTH:
        advice = "Give a piece of it a name of its own."
        raise formula.error(node, f"nested more than {MAX_DEPTH} deep. {advice}")

    problem = _find_problem(node)
    if problem:
        raise formula.error(node, problem)

    for operand in operands(node):
        _check_expression(formula, operand, depth + 1)


def _find_problem(node: ast.expr) -> str | None:
    """The whitelist. Return why a node is not allowed, or None if it is."""
    match node:
        case ast.Name():
            return None

        case ast.Attribute(value=ast.Name(id=owner)) if owner in OWNERS:
            return None

        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            if number > _LARGEST_FLOAT32:
                return "this number is too large."
            return None

        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return None

        case ast.BinOp(op=ast.Pow(), right=exponent):
            if isinstance(exponent, ast.Constant) and exponent.value in range(1, MAX_POWER + 1):
                return None
            return f"a power must be a whole number from 1 to {MAX_POWER}."

        case ast.BinOp(op=ast.BitXor()):
            return "write a power with **."

        case ast.BinOp(op=operator) if type(operator) in ARITHMETIC:
            return None

        case ast.Compare(ops=[operator]) if type(operator) in COMPARISONS:
            return None

        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _find_problem_in_call(name, len(arguments))

        case ast.IfExp() | ast.BoolOp() | ast.Compare():
            return "a comparison gives 1 or 0. Multiply by it, or use where(test, then, otherwise)."

    functions = ", ".join(_ARGUMENT_COUNTS)
    return f"a formula has only numbers, names, + - * / **, comparisons, and {functions}."


def _find_problem_in_call(name: str, given: int) -> str | None:
    if name not in _ARGUMENT_COUNTS:
        return f"unknown function {name!r}. {suggestion(name, _ARGUMENT_COUNTS)}"

    expected = _ARGUMENT_COUNTS[name]
    if given != expected:
        noun = "argument" if expected == 1 else "arguments"
        return f"{name} takes {expected} {noun}, not {given}."
    return None


def _count_operations(formula: Formula) -> int:
    """Count the assignments, the binary operators, the comparisons and the calls."""
    count = len(formula.statements)
    for statement in formula.statements:
        for node in ast.walk(statement.value):
            if isinstance(node, ast.BinOp | ast.Call | ast.Compare):
                count += 1
    return count
