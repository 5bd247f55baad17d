"""Make environments, and reuse them where that changes no result."""

import contextlib
import copy
import functools
import importlib
import logging
import time
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Space

from evoplastic import UserError
from evoplastic.common.errors import failure_text
from evoplastic.models.gym.lookup import MakeWrapper, find_wrapper
from evoplastic.models.gym.reset_behaviour import ResetBehaviour, measure_reset_behaviour
from evoplastic.models.gym.rollouts import Environment, seeded_reset
from evoplastic.models.gym.settings import GymnasiumSettings, Variant
from evoplastic.numerics.global_random import seeded_globals

# An episode counts as endless if it lasts this many steps under one of a few constant actions.
_ENDLESS_STEPS = 50_000
_ENDLESS_TEST_ACTIONS = 8
_ENDLESS_TEST_SECONDS = 5.0


class WrapperCall(NamedTuple):
    """A wrapper, with the arguments that it takes beside the environment."""

    wrapper: MakeWrapper
    arguments: dict[str, object]


class EnvFactory:
    """Makes the environments of one variant, and keeps the idle ones of this process.

    Args:
        spec: Gymnasium's specification of the environment.
        max_episode_steps: The time limit, or None for the environment's own.
        options: Further arguments of `gymnasium.make`.
        wrappers: The wrappers, innermost first.
    """

    def __init__(
        self,
        spec: EnvSpec,
        max_episode_steps: int | None,
        options: dict[str, Any],
        wrappers: Sequence[WrapperCall],
    ) -> None:
        self._spec = spec
        self._max_episode_steps = max_episode_steps
        self._options = options
        self._wrappers = wrappers
        self._idle: list[Environment] = []

        is_toy_text = str(spec.entry_point).startswith("gymnasium.envs.toy_text.")
        self._is_plain_toy_text = is_toy_text and not wrappers

    @classmethod
    def from_settings(cls, spec: EnvSpec, settings: GymnasiumSettings, variant: Variant) -> Self:
        """Return the factory for one variant of a task."""
        wrappers = []
        for table in settings.wrappers:
            arguments = dict(table)
            name = arguments.pop("name")
            wrappers.append(WrapperCall(find_wrapper(name), arguments))

        options = settings.options | variant.options
        return cls(spec, settings.max_episode_steps, options, wrappers)

    def __reduce__(self) -> tuple[object, ...]:
        # A worker gets no idle environments, since many cannot be pickled.
        return EnvFactory, (self._spec, self._max_episode_steps, self._options, self._wrappers)

    @functools.cached_property
    def reset_behaviour(self) -> ResetBehaviour:
        """Whether the environments can be reused and stepped in turns. Tested on first use."""
        return measure_reset_behaviour(self.make)

    def make(self, render_mode: str | None = None) -> Environment:
        """Return a new environment, inside its wrappers."""
        if "mujoco" in str(self._spec.entry_point):
            _log_mujoco_warnings()

        options = self._options
        if render_mode is not None:
            options = options | {"render_mode": render_mode}

        environment = gymnasium.make(
            self._spec,
            max_episode_steps=self._max_episode_steps,
            disable_env_checker=True,
            **options,
        )
        for wrapper, arguments in self._wrappers:
            environment = wrapper(environment, **arguments)
        return environment

    def acquire(self) -> Environment:
        """Return an idle environment or a new one. After `reset`, the two are alike."""
        if self.reset_behaviour.is_reusable and self._idle:
            return self._idle.pop()
        return self.make()

    def release(self, environment: Environment) -> None:
        """Take back an environment whose lifetime has ended without an error."""
        if self.reset_behaviour.is_reusable:
            self._idle.append(environment)
        else:
            environment.close()

    def reset(self, environment: Environment, seed: int) -> object:
        """Reset one of this factory's environments with a seed, and return its observation."""
        if not self._is_plain_toy_text:
            return seeded_reset(environment, seed)

        # A toy-text environment uses its seed only to make a generator, which takes as long as
        # several steps. Restoring that generator's state has the same effect.
        environment.np_random.bit_generator.state = _generator_state(seed)
        return environment.reset()[0]

    def read_spaces(self) -> tuple[Space[Any], Space[Any]]:
        """Make an environment, and return its observation space and its action space."""
        try:
            with contextlib.closing(self.make()) as environment:
                return environment.observation_space, environment.action_space
        except Exception as error:
            cause = failure_text(error)
            raise UserError(f"task: Gymnasium cannot make {self._spec.id}: {cause}") from None

    def may_never_end(self) -> bool:
        """Whether there is no time limit, and repeating one action gives an endless episode."""
        if self._max_episode_steps or self._spec.max_episode_steps:
            return False

        with contextlib.closing(self.make()) as environment, seeded_globals(0):
            environment.action_space.seed(0)
            deadline = time.monotonic() + _ENDLESS_TEST_SECONDS
            actions = [environment.action_space.sample() for _ in range(_ENDLESS_TEST_ACTIONS)]
            return any(_is_endless(environment, action, deadline) for action in actions)


def _is_endless(environment: Environment, action: object, deadline: float) -> bool:
    """Whether repeating an action fails to end an episode. False if time runs out first."""
    seeded_reset(environment, 0)
    for _ in range(_ENDLESS_STEPS):
        # An environment may change the action that it is given.
        terminated, truncated = environment.step(copy.deepcopy(action))[2:4]
        if terminated or truncated or time.monotonic() > deadline:
            return False
    return True


# Many lifetimes share a world seed, so this is cached.
@functools.lru_cache(4096)
def _generator_state(seed: int) -> Any:
    """Return the state of the generator that Gymnasium makes from a seed."""
    return np.random.PCG64(seed).state


@functools.cache
def _log_mujoco_warnings() -> None:
    """Send each of MuJoCo's warnings to our logger, once.

    Left alone, MuJoCo prints a warning for every environment, and adds it to a file in the
    working folder.
    """
    with contextlib.suppress(ImportError):
        mujoco = importlib.import_module("mujoco")
        if mujoco.get_mju_user_warning() is None:
            mujoco.set_mju_user_warning(_warn_once)


@functools.cache
def _warn_once(text: str) -> None:
    logging.getLogger("evoplastic").warning("Warning from MuJoCo: %s", text)
