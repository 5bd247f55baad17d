"""Expand the `[conditions]` and the `[grid]` of a study into the changes that each condition makes.

Every named condition is combined with every point of the grid. For example,

    [conditions.fixed]
    controller.plasticity = "fixed"

    [grid]
    "task.homing" = [true, false]

gives the two conditions `fixed, homing=true` and `fixed, homing=false`.
"""

import itertools
import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from evoplastic.common.errors import UserError
from evoplastic.common.spelling import fold_case
from evoplastic.experiment.sections import Sections
from evoplastic.settings.overrides import flatten_keys, flatten_unique_keys

MAX_CONDITIONS = 2000

# By --runs or --seed a user means one value for all conditions, even if these have their own.
# Overriding any other key that the conditions vary is refused.
_KEYS_FORCED_ON_ALL = ("runs", "seed")


def expand_conditions(
    sections: Sections, overrides: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """For each condition's name, its changes to the base settings, by dotted key.

    An experiment with no conditions and no grid gets one condition, whose name is empty.
    """
    grid = _read_grid(sections)
    named_conditions = _read_named_conditions(sections)

    count = len(named_conditions) * math.prod(len(values) for values in grid.values())
    if count > MAX_CONDITIONS:
        raise UserError(f"grid: there may be at most {MAX_CONDITIONS} conditions, not {count}.")

    forced = {key: value for key, value in overrides.items() if key in _KEYS_FORCED_ON_ALL}
    other_overrides = _folded(flatten_keys(overrides)) - forced.keys()
    _check_for_conflicts(named_conditions, grid, other_overrides)

    labels = _short_labels(grid)
    conditions = {}
    for name, changes in named_conditions.items():
        for values in itertools.product(*grid.values()):
            full_name = _condition_name(name, labels, values)
            if full_name in conditions:
                raise UserError(f"grid: the condition {full_name!r} comes twice.")

            grid_point = dict(zip(grid, values, strict=True))
            conditions[full_name] = changes | grid_point | forced

    return conditions


def _read_grid(sections: Sections) -> dict[str, list[Any]]:
    """The values to try, by dotted key."""
    grid = flatten_unique_keys(sections.grid, "grid")
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise UserError(f"grid.{key}: must be a list of at least one value.")
    return grid


def _read_named_conditions(sections: Sections) -> dict[str, dict[str, Any]]:
    """The changes of each named condition, by dotted key."""
    if not sections.conditions:
        return {"": {}}

    named_conditions = {}
    for name, table in sections.conditions.items():
        named_conditions[name] = flatten_unique_keys(table, f"conditions.{name}")
    return named_conditions


def _check_for_conflicts(
    named_conditions: Mapping[str, Mapping[str, Any]],
    grid: Mapping[str, list[Any]],
    override_keys: set[str],
) -> None:
    """Refuse a key that is set in two ways, since one of them would silently have no effect."""
    grid_keys = _folded(grid)
    condition_keys: set[str] = set()
    for changes in named_conditions.values():
        condition_keys |= _folded(changes)

    set_twice = condition_keys & grid_keys
    if set_twice:
        key = min(set_twice)
        raise UserError(f"grid.{key}: a named condition sets this key too. Keep one of them.")

    varied_keys = condition_keys | grid_keys
    for key in sorted(varied_keys):
        if key.partition(".")[0] in ("conditions", "grid"):
            raise UserError(f"{key}: a condition cannot hold conditions of its own.")

    varied_and_overridden = varied_keys & override_keys
    if varied_and_overridden:
        key = min(varied_and_overridden)
        raise UserError(f"{key}: the conditions vary this key, so it cannot be set for all.")


def _folded(keys: Iterable[str]) -> set[str]:
    """Keys in the form in which they are compared, since their letter case does not matter."""
    return {fold_case(key) for key in keys}


def _short_labels(keys: Collection[str]) -> list[str]:
    """The last word of each dotted key, or the whole keys if those words are not all different."""
    last_words = [key.rpartition(".")[2] for key in keys]
    if len(set(last_words)) == len(last_words):
        return last_words
    return list(keys)


def _condition_name(name: str, labels: list[str], values: Iterable[object]) -> str:
    """A name such as `fixed, homing=true`, for a named condition at one point of the grid."""
    terms = []
    if name:
        terms.append(name)
    for label, value in zip(labels, values, strict=True):
        terms.append(f"{label}={_value_text(value)}")
    return ", ".join(terms)


def _value_text(value: object) -> str:
    """A value on one line, with Booleans as TOML spells them."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return re.sub(r"\s+", " ", str(value))
