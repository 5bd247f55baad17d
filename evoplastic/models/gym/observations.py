"""Flatten observations into rows of numbers, a batch at a time."""

import functools
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from evoplastic import UserError
from evoplastic.common.errors import suggestion
from evoplastic.common.tables import Array


class _Field(NamedTuple):
    """A leaf of a space that may be nested in Dicts and Tuples."""

    path: tuple[str | int, ...]
    """The keys and positions that lead to it. It is empty if the space is not nested."""
    space: spaces.Space[Any]

    def names(self) -> list[str]:
        """Return the dotted names that cover this field, such as `arm` and `arm.note`."""
        keys = [str(key) for key in self.path]
        return [".".join(keys[: depth + 1]) for depth in range(len(keys))]


class ObservationFlattener:
    """Flattens observations as `gymnasium.spaces.flatten` does, but many at a time.

    Args:
        space: The observation space.
        leave_out: The dotted names of fields to skip.
    """

    def __init__(self, space: spaces.Space[Any], leave_out: Collection[str]) -> None:
        fields = list(_fields(space))
        _check_names(leave_out, fields)

        self._fields = []
        for field in fields:
            is_left_out = any(name in leave_out for name in field.names())
            if not is_left_out and not _is_free_text(field):
                _check_fixed_size(field)
                self._fields.append(field)

        self.size = sum(spaces.flatdim(field.space) for field in self._fields)
        """How many numbers an observation becomes."""

    def flatten(self, observations: Sequence[Any]) -> Array:
        """Return an array with a row for each observation."""
        columns = []
        for path, space in self._fields:
            values = observations
            for key in path:
                values = [value[key] for value in values]
            columns.append(_flatten_values(space, values))

        if len(columns) == 1:
            return columns[0]

        # This covers the case that every field is left out, and makes the result float64.
        no_columns = np.empty((len(observations), 0))
        return np.hstack([no_columns, *columns])


def _fields(space: spaces.Space[Any], path: tuple[str | int, ...] = ()) -> Iterator[_Field]:
    """Yield the leaves of a space, in the order in which Gymnasium flattens them."""
    if isinstance(space, spaces.Dict):
        for key, subspace in space.items():
            yield from _fields(subspace, (*path, key))
    elif isinstance(space, spaces.Tuple):
        for position, subspace in enumerate(space):
            yield from _fields(subspace, (*path, position))
    else:
        yield _Field(path, space)


def _check_names(leave_out: Collection[str], fields: Sequence[_Field]) -> None:
    known = set()
    for field in fields:
        known.update(field.names())

    for name in leave_out:
        if name not in known:
            hint = suggestion(name, known)
            raise UserError(f"task.leave_out: there is no field {name!r}. {hint}")


def _check_fixed_size(field: _Field) -> None:
    if _has_fixed_size(field.space):
        return

    remedy = "task.wrappers"
    if field.path:
        remedy = f'task.leave_out = ["{field.names()[-1]}"]'
    raise UserError(
        f"task: the observation holds a {type(field.space).__name__}, which has no fixed size "
        f"for a network to take. Use {remedy}."
    )


def _has_fixed_size(space: spaces.Space[Any]) -> bool:
    try:
        return bool(space.is_np_flattenable) and spaces.flatdim(space) >= 0
    except (NotImplementedError, ValueError):
        # Gymnasium raises these for a space of a class that it does not know.
        return False


def _is_free_text(field: _Field) -> bool:
    """Whether a nested field is text that Gymnasium cannot flatten, such as MiniGrid's mission."""
    if not field.path or _has_fixed_size(field.space):
        return False

    dtype = field.space.dtype
    return dtype is not None and dtype.kind == "U"


def _flatten_values(space: spaces.Space[Any], values: Sequence[Any]) -> Array:
    """Return a row for each value of one field."""
    # The two commonest spaces take a shortcut. Their subclasses do not, since they may have
    # registered a `flatten` of their own.
    if type(space) is spaces.Box:
        return np.array(values).reshape(len(values), -1)

    if type(space) is spaces.Discrete:
        indices = np.subtract(values, space.start) if space.start else values
        one_hot = _identity_matrix(int(space.n)).take(indices, 0)
        return one_hot.reshape(len(values), -1)

    return np.array([spaces.flatten(space, value) for value in values])


@functools.cache
def _identity_matrix(size: int) -> Array:
    return np.eye(size)
