"""What both formats have in common: nested levels, of which an inner one overrides an outer.

Throughout, `where` is the dotted path of a level in the file, such as `experiments.0`, for
messages. That of the top level is empty.
"""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from evoplastic import UserError
from evoplastic.common.spelling import same_name
from evoplastic.settings.overrides import matching_key

# How much of a refused value a message quotes.
_MAX_QUOTED_CHARACTERS = 60


class Translation(NamedTuple):
    """One of a file's experiments, in our own terms."""

    name: str
    """Empty if the file gives it none."""
    tables: dict[str, Any]
    """The tables of an experiment file."""


class Entry(NamedTuple):
    """One entry of a JSON list."""

    where: str
    value: object


class Unsupported(NamedTuple):
    """What a key switches on that evoplastic does not model."""

    feature: str
    harmless_values: tuple[object, ...] = ()
    """The values that leave the feature off, and so are accepted."""


def split_level(level: object, key: str, where: str) -> tuple[dict[str, Any], list[Entry]]:
    """Separate a level's own settings from the inner levels that it lists under `key`."""
    own_settings = dict(as_object(level, where))
    inner_levels = own_settings.pop(matching_key(own_settings, key), None)
    return own_settings, list_entries(inner_levels, _path(where, key))


def list_entries(items: object, where: str) -> list[Entry]:
    """Each entry of a list, with the path to it. Anything but a list of entries is refused."""
    if not isinstance(items, list) or not items:
        raise UserError(f"{where}: must be a list with at least one entry.")
    return [Entry(f"{where}.{number}", item) for number, item in enumerate(items)]


def as_object(level: object, where: str) -> Mapping[str, Any]:
    """Return a level if it is a JSON object, and refuse it if not."""
    if not isinstance(level, Mapping):
        raise UserError(f"{where}: must be an object, in braces.")
    return level


def without_unsupported(
    level: Mapping[str, Any], unsupported: Mapping[str, Unsupported], where: str
) -> dict[str, Any]:
    """A level without its `unsupported` keys. Any of those that is not harmless is refused."""
    supported = {}
    for key, value in level.items():
        name = matching_key(unsupported, key)
        if name in unsupported:
            _check_harmless(value, unsupported[name], _path(where, key))
        else:
            supported[key] = value
    return supported


def genotype_bits(highest_phenotype: int, where: str) -> int:
    """The length of the genotypes whose highest phenotype is given."""
    bits = highest_phenotype.bit_length()
    if highest_phenotype != 2**bits - 1:
        raise UserError(
            f"{where}: must be one less than a power of 2, such as 1023, not {highest_phenotype}."
        )
    return bits


def task_table(schedules: list[dict[str, Any]], shareable_keys: list[str]) -> dict[str, Any]:
    """The `[task]` table of some schedules.

    Each of `shareable_keys` on which all schedules agree is moved out of them and into the task,
    where `--set` can change it.
    """
    task: dict[str, Any] = {"name": "schedules", "schedules": schedules}
    for key in shareable_keys:
        value = schedules[0].get(key)
        if value is None or any(schedule.get(key) != value for schedule in schedules):
            continue

        # The task's `fdf_means` is a list of such values, each of which is run in turn.
        task[key] = [value] if key == "fdf_means" else value
        for schedule in schedules:
            del schedule[key]
    return task


def _check_harmless(value: object, unsupported: Unsupported, where: str) -> None:
    """Refuse a value that switches an unsupported feature on."""
    if any(_same_value(value, harmless) for harmless in unsupported.harmless_values):
        return

    remedy = "Remove the key"
    if unsupported.harmless_values:
        remedy += f", or set it to {json.dumps(unsupported.harmless_values[0])}"
    quoted = json.dumps(value)[:_MAX_QUOTED_CHARACTERS]
    raise UserError(
        f"{where}: {quoted} asks for {unsupported.feature}, which evoplastic does not support. "
        f"{remedy}."
    )


def _same_value(first: object, second: object) -> bool:
    """Whether two JSON values are equal. Text may differ in letter case."""
    if isinstance(first, str) and isinstance(second, str):
        return same_name(first, second)
    return first == second


def _path(where: str, key: str) -> str:
    """The dotted path of a key within a level."""
    return f"{where}.{key}" if where else key
