"""What both formats have in common: nested levels, of which an inner one overrides an outer."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from evoplastic import UserError
from evoplastic.settings.overrides import matching_key


def split(level: Any, key: str, where: str) -> tuple[dict[str, Any], Iterator[tuple[str, Any]]]:
    """A level's own settings, and each entry of its list `key` with the path to it."""
    own = dict(as_object(level, where))
    path = f"{where}.{key}".lstrip(".")
    return own, entries(own.pop(matching_key(own, key), None), path)


def entries(items: Any, where: str) -> Iterator[tuple[str, Any]]:
    """Each entry of a list, with the path to it."""
    if not isinstance(items, list) or not items:
        raise UserError(f"{where}: must be a list with at least one entry.")
    return ((f"{where}.{number}", item) for number, item in enumerate(items))


def as_object(level: Any, where: str) -> Mapping[str, Any]:
    """A level, which must be a JSON object."""
    if not isinstance(level, Mapping):
        raise UserError(f"{where}: must be an object, in braces.")
    return level


def without_unsupported(
    level: Mapping[str, Any], fixed: Mapping[str, tuple[str, tuple[Any, ...]]], where: str
) -> dict[str, Any]:
    """Refuse what we do not model. `fixed` gives each such key's feature and harmless values."""
    rest = {}
    for key, value in level.items():
        if (name := matching_key(fixed, key)) not in fixed:
            rest[key] = value
            continue
        feature, harmless = fixed[name]
        if _folded(value) not in map(_folded, harmless):
            remedy = f", or set it to {json.dumps(harmless[0])}" if harmless else ""
            raise UserError(
                f"{where}.{key}".lstrip(".")
                + f": {json.dumps(value)[:60]} asks for {feature}, which evoplastic does not "
                f"support. Remove the key{remedy}."
            )
    return rest


def bits_for(highest: int, key: str) -> int:
    """The length of a genotype whose highest phenotype is given."""
    if highest & (highest + 1):
        raise UserError(f"{key}: must be one less than a power of 2, such as 1023, not {highest}.")
    return highest.bit_length()


def lifted(schedules: list[dict[str, Any]], *keys: str) -> dict[str, Any]:
    """A `[task]` table, into which each of `keys` moves if all schedules agree on it."""
    task: dict[str, Any] = {"name": "schedules", "schedules": schedules}
    for key in keys:
        values = [schedule.get(key) for schedule in schedules]
        if values[0] is not None and values.count(values[0]) == len(values):
            task[key] = [values[0]] if key == "fdf_means" else values[0]
            for schedule in schedules:
                del schedule[key]
    return task


def _folded(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value
