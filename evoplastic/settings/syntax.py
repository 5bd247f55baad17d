"""Parse TOML and JSON as people type them: read what they meant, or say what to fix."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any, Literal

from evoplastic.common.errors import UserError
from evoplastic.common.spelling import fold_case
from evoplastic.settings.syntax_hints import syntax_hint

MAX_DEPTH = 64
"""How deep a document may nest. This keeps the code that walks it within the recursion limit."""

# A TOML key or table header with `MAX_DEPTH` dots or more.
_TOO_DEEP_KEY = re.compile(rf"""^[ \t\[]*(?:[\w"' -]+\.){{{MAX_DEPTH}}}""", re.MULTILINE)

# Text in double quotes, which may hold escapes, or in single quotes.
_QUOTED_TEXT = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*')""")


class AmbiguousNumber(float):
    """A number such as 1.000, which much of the world reads as a thousand.

    It is an ordinary float, except that a setting which takes whole numbers refuses it.
    """

    def question(self) -> str:
        """Return the message that asks which number was meant."""
        thousands = round(self * 1000)
        return f"is {self:.3f} meant as {self:g} or as {thousands}? Write the one you mean."


def parse(text: str, syntax: Literal["TOML", "JSON"], where: object) -> dict[str, Any]:
    """Parse a document that holds one table. `where` names the document in messages."""
    # The parser would take minutes over a key with very many dots.
    if syntax == "TOML" and _TOO_DEEP_KEY.search(text):
        raise _too_deep(where)

    try:
        if syntax == "JSON":
            document = json.loads(text, parse_float=_parse_float, object_pairs_hook=_json_object)
        else:
            document = tomllib.loads(text, parse_float=_parse_float)
    except RecursionError:
        raise _too_deep(where) from None
    except ValueError as error:
        hint = syntax_hint(text, syntax, error)
        raise UserError(f"{where} is not valid {syntax}: {error}. {hint}".strip()) from None

    if not isinstance(document, dict):
        raise UserError(f"{where} must hold one {syntax} object.")

    check_depth(document, where)
    return document


def parse_value(text: str) -> Any:
    """Parse a value from the command line as TOML, or Python's spelling of it, or else as text."""
    # The pieces are unquoted and quoted by turns, and only the unquoted ones may be respelled.
    pieces = _QUOTED_TEXT.split(text)
    for index in range(0, len(pieces), 2):
        pieces[index] = _respell_as_toml(pieces[index])

    try:
        document = parse("value = " + "".join(pieces), "TOML", where="")
    except UserError:
        return text

    # Text with a line break in it may have defined further keys.
    if len(document) > 1:
        return text
    return document["value"]


def check_depth(document: object, where: object) -> None:
    """Refuse tables, lists and dotted keys that nest more than `MAX_DEPTH` deep."""
    # A stack, because recursion would fail on the very documents that this is to refuse.
    stack = [(document, 0)]

    while stack:
        value, depth = stack.pop()
        if depth > MAX_DEPTH:
            raise _too_deep(where)

        if isinstance(value, Mapping):
            for key, item in value.items():
                levels = 1 + str(key).count(".")
                stack.append((item, depth + levels))
        elif isinstance(value, list):
            for item in value:
                if isinstance(item, list | Mapping):
                    stack.append((item, depth + 1))


def _too_deep(where: object) -> UserError:
    return UserError(f"{where}: keys, tables and lists may be nested {MAX_DEPTH} deep at most.")


def _respell_as_toml(text: str) -> str:
    # True becomes true, unless it is a key.
    text = re.sub(r"(?i)\b(true|false)\b(?!\s*=)", lambda match: fold_case(match[0]), text)

    # A minus sign that was copied from a paper becomes a hyphen.
    text = text.replace("−", "-")

    # .5 becomes 0.5
    text = re.sub(r"(?<![\w.])\.(?=\d)", "0.", text)

    # 5. becomes 5.0, if the number ends there or an exponent follows.
    return re.sub(r"(?<=\d)\.(?=\s*(?:[,\]}]|[eE][+-]?\d|$))", ".0", text)


def _parse_float(text: str) -> float:
    number = float(text)
    if text.endswith(".000") and 1 <= abs(number) < 1000:
        return AmbiguousNumber(number)
    return number


def _json_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Build an object, and refuse a key with two different values. `json` would keep the last."""
    table: dict[str, object] = {}
    for key, value in pairs:
        first_value = table.setdefault(key, value)

        # The test of identity is for NaN, which is unequal to itself.
        if first_value is not value and first_value != value:
            raise ValueError(f"the key {key!r} is given twice")
    return table
