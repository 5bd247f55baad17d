"""Find out whether an environment can be reused, and stepped beside copies of itself.

Both save time, but a lifetime's score must depend on its genome and seeds alone. Gymnasium does not
promise either, so a few short rollouts test them.
"""

import contextlib
import itertools
import pickle
import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from evoplastic.models.gym.rollouts import Environment, layers_of, random_rollout
from evoplastic.numerics.global_random import seeded_globals

_ROLLOUT_STEPS = 12
_MAX_NESTING = 4

# Gymnasium's own environments and standard wrappers are judged by their steps alone.
_TRUSTED_MODULES = ("gymnasium.envs.", "gymnasium.wrappers.common")


class ResetBehaviour(NamedTuple):
    """What a few short rollouts have shown of an environment."""

    is_reusable: bool
    """Whether a used one is like a new one after a seeded reset."""
    is_independent: bool
    """Whether two can be stepped in turns without affecting each other."""


class _Snapshot(NamedTuple):
    """One step of a rollout, as text that later steps cannot change."""

    result: str
    """The observation and the reward."""
    attributes: str
    """The attributes of the environment and its wrappers."""


def measure_reset_behaviour(make: Callable[[], Environment]) -> ResetBehaviour:
    """Test two new environments from `make`."""
    with seeded_globals(0):
        try:
            with contextlib.closing(make()) as first, contextlib.closing(make()) as second:
                return _compare_rollouts(first, second)
        except Exception:
            # Assume the worst. If the environment is broken, its lifetimes will report the error.
            return ResetBehaviour(is_reusable=False, is_independent=False)


def _compare_rollouts(first: Environment, second: Environment) -> ResetBehaviour:
    global_state = _global_random_state()

    # The same rollout before and after another one.
    when_new = list(_snapshots(first, seed=1))
    list(_snapshots(first, seed=2))
    when_used = list(_snapshots(first, seed=1))

    # Attributes that the first step overwrites, such as the last action, may differ after a reset.
    starts_alike = when_new[0].result == when_used[0].result
    is_reusable = starts_alike and when_new[1:] == when_used[1:]

    # The same rollout once more, with a step of the other environment after each of its steps.
    in_turns = zip(_snapshots(second, seed=1), _snapshots(first, seed=3), strict=True)
    when_interleaved = [snapshot for snapshot, _ in in_turns]

    uses_global_random = global_state != _global_random_state()
    is_independent = when_new == when_interleaved and not uses_global_random

    return ResetBehaviour(is_reusable, is_independent)


def _snapshots(environment: Environment, seed: int) -> Iterator[_Snapshot]:
    """Yield a snapshot of each step of a short random rollout."""
    rollout = random_rollout(environment, seed)
    for result in itertools.islice(rollout, _ROLLOUT_STEPS):
        yield _Snapshot(_as_text(result), str(_attributes(environment)))


def _attributes(environment: Environment) -> list[dict[str, str]]:
    """Return the attributes of each wrapper, and then those of the environment inside.

    A counter that survives a reset may take many episodes to show in observations or rewards.
    """
    by_layer = []
    for layer in layers_of(environment):
        if not type(layer).__module__.startswith(_TRUSTED_MODULES):
            by_layer.append({name: _as_text(value) for name, value in vars(layer).items()})
    return by_layer


def _as_text(value: object, depth: int = _MAX_NESTING) -> str:
    """Write out numbers, text, arrays and containers of them exactly. Ignore other objects."""
    if isinstance(value, dict):
        value = list(value.items())

    if isinstance(value, list | tuple) and depth > 0:
        return str([_as_text(item, depth - 1) for item in value])
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.tobytes().hex()
    if isinstance(value, int | float | str | np.generic):
        return repr(value)
    return ""


def _global_random_state() -> bytes:
    """Return the states of Python's and NumPy's global generators, in a form that compares."""
    return pickle.dumps((random.getstate(), np.random.get_state()))
