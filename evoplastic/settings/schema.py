"""Validated tables of settings, with messages that name the key and what it allows."""

import re
import typing
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, Literal, Self

import pydantic
from pydantic.fields import FieldInfo

from evoplastic.common.errors import UserError, suggestion
from evoplastic.settings.syntax import Grouped

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
}


class Settings(pydantic.BaseModel):
    """One table of an experiment file.

    Give each field a docstring and, with `Field`, its limits: both appear in error messages and
    in the file that `evoplastic new` prints.

    Example:
        >>> from pydantic import Field
        >>> class Corridor(evoplastic.Settings):
        ...     length: int = Field(10, ge=1, le=1000)
        >>> Corridor.parse({"Length": 20}).length
        20
    """

    model_config = pydantic.ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def parse(cls, table: Any, where: str = "") -> Self:
        """Validate a table, or raise a `UserError` that names the key and what it allows.

        Args:
            table: Values by key, in any letter case.
            where: The table's own key in the experiment file, for messages.
        """
        try:
            return cls.model_validate(table)
        except pydantic.ValidationError as error:
            problems = [_problem(detail, where) for detail in error.errors()]
            raise UserError("\n".join(problems)) from None

    def table(self) -> dict[str, Any]:
        """Every setting as plain data, which `parse` reads back."""
        return self.model_dump(mode="json", exclude_none=True, by_alias=True)

    def changed(self, **values: Any) -> Self:
        """A validated copy with other values.

        Args:
            **values: The new values.
        """
        return self.parse({**self.model_dump(mode="json", exclude_none=True), **values})

    @pydantic.model_validator(mode="before")
    @classmethod
    def _match_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        fields = {
            spelling.lower(): name
            for name, field in cls.model_fields.items()
            for spelling in (field.serialization_alias or name, name)
        }
        matched: dict[str, Any] = {}
        for key, value in table.items():
            name = key if key in cls.model_fields else fields.get(str(key).lower())
            if name is None:
                raise _KeyProblem(key, f"unknown key. {suggestion(str(key), cls.model_fields)}")
            if name in matched:
                raise _KeyProblem(name, "given twice, in different spellings.")
            if isinstance(value, Grouped) and _is_whole(cls.model_fields[name]):
                raise _KeyProblem(name, value.doubt())
            matched[name] = _as_meant(value, cls.model_fields[name])
        return matched

    @pydantic.field_validator("*", mode="wrap")
    @classmethod
    def _state_what_is_allowed(
        cls,
        value: Any,
        handler: pydantic.ValidatorFunctionWrapHandler,
        info: pydantic.ValidationInfo,
    ) -> Any:
        try:
            return handler(value)
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            if first["loc"] or first["type"].startswith(("value_error", "union_tag")):
                raise  # A nested table or a custom check has its own, better words.
            field = cls.model_fields[str(info.field_name)]
            has_comma = isinstance(value, str) and re.fullmatch(r"[+-]?\d[\d,. ]+", value)
            cure = " Write a number without quotes or separators." if has_comma else ""
            raise ValueError(f"must be {allowed(field)}, not {_shown(value)}.{cure}") from None


def allowed(field: FieldInfo) -> str:
    """What a setting accepts, in words."""
    if choices := _choices(field):
        return "one of " + ", ".join(map(_shown, choices))
    kinds = [_KINDS.get(typing.get_origin(kind) or kind, "a table") for kind in _kinds(field)]
    limit = {
        name: getattr(rule, name)
        for rule in field.metadata
        for name in ("ge", "gt", "le", "lt", "min_length", "max_length")
        if getattr(rule, name, None) is not None
    }
    words = {
        "ge": "at least",
        "gt": "above",
        "le": "at most",
        "lt": "below",
        "min_length": "of length at least",
        "max_length": "of length at most",
    }
    if limit.keys() == {"ge", "le"}:
        span = f"from {limit['ge']} to {limit['le']}"
    else:
        span = " and ".join(f"{words[name]} {limit[name]}" for name in words if name in limit)
    return f"{' or '.join(dict.fromkeys(kinds))} {span}".strip()


class _KeyProblem(ValueError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _kinds(field: FieldInfo) -> list[Any]:
    if typing.get_origin(field.annotation) in (typing.Union, UnionType):
        return [kind for kind in typing.get_args(field.annotation) if kind is not NoneType]
    return [field.annotation]


def _is_whole(field: FieldInfo) -> bool:
    return _kinds(field) == [int]


def _choices(field: FieldInfo) -> list[Any]:
    literals = [kind for kind in _kinds(field) if typing.get_origin(kind) is Literal]
    return [choice for literal in literals for choice in typing.get_args(literal)]


def _as_meant(value: Any, field: FieldInfo) -> Any:
    """Accept the unambiguous spellings that strict validation would refuse."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, str):
        return next((c for c in _choices(field) if str(c).lower() == value.lower()), value)
    if isinstance(value, float) and value.is_integer() and _is_whole(field):
        return int(value)
    return value


def _shown(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _problem(detail: Any, where: str) -> str:
    cause = detail.get("ctx", {}).get("error")
    path = [where, *detail["loc"], getattr(cause, "key", "")]
    key = ".".join(str(part) for part in path if part != "")
    if cause is not None:
        message = str(cause)
    elif detail["type"] == "missing":
        message = "is required."
    elif detail["type"] == "model_type":
        message = f"must be a table, not {_shown(detail['input'])}."
    else:
        message = f"{detail['msg']} (got {_shown(detail['input'])})."
    return f"{key}: {message}" if key else message
