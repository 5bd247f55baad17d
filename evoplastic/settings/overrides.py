"""Change nested tables of settings by dotted keys."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from evoplastic.common.errors import UserError
from evoplastic.common.text import shortened
from evoplastic.settings.syntax import check_depth, parse_value

ALIASES = {
    "search.restart_after": "search.patience",
    "search.validation_interval": "search.review_interval",
    "search.validation_lifetimes": "search.review_lifetimes",
}
"""The field's names for some settings, each with the key under which it is stored."""
_SYNONYMS = ALIASES | {stored: alias for alias, stored in ALIASES.items()}


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts. A value is read as TOML, or else taken as text."""
    values = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise UserError(f"{assignment!r} must have the form KEY=VALUE, as in task.trials=50.")
        check_depth({key: None}, shortened(key, 40))
        values[key] = parse_value(text)
    return values


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as dotted keys."""
    return dict(_leaves(table, prefix))


def flattened_once(table: Mapping[str, Any], where: str) -> dict[str, Any]:
    """The same, if no key is given twice, as `"a.b"` and `a.b` or in different letter case."""
    for key, count in Counter(key.lower() for key, _ in _leaves(table, "")).items():
        if count > 1:
            raise UserError(f"{where}.{key}: given twice, in different spellings. Keep one.")
    return flattened(table)


def overridden(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with values replaced. Keys match in any letter case; numbers index into lists."""
    result = dict(table)
    for key, value in flattened(changes).items():
        synonym = _SYNONYMS.get(key.lower())
        path = synonym if synonym and setting(result, synonym) is not None else key
        result = _replaced(result, path.split("."), value, key)
    return result


def matching_key(table: Mapping[str, Any], key: str) -> str:
    """`key` as the table spells it."""
    return key if key in table else next((k for k in table if str(k).lower() == key.lower()), key)


def setting(table: Mapping[str, Any], key: str) -> Any:
    """The value of a dotted key in any letter case, or None."""
    flat = flattened(table)
    return flat.get(matching_key(flat, key))


def without(table: Mapping[str, Any], key: str) -> tuple[Any, dict[str, Any]]:
    """The value of a key in any letter case, or None, and the rest of the table."""
    rest = dict(table)
    return rest.pop(matching_key(rest, key), None), rest


def respelled(table: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """A table whose keys are spelled as `names` spells them, whatever their letter case."""
    known, result = dict.fromkeys(names), {}
    for key, value in table.items():
        if (name := matching_key(known, key)) in result:
            raise UserError(f"{name}: given twice, in different letter case.")
        result[name] = value
    return result


def _leaves(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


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
