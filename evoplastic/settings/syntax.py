"""TOML and JSON as people really type them: read as meant, or refused with the cause and cure."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any, Literal

from evoplastic.common.errors import UserError

MAX_DEPTH = 64

_LONG_KEY = re.compile(rf"""^[ \t\[]*(?:[\w"' -]+\.){{{MAX_DEPTH}}}""", re.MULTILINE)
_CURES = {
    "TOML": {
        r'"[^"]*\\[^"\\nt]': "A \\ in double quotes starts an escape. Use single quotes, or /.",
        r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r"\b(None|null)\b": "TOML has no empty value. Leave the key out.",
        r"[=\[,]\s*[+-]?(\.\d|\d+\.(?!\d))": "A point needs a digit on both sides, as in 0.25.",
        r"=\s*[+-]?\d+[, ]\d": "Write a number with a point and no separators, as in 1000.5.",
        r"^\s*(//|;)": "A comment starts with #.",
        r"^\s*[\w.]+\s*:": "Write KEY = VALUE, with = and not a colon.",
        r"=\s*(?!true\b|false\b)[^\W\d]": 'Put text in quotes, as in name = "text".',
    },
    "JSON": {
        r"^\s*(//|/\*|#)": "JSON has no comments. Remove it.",
        r"^\s*[\]}]": "JSON allows no comma before a closing bracket. Remove the last comma.",
        r"^\s*'": "JSON needs double quotes.",
        r"^\s*(True|False|None)\b": "Write true, false and null in lower case.",
        r"^\\": "A \\ starts an escape. Write \\\\, or /.",
        r"^\s*[+-]?\.\d": "A point needs a digit on both sides, as in 0.25.",
    },
}


class Grouped(float):
    """A number such as 1.000, which much of the world reads as a thousand."""

    def doubt(self) -> str:
        """Why it cannot stand for a whole number."""
        return (
            f"is {self:.3f} meant as {self:g} or as {round(self * 1000)}? Write the one you mean."
        )


def parse(text: str, syntax: Literal["TOML", "JSON"], where: object) -> dict[str, Any]:
    """A document that holds one table."""
    try:
        if syntax == "JSON":
            document = json.loads(text, parse_float=_number, object_pairs_hook=_object)
        elif _LONG_KEY.search(text):
            raise RecursionError  # The parser would take minutes to say as much.
        else:
            document = tomllib.loads(text, parse_float=_number)
    except RecursionError:
        raise _too_deep(where) from None
    except ValueError as error:
        cure = _cure(text, syntax, error)
        raise UserError(f"{where} is not valid {syntax}: {error}. {cure}".strip()) from None
    if not isinstance(document, dict):
        raise UserError(f"{where} must hold one {syntax} object.")
    check_depth(document, where)
    return document


def parse_value(text: str) -> Any:
    """A value from the command line: TOML, or Python's spelling of it, or else text."""
    pieces = re.split(r"""("(?:\\.|[^"\\])*"|'[^']*')""", text)
    pieces[::2] = map(_respelled, pieces[::2])
    try:
        document = parse(f"value = {''.join(pieces)}", "TOML", "")
    except UserError:
        return text
    return document["value"] if len(document) == 1 else text


def check_depth(document: Any, where: object) -> None:
    """Refuse tables, lists and dotted keys that nest beyond any use."""
    waiting = [(document, 0)]
    while waiting:
        value, depth = waiting.pop()
        if depth > MAX_DEPTH:
            raise _too_deep(where)
        if isinstance(value, Mapping):
            waiting += ((item, depth + 1 + str(key).count(".")) for key, item in value.items())
        elif isinstance(value, list):
            waiting += ((item, depth + 1) for item in value if isinstance(item, list | Mapping))


def _too_deep(where: object) -> UserError:
    return UserError(f"{where}: keys, tables and lists may be nested {MAX_DEPTH} deep at most.")


def _respelled(unquoted: str) -> str:
    text = re.sub(r"(?i)\b(true|false)\b(?!\s*=)", lambda word: word[0].lower(), unquoted)
    text = re.sub(r"(?<![\w.])\.(?=\d)", "0.", text.replace("−", "-"))
    return re.sub(r"(?<=\d)\.(?=\s*(?:[,\]}]|[eE][+-]?\d|$))", ".0", text)


def _number(text: str) -> float:
    is_grouped = text.endswith(".000") and 1 <= abs(float(text)) < 1000
    return Grouped(text) if is_grouped else float(text)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise ValueError(f"the key {key!r} is given twice")
    return found


def _cure(text: str, syntax: str, error: ValueError) -> str:
    if isinstance(error, json.JSONDecodeError):
        place = re.sub(r"^,(?=\s*[\]}])", "", text[error.pos : error.pos + 200])
    else:
        line = re.search(r"at line (\d+)", str(error))
        place = (text.split("\n")[int(line[1]) - 1] if line else text.strip().split("\n")[-1])[:400]
    if lookalike := next((mark for mark in "“”‘’−–\u00a0\u200b" if mark in place), None):
        return f"It holds the typographic character {lookalike!r}."
    if re.search("overwrite|twice|redefine", str(error)):
        return "Give each key and table once."
    return next((cure for sign, cure in _CURES[syntax].items() if re.search(sign, place)), "")
