"""What a field of a settings class accepts, as types and in words."""

import typing
from types import NoneType, UnionType
from typing import Literal

from pydantic.fields import FieldInfo

_TYPE_WORDS: dict[object, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
}

# The limits that pydantic's `Field` takes, in the order in which a message gives them.
_LIMIT_WORDS = {
    "ge": "at least",
    "gt": "above",
    "le": "at most",
    "lt": "below",
    "min_length": "of length at least",
    "max_length": "of length at most",
}

_MAX_VALUE_LENGTH_SHOWN = 60


def describe_allowed(field: FieldInfo) -> str:
    """Say in words what a setting accepts, such as "a whole number from 1 to 1000"."""
    choices = literal_choices(field)
    if choices:
        return "one of " + ", ".join(value_text(choice) for choice in choices)

    type_words = []
    for accepted_type in _accepted_types(field):
        plain_type = typing.get_origin(accepted_type) or accepted_type  # `list` for `list[int]`.
        words = _TYPE_WORDS.get(plain_type, "a table")
        if words not in type_words:
            type_words.append(words)

    return f"{' or '.join(type_words)} {_limits_text(field)}".strip()


def is_whole_number(field: FieldInfo) -> bool:
    """Return whether a setting takes whole numbers only."""
    return _accepted_types(field) == [int]


def literal_choices(field: FieldInfo) -> list[object]:
    """Return the values that a setting lists in a `Literal`, if it has one."""
    choices: list[object] = []
    for accepted_type in _accepted_types(field):
        if typing.get_origin(accepted_type) is Literal:
            choices.extend(typing.get_args(accepted_type))
    return choices


def value_text(value: object) -> str:
    """Return a value as a message shows it: short, and with Booleans as TOML spells them."""
    if isinstance(value, bool):
        return "true" if value else "false"

    text = repr(value)
    if len(text) > _MAX_VALUE_LENGTH_SHOWN:
        return text[: _MAX_VALUE_LENGTH_SHOWN - len("...")] + "..."
    return text


def _accepted_types(field: FieldInfo) -> list[object]:
    if typing.get_origin(field.annotation) not in (typing.Union, UnionType):
        return [field.annotation]

    # None only means that the key may be left out. TOML cannot express it.
    members = typing.get_args(field.annotation)
    return [member for member in members if member is not NoneType]


def _limits_text(field: FieldInfo) -> str:
    limits = {}
    for name in _LIMIT_WORDS:
        for constraint in field.metadata:
            if getattr(constraint, name, None) is not None:
                limits[name] = getattr(constraint, name)

    if limits.keys() == {"ge", "le"}:
        return f"from {limits['ge']} to {limits['le']}"

    phrases = [f"{_LIMIT_WORDS[name]} {limit}" for name, limit in limits.items()]
    return " and ".join(phrases)
