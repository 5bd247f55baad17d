"""Seeded resets and random rollouts of one environment."""

import copy
from collections.abc import Iterator
from typing import Any, TypeAlias

import gymnasium

Environment: TypeAlias = gymnasium.Env[Any, Any]

# NumPy's legacy `RandomState` refuses large seeds. Those below this fit into an int32.
_SMALL_SEED_LIMIT = 2**31


def layers_of(environment: Environment) -> list[Environment]:
    """Return the wrappers, outermost first, and then the environment inside them."""
    layers = [environment]
    while isinstance(environment, gymnasium.Wrapper):
        environment = environment.env
        layers.append(environment)
    return layers


def seeded_reset(environment: Environment, seed: int) -> object:
    """Reset an environment, and return its first observation.

    An environment that refuses the seed is given a smaller one.
    """
    try:
        return environment.reset(seed=seed)[0]
    except (ValueError, OverflowError, TypeError):
        if seed < _SMALL_SEED_LIMIT:
            raise
    return environment.reset(seed=seed % _SMALL_SEED_LIMIT)[0]


def random_rollout(environment: Environment, seed: int) -> Iterator[tuple[object, float]]:
    """Yield observations and rewards under seeded random actions, episode after episode."""
    # Environments may share one space as a class attribute, so seed a copy.
    action_space = copy.deepcopy(environment.action_space)
    action_space.seed(seed)

    yield seeded_reset(environment, seed), 0.0
    while True:
        action = action_space.sample()
        observation, reward, terminated, truncated, _ = environment.step(action)
        yield observation, float(reward)

        if terminated or truncated:
            yield environment.reset()[0], 0.0
