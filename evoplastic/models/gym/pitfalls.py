"""Before a run, find what in an environment would make it hang, or spoil its result."""

import contextlib
import copy
import time
import warnings

import gymnasium

from evoplastic import UserError
from evoplastic.models.gym.factory import EnvFactory
from evoplastic.models.gym.rollouts import Environment, layers_of, seeded_reset
from evoplastic.models.gym.settings import GymnasiumSettings
from evoplastic.numerics.global_random import seeded_globals

# An episode counts as endless if it lasts this many steps under one of a few constant actions.
_ENDLESS_STEPS = 50_000
_ENDLESS_TEST_ACTIONS = 8
_ENDLESS_TEST_SECONDS = 5.0


def check_environment(name: str, factory: EnvFactory, settings: GymnasiumSettings) -> None:
    """Raise a `UserError` for what cannot work, and warn of what changes the result's meaning."""
    with contextlib.closing(factory.make()) as environment:
        layers = layers_of(environment)
        if not any(isinstance(layer, gymnasium.wrappers.TimeLimit) for layer in layers):
            _check_episodes_end(name, environment)

    if any(isinstance(layer, gymnasium.wrappers.NormalizeReward) for layer in layers):
        warnings.warn(
            "NormalizeReward starts afresh in each lifetime, so fitness is no longer the return, "
            "and may rank agents in another order. Use task.reward_scale, which scales only the "
            "network's input.",
            stacklevel=1,
        )

    behaviour = factory.reset_behaviour
    if settings.reuse_environments and not behaviour.is_reusable:
        raise UserError(
            f"task.reuse_environments: a used {name} differs from a new one after a seeded reset, "
            "so a score would depend on the lifetimes before it. Leave this setting out."
        )

    if not behaviour.follows_seed:
        message = (
            f"{name} ignores the seed of `reset`. Evolution still works, but a run, a resume or a "
            "replay will not give the same result twice."
        )
        if settings.same_problem:
            message += " And task.same_problem cannot repeat what its `reset` draws."
        warnings.warn(message, stacklevel=1)


def _check_episodes_end(name: str, environment: Environment) -> None:
    """Refuse an environment in which repeating one action gives an endless episode."""
    # Environments may share one space as a class attribute, so seed a copy.
    action_space = copy.deepcopy(environment.action_space)
    action_space.seed(0)
    actions = [action_space.sample() for _ in range(_ENDLESS_TEST_ACTIONS)]

    deadline = time.monotonic() + _ENDLESS_TEST_SECONDS
    for finished_episodes, action in enumerate(actions):
        with seeded_globals(0):
            is_endless = _is_endless(environment, action, deadline)

        if is_endless:
            raise UserError(
                f"task.max_episode_steps: is needed, because {name} has no time limit, and "
                "an agent that always does the same may never end an episode."
            )

        if is_endless is None:
            # It may only be slow, so this is no reason to refuse it.
            if finished_episodes == 0:
                warnings.warn(
                    f"{name} has no time limit, and an episode did not end within "
                    f"{_ENDLESS_TEST_SECONDS:g} seconds. If it may never end, set "
                    "task.max_episode_steps.",
                    stacklevel=1,
                )
            return


def _is_endless(environment: Environment, action: object, deadline: float) -> bool | None:
    """Whether repeating an action fails to end an episode. None if time runs out first."""
    seeded_reset(environment, 0)
    for _ in range(_ENDLESS_STEPS):
        # An environment may change the action that it is given.
        terminated, truncated = environment.step(copy.deepcopy(action))[2:4]
        if terminated or truncated:
            return False
        if time.monotonic() > deadline:
            return None
    return True
