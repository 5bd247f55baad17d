"""Change nested tables of settings by dotted keys."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from evoplastic.common.errors import UserError


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts. A value is read as TOML, or else taken as text."""
    values = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise UserError(f"{assignment!r} must have the form KEY=VALUE, as in task.trials=50.")
        literal = text.lower() if text.lower() in ("true", "false") else text
        try:
            values[key] = tomllib.loads(f"value = {literal}")["value"]
        except (ValueError, RecursionError):
            values[key] = text
    return values


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def overridden(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with values replaced. Keys match in any letter case; numbers index into lists."""
    result = dict(table)
    for key, value in flattened(changes).items():
        result = _replaced(result, key.split("."), value, key)
    return result


def matching_key(table: Mapping[str, Any], key: str) -> str:
    """`key` as the table spells it."""
    return key if key in table else next((k for k in table if str(k).lower() == key.lower()), key)


def setting(table: Mapping[str, Any], key: str) -> Any:
    """The value of a dotted key in any letter case, or None."""
    flat = flattened(table)
    return flat.get(matching_key(flat, key))


def respelled(table: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """A table whose keys are spelled as `names` spells them, whatever their letter case."""
    known, result = dict.fromkeys(names), {}
    for key, value in table.items():
        if (name := matching_key(known, key)) in result:
            raise UserError(f"{name}: given twice, in different letter case.")
        result[name] = value
    return result


def _replaced(container: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    step, *rest = path
    if isinstance(container, Mapping):
        name = matching_key(container, step)
        return {**container, name: _replaced(container.get(name, {}), rest, value, key)}
    if isinstance(container, list) and step.isdecimal() and int(step) < len(container):
        items = list(container)
        items[int(step)] = _replaced(items[int(step)], rest, value, key)
        return items
    raise UserError(f"{key}: there is no {step!r} to set, because what comes before is no table.")
