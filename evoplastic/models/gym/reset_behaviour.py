"""Find out whether an environment can be reused, and stepped beside copies of itself.

Both save time, but a lifetime's score must depend on its genome and seeds alone. Gymnasium does not
promise either, nor that an environment follows its seed, so a few short rollouts test all three.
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
    follows_seed: bool
    """Whether two new ones do the same after a reset with the same seed."""


class _Snapshot(NamedTuple):
    """One step of a rollout, as text that later steps cannot change."""

    result: str
    """The observation and the reward."""
    attributes: str
    """The attributes of the environment and its wrappers."""


def measure_reset_behaviour(make: Callable[[], Environment], may_open_two: bool) -> ResetBehaviour:
    """Test new environments from `make`. Unless two may be open, they count as not independent."""
    with seeded_globals(0):
        try:
            return _compare_rollouts(make, may_open_two)
        except Exception:
            # Take no shortcuts. If the environment is broken, its lifetimes will report the error.
            return ResetBehaviour(is_reusable=False, is_independent=False, follows_seed=True)


def _compare_rollouts(make: Callable[[], Environment], may_open_two: bool) -> ResetBehaviour:
    # The same rollout before and after another one.
    with contextlib.closing(make()) as environment:
        when_new = list(_snapshots(environment, seed=1))
        list(_snapshots(environment, seed=2))
        when_used = list(_snapshots(environment, seed=1))

    # The same rollout in another new environment.
    with contextlib.closing(make()) as environment:
        results_again = [snapshot.result for snapshot in _snapshots(environment, seed=1)]
    follows_seed = results_again == [snapshot.result for snapshot in when_new]

    # Attributes that the first step overwrites, such as the last action, may differ after a reset.
    starts_alike = when_new[0].result == when_used[0].result
    is_reusable = follows_seed and starts_alike and when_new[1:] == when_used[1:]

    is_independent = may_open_two and _can_take_turns(make, alone=when_new)
    return ResetBehaviour(is_reusable, is_independent, follows_seed)


def _can_take_turns(make: Callable[[], Environment], alone: list[_Snapshot]) -> bool:
    """Whether the rollout of seed 1 is as it was `alone`, with another's steps between its own."""
    with contextlib.closing(make()) as first, contextlib.closing(make()) as second:
        global_state = _global_random_state()
        in_turns = zip(_snapshots(first, seed=1), _snapshots(second, seed=3), strict=True)
        when_interleaved = [snapshot for snapshot, _ in in_turns]
        uses_global_random = global_state != _global_random_state()

    return when_interleaved == alone and not uses_global_random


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
