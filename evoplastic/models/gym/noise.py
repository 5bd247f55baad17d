"""Keep an environment's noise going when a seeded reset repeats its problem.

A seed decides both what `reset` draws, such as a bandit's arms, and what `step` draws, such as
their payouts. If both were repeated, an agent could learn its luck by heart.
"""

import contextlib
import random
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from evoplastic.models.gym.rollouts import Environment, layers_of

_Generator: TypeAlias = np.random.Generator | np.random.RandomState | random.Random


@contextlib.contextmanager
def noise_continued(environment: Environment) -> Iterator[None]:
    """After the block, the environment's random generators go on from where they were before it."""
    states = {place: _get_state(generator) for place, generator in _generators(environment)}
    yield

    # A reset usually makes new generators, so they are looked up again. They are changed in
    # place, because the environment may have handed them on.
    for place, generator in _generators(environment):
        if place in states:
            _set_state(generator, states[place])


def _generators(environment: Environment) -> Iterator[tuple[tuple[int, str], _Generator]]:
    """Yield `np_random` and every other generator that is an attribute, with its layer and name."""
    for depth, layer in enumerate(layers_of(environment)):
        for name, value in vars(layer).items():
            if isinstance(value, _Generator):
                yield (depth, name), value


def _get_state(generator: _Generator) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.getstate()


def _set_state(generator: _Generator, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    else:
        generator.setstate(state)
