"""Makes environments, and uses them again and side by side where that changes no result."""

import contextlib
import copy
import functools
import importlib
import logging
import pickle
import random
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from evoplastic.numerics.global_random import seeded_globals

Environment: TypeAlias = gymnasium.Env[Any, Any]

_PROBE_STEPS = 12
_ENDLESS_STEPS, _PATIENCE_SECONDS = 50_000, 5.0


class Habits(NamedTuple):
    """What a short trial has shown of an environment."""

    forgets: bool
    """After a seeded reset, a used one is like a new one."""
    keeps_to_itself: bool
    """Two can be stepped in turns without affecting each other."""


class Maker:
    """The environments of one variant, in one process."""

    def __init__(
        self,
        spec: EnvSpec,
        limit: int | None,
        options: dict[str, Any],
        wrappers: Sequence[tuple[Any, dict[str, Any]]],
    ) -> None:
        self._recipe = spec, limit, options, wrappers
        self.name = spec.id
        self._idle: list[Environment] = []
        self._is_toy = str(spec.entry_point).startswith("gymnasium.envs.toy_text.") and not wrappers

    def __reduce__(self) -> tuple[Any, ...]:
        return Maker, self._recipe

    def make(self, **more: Any) -> Environment:
        """A new environment, within its wrappers."""
        spec, limit, options, wrappers = self._recipe
        if "mujoco" in str(spec.entry_point):
            _take_mujoco_s_warnings()
        environment = gymnasium.make(spec, limit, True, **options | more)
        for wrapper, arguments in wrappers:
            environment = wrapper(environment, **arguments)
        return environment

    def take(self) -> Environment:
        """One that is as good as new, once it is reset with a seed."""
        return self._idle.pop() if self.habits.forgets and self._idle else self.make()

    def begin(self, environment: Environment, seed: int) -> Any:
        """The first observation after a reset with this seed."""
        if not self._is_toy:
            return reset(environment, seed)
        # These use a seed only to make their generator, which takes as long as several steps.
        environment.np_random.bit_generator.state = _generator_state(seed)
        return environment.reset()[0]

    def give_back(self, environment: Environment) -> None:
        """After a lifetime that has ended well."""
        if self.habits.forgets:
            self._idle.append(environment)
        else:
            environment.close()

    @functools.cached_property
    def habits(self) -> Habits:
        """One that fails the trial is made anew for each lifetime, and lives alone."""
        with contextlib.ExitStack() as stack, seeded_globals(0):
            try:
                first, second = (stack.enter_context(self.make()) for _ in range(2))
                before = _global_states()
                new, _, used = (list(_trial(first, seed)) for seed in (1, 2, 1))
                in_turns = zip(_trial(second, 1), _trial(first, 3), strict=True)
                alike = new == [own for own, _ in in_turns]
                # What the first step overwrites, such as the last action, does no harm.
                forgets = new[1:] == used[1:] and new[0][0] == used[0][0]
                return Habits(forgets, alike and before == _global_states())
            except Exception:  # Its lifetimes will say what is wrong, if anything is.
                return Habits(forgets=False, keeps_to_itself=False)

    def may_never_end(self) -> bool:
        """Whether it has no time limit, and an agent that always does the same stays for long."""
        spec, limit, *_ = self._recipe
        if limit or spec.max_episode_steps:
            return False
        with self.make() as environment, seeded_globals(0):
            environment.action_space.seed(0)
            deadline = time.monotonic() + _PATIENCE_SECONDS
            for action in [environment.action_space.sample() for _ in range(8)]:
                reset(environment, 0)
                for _ in range(_ENDLESS_STEPS):
                    if any(environment.step(action)[2:4]) or time.monotonic() > deadline:
                        break
                else:
                    return True
        return False


def reset(environment: Environment, seed: int) -> Any:
    """The first observation. An environment that seeds a `RandomState` gets 32 bits."""
    try:
        return environment.reset(seed=seed)[0]
    except (ValueError, OverflowError, TypeError):
        if seed < 2**31:
            raise
    return environment.reset(seed=seed % 2**31)[0]


def random_steps(environment: Environment, seed: int) -> Iterator[tuple[Any, float]]:
    """Observations and rewards under seeded random actions, through episode after episode."""
    actions = copy.deepcopy(environment.action_space)
    actions.seed(seed)
    yield reset(environment, seed), 0.0
    while True:
        observation, reward, ended, cut, _ = environment.step(actions.sample())
        yield observation, float(reward)
        if ended or cut:
            yield environment.reset()[0], 0.0


@functools.lru_cache(4096)
def _generator_state(seed: int) -> Any:
    return np.random.PCG64(seed).state


@functools.cache
def _take_mujoco_s_warnings() -> None:
    """It would print each for every environment, and add it to a file in the working folder."""
    with contextlib.suppress(ImportError):
        mujoco = importlib.import_module("mujoco")
        if mujoco.get_mju_user_warning() is None:
            mujoco.set_mju_user_warning(functools.cache(_warn))


def _warn(text: str) -> None:
    logging.getLogger("evoplastic").warning("Warning from MuJoCo: %s", text)


def _trial(environment: Environment, seed: int) -> Iterator[tuple[str, str]]:
    for _, seen in zip(range(_PROBE_STEPS), random_steps(environment, seed), strict=False):
        yield _text(seen), str(list(_plain_state(environment)))


def _plain_state(layer: Any) -> Iterator[Any]:
    """A counter that outlives a reset may take many episodes to show. So look inside, too."""
    if not type(layer).__module__.startswith(("gymnasium.envs.", "gymnasium.wrappers.common")):
        yield {name: _text(value) for name, value in vars(layer).items()}
    if isinstance(layer, gymnasium.Wrapper):
        yield from _plain_state(layer.env)


def _text(value: Any, depth: int = 4) -> str:
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple) and depth:
        return str([_text(item, depth - 1) for item in value])
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.tobytes().hex()
    return repr(value) if isinstance(value, int | float | str | np.generic) else ""


def _global_states() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))
