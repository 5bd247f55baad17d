"""From observations to a network's inputs, and from its outputs to actions, a batch at a time."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from evoplastic import UserError
from evoplastic.common.errors import suggestion
from evoplastic.common.tables import Array

_NESTED = (spaces.Dict, spaces.Tuple)


class Senses:
    """The fields of an observation space that a network gets, flattened as Gymnasium does it."""

    def __init__(self, space: spaces.Space[Any], leave_out: Collection[str]) -> None:
        known = {_dotted(path[:n]) for path, _ in _leaves(space) for n in range(1, len(path) + 1)}
        for name in set(leave_out) - known:
            raise UserError(
                f"task.leave_out: there is no field {name!r}. {suggestion(name, known)}"
            )
        self._fields = [
            (path, leaf)
            for path, leaf in _leaves(space)
            if not any(_dotted(path[:n]) in leave_out for n in range(1, len(path) + 1))
            and not (path and _is_prose(leaf))
        ]
        for path, leaf in self._fields:
            if not _has_a_size(leaf):
                cure = f'task.leave_out = ["{_dotted(path)}"]' if path else "task.wrappers"
                raise UserError(
                    f"task: the observation holds a {type(leaf).__name__}, which has no fixed size "
                    f"for a network to take. Use {cure}."
                )
        self.size = sum(spaces.flatdim(leaf) for _, leaf in self._fields)

    def flat(self, observations: Sequence[Any]) -> Array:
        """A row for each observation."""
        parts = [
            _flat(leaf, [functools.reduce(operator.getitem, path, o) for o in observations])
            if path
            else _flat(leaf, observations)
            for path, leaf in self._fields
        ]
        if len(parts) == 1:
            return parts[0]
        return np.hstack([np.empty((len(observations), 0)), *parts])


class Actuators(NamedTuple):
    """How many outputs an action space takes, and the function from rows of them to actions."""

    size: int
    actions: Callable[[Array], Sequence[Any]]


def actuators(space: spaces.Space[Any]) -> Actuators:
    """Two options are told apart by one output's sign, and more by the largest output."""
    if isinstance(space, spaces.Discrete):
        return _choice(int(space.n), int(space.start))
    if isinstance(space, spaces.Box):
        return _continuous(space)
    if isinstance(space, spaces.MultiBinary):
        shape = space.shape
        return Actuators(
            math.prod(shape), lambda o: list((o > 0).astype(np.int8).reshape(-1, *shape))
        )
    if isinstance(space, spaces.MultiDiscrete):
        choices = map(_choice, space.nvec.ravel().tolist(), space.start.ravel().tolist())
        return _joined(list(choices), lambda each: np.array(each, space.dtype).reshape(space.shape))
    if isinstance(space, spaces.Tuple):
        return _joined(list(map(actuators, space.spaces)), tuple)
    if isinstance(space, spaces.Dict):
        parts = list(map(actuators, space.values()))
        return _joined(parts, lambda each: dict(zip(space.keys(), each, strict=True)))
    if isinstance(space, spaces.OneOf):
        parts = [_choice(len(space.spaces), 0), *map(actuators, space.spaces)]
        return _joined(parts, lambda each: (np.int64(each[0]), each[1 + each[0]]))
    if isinstance(space, spaces.Text):
        return _text(space)
    raise UserError(
        f"task: the action holds a {type(space).__name__}, which has no fixed size for a network "
        "to give. Use task.wrappers."
    )


def _choice(count: int, start: int) -> Actuators:
    if count == 2:
        return Actuators(1, lambda outputs: (start + (outputs[:, 0] > 0)).tolist())
    if start:
        return Actuators(count, lambda outputs: (start + outputs.argmax(1)).tolist())
    return Actuators(count, lambda outputs: outputs.argmax(1).tolist())


def _continuous(space: spaces.Box) -> Actuators:
    """An unbounded action is the output as it is. For a bounded one, −1 to 1 spans its range."""
    low, high = (bound.astype(np.float64).ravel() for bound in (space.low, space.high))
    bounded, is_whole = (low > -math.inf) & (high < math.inf), space.dtype.kind != "f"
    start, span = np.where(bounded, low, -1.0), np.where(bounded, high - low, 2.0)

    def actions(outputs: Array) -> Any:
        values = np.minimum(np.maximum(start + (outputs + 1) / 2 * span, low), high)
        rows = (np.rint(values) if is_whole else values).astype(space.dtype)
        return (
            rows.reshape(len(rows), *space.shape)
            if space.shape
            else list(map(np.asarray, rows[:, 0]))
        )

    return Actuators(len(low), actions)


def _text(space: spaces.Text) -> Actuators:
    """An output for each character. Beyond the least length, its highest values stand for none."""
    letters = [*space.character_list, ""]
    highest = len(letters) - 1 - (np.arange(space.max_length) < space.min_length)
    codes = _continuous(spaces.Box(0 * highest, highest, dtype=np.int64))
    return codes._replace(
        actions=lambda o: ["".join(letters[n] for n in row) for row in codes.actions(o)]
    )


def _joined(parts: list[Actuators], build: Callable[[Any], Any]) -> Actuators:
    ends = [0, *itertools.accumulate(part.size for part in parts)]

    def actions(outputs: Array) -> list[Any]:
        each = (
            part.actions(outputs[:, a:b]) for part, a, b in zip(parts, ends, ends[1:], strict=False)
        )
        return list(map(build, zip(*each, strict=True)))

    return Actuators(ends[-1], actions)


def _leaves(space: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if not isinstance(space, _NESTED):
        yield path, space
        return
    for key, part in space.items() if isinstance(space, spaces.Dict) else enumerate(space):
        yield from _leaves(part, (*path, key))


def _dotted(path: tuple[Any, ...]) -> str:
    return ".".join(map(str, path))


def _has_a_size(space: Any) -> bool:
    try:
        return bool(space.is_np_flattenable) and spaces.flatdim(space) >= 0
    except (NotImplementedError, ValueError):
        return False


def _is_prose(space: Any) -> bool:
    """Text that Gymnasium cannot flatten, such as MiniGrid's mission."""
    return not _has_a_size(space) and space.dtype is not None and space.dtype.kind == "U"


def _flat(space: Any, values: Sequence[Any]) -> Array:
    if type(space) is spaces.Box:
        return np.array(values).reshape(len(values), -1)
    if type(space) is spaces.Discrete:
        return (
            _one_hot(int(space.n))
            .take(np.subtract(values, space.start) if space.start else values, 0)
            .reshape(len(values), -1)
        )
    return np.array([spaces.flatten(space, value) for value in values])


@functools.cache
def _one_hot(count: int) -> Array:
    return np.eye(count)
