"""The random Markov decision processes (MDPs) of Duan et al. (2016), and a sparse form of them."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from evoplastic import Settings, below, normal, uniform
from evoplastic.common.tables import Array
from evoplastic.models.learning.world import (
    BIAS,
    CHOICE,
    OWN_STATE,
    REWARD,
    TRIAL,
    LearningWorld,
    argmax,
    numbered_names,
)
from evoplastic.numerics.compiler import inline
from evoplastic.tasks.rivals import Moves, Policy

_STATES = 10
_ACTIONS = 5
_PAIRS = _STATES * _ACTIONS  # Pairs of a state and an action are numbered state by state.
_PRIOR_MEAN = 1.0  # Mean rewards come from N(1, 1), and the noise around them from N(0, 1).

# A pair's transitions are kept as cuts that divide [0, 1) into an interval for each next state.
_CUTS = _STATES - 1
# Less than this share of a sparse row's probability is not divided further.
_SHORTEST_STICK = 1e-6

# Positions in the world's state.
_CURRENT = OWN_STATE
_EPISODE_STEPS = OWN_STATE + 1
_FIRST_MEAN = OWN_STATE + 2  # The mean reward of each pair, or in the sparse form of each state.
_FIRST_CUT = _FIRST_MEAN + _PAIRS

# Positions in the inputs. The last action and the state are both one-hot.
_START = 2
_FIRST_ACTION = 3
_FIRST_STATE = _FIRST_ACTION + _ACTIONS

# Of the running mean's bonus for exploring. It was tuned for 10 and for 100 episodes.
_BONUS_FACTOR = 0.35
# Posterior sampling draws a whole MDP in each episode, so its time goes by their total.
_MAX_RIVAL_EPISODES = 50_000


class RandomMDPSettings(Settings):
    """An MDP of 10 states and 5 actions, which is drawn at birth."""

    episodes: int = Field(10, ge=1, le=1000)
    """Episodes in a lifetime. Each starts in state 0."""
    steps: int = Field(10, ge=1, le=1000)
    """Steps in an episode."""
    sparse: bool = False
    """Whether an action leads to only a few states, and a step's mean reward depends only on the
    state in which it begins."""


class RandomMDP(LearningWorld[RandomMDPSettings]):
    """Learn which actions pay in a random Markov decision process."""

    settings_type = RandomMDPSettings
    inputs = (
        "bias",
        "reward",
        "start",
        *numbered_names("action", _ACTIONS),
        *numbered_names("state", _STATES),
    )
    outputs = tuple(numbered_names("go", _ACTIONS))
    state_size = _FIRST_CUT + _PAIRS * _CUTS
    marked: ClassVar[Mapping[str, int]] = {"trial": TRIAL}

    def rival_policies(self) -> dict[str, Policy]:
        return {"running mean": _running_mean, "PSRL": _posterior_sampling, "oracle": _oracle}

    def _affordable_rival_lifetimes(self, steps: int) -> int:
        by_episodes = _MAX_RIVAL_EPISODES // self.settings.episodes
        return min(super()._affordable_rival_lifetimes(steps), by_episodes)

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        for index in range(_STATES if settings.sparse else _PAIRS):
            state[_FIRST_MEAN + index] = _PRIOR_MEAN + normal(stream)

        if settings.sparse:
            for pair in range(_PAIRS):
                _draw_sparse_cuts(state, stream, _FIRST_CUT + pair * _CUTS)
        else:
            # The gaps between uniform cuts have a flat Dirichlet distribution.
            for index in range(_FIRST_CUT, len(state)):
                state[index] = uniform(stream)

        inputs[BIAS] = 1.0
        inputs[_START] = 1.0
        inputs[_FIRST_STATE] = 1.0

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        action = argmax(outputs)
        inputs[_FIRST_ACTION + int(state[CHOICE])] = 0.0
        inputs[_FIRST_ACTION + action] = 1.0
        state[CHOICE] = action

        current = int(state[_CURRENT])
        pair = current * _ACTIONS + action
        reached = _draw_next_state(state, stream, _FIRST_CUT + pair * _CUTS)

        source = current if settings.sparse else pair
        inputs[REWARD] = state[_FIRST_MEAN + source] + normal(stream)

        state[_EPISODE_STEPS] += 1
        ends_episode = state[_EPISODE_STEPS] == settings.steps
        inputs[_START] = ends_episode
        if ends_episode:
            state[_EPISODE_STEPS] = 0
            state[TRIAL] += 1
            reached = 0

        inputs[_FIRST_STATE + current] = 0.0
        inputs[_FIRST_STATE + reached] = 1.0
        state[_CURRENT] = reached
        return inputs[REWARD], state[TRIAL] == settings.episodes


@inline
def _draw_sparse_cuts(state: Array, stream: Array, first_cut: int) -> None:
    """Draw a row of transitions from Dirichlet(0.1), by breaking a stick.

    The ten parameters add up to 1, so each piece is a uniform share of what is left of the stick.
    It goes to a random state. This needs no gamma numbers, which would take far longer.
    """
    left = 1.0
    while left > 0.0:
        piece = left * uniform(stream) if left > _SHORTEST_STICK else left
        left -= piece

        # The last state has no cut of its own. It gets all that lies above the others.
        owner = below(stream, _STATES)
        if owner < _CUTS:
            state[first_cut + owner] += piece

    for index in range(first_cut + 1, first_cut + _CUTS):
        state[index] += state[index - 1]


@inline
def _draw_next_state(state: Array, stream: Array, first_cut: int) -> int:
    """Count the cuts below a random point. For that, they need not be in order."""
    point = uniform(stream)

    cuts_below = 0
    for cut in range(_CUTS):
        cuts_below += state[first_cut + cut] <= point
    return cuts_below


def _shown_states(inputs: Array) -> Array:
    states: Array = inputs[:, _FIRST_STATE:].argmax(axis=1)
    return states


def _plan(settings: RandomMDPSettings, transitions: Array, means: Array) -> list[Array]:
    """Return the best actions at each step of an episode, as [lifetime, state].

    Args:
        settings: The task's settings.
        transitions: As [lifetime, pair, next state].
        means: The mean rewards, as [lifetime, pair], or in the sparse form as [lifetime, state].
    """
    rewards = means.repeat(_ACTIONS, axis=1) if settings.sparse else means

    # Backward induction, from the episode's last step.
    best_actions = []
    values = np.zeros((len(means), _STATES))
    for _ in range(settings.steps):
        pair_values = rewards + np.einsum("lps,ls->lp", transitions, values)
        action_values = pair_values.reshape(-1, _STATES, _ACTIONS)
        best_actions.append(action_values.argmax(axis=2).astype(np.int8))
        values = action_values.max(axis=2)
    return best_actions[::-1]


def _oracle(
    settings: RandomMDPSettings, inputs: Array, rng: np.random.Generator, states: Array
) -> Moves:
    """Know the MDP from birth, and act optimally in it."""
    cuts = np.sort(states[:, _FIRST_CUT:].reshape(-1, _PAIRS, _CUTS))
    transitions = np.diff(cuts, prepend=0.0, append=1.0)
    mean_count = _STATES if settings.sparse else _PAIRS
    plan = _plan(settings, transitions, states[:, _FIRST_MEAN : _FIRST_MEAN + mean_count])

    rows = np.arange(len(inputs))
    while True:
        for best_actions in plan:
            yield best_actions[rows, _shown_states(inputs)]


def _running_mean(settings: RandomMDPSettings, inputs: Array, rng: np.random.Generator) -> Moves:
    """Treat each state as a bandit: choose by mean reward, plus a bonus for what is uncertain."""
    # The prior counts as one observation.
    shape = (len(inputs), _STATES, _ACTIONS)
    counts = np.ones(shape)
    totals = np.full(shape, _PRIOR_MEAN)

    rows = np.arange(len(inputs))
    for steps_left in range(settings.episodes * settings.steps, 0, -1):
        # Exploring is worth more, the more often a state will be visited again.
        visits_left = steps_left / _STATES
        bonus = _BONUS_FACTOR * np.log1p(visits_left)

        current = _shown_states(inputs)
        seen = counts[rows, current]
        actions = (totals[rows, current] / seen + bonus / np.sqrt(seen)).argmax(axis=1)
        yield actions

        counts[rows, current, actions] += 1
        totals[rows, current, actions] += inputs[:, REWARD]


def _posterior_sampling(
    settings: RandomMDPSettings, inputs: Array, rng: np.random.Generator
) -> Moves:
    """In each episode, draw an MDP from the posterior and act optimally in that one."""
    lifetimes = len(inputs)
    concentration = 1 / _STATES if settings.sparse else 1.0
    transition_counts = np.full((lifetimes, _PAIRS, _STATES), concentration)

    # The prior of a mean reward counts as one observation.
    shape = (lifetimes, _STATES if settings.sparse else _PAIRS)
    counts = np.ones(shape)
    totals = np.full(shape, _PRIOR_MEAN)

    rows = np.arange(lifetimes)
    while True:
        gammas = rng.standard_gamma(transition_counts)
        transitions = gammas / gammas.sum(axis=2, keepdims=True)
        means = rng.normal(totals / counts, 1 / np.sqrt(counts))

        for best_actions in _plan(settings, transitions, means):
            current = _shown_states(inputs)
            actions = best_actions[rows, current]
            yield actions

            # An episode's last step leads to a state that is never shown.
            is_shown = inputs[:, _START] == 0
            pairs = current * _ACTIONS + actions
            reached = _shown_states(inputs)
            transition_counts[rows, pairs, reached] += is_shown

            sources = current if settings.sparse else pairs
            counts[rows, sources] += 1
            totals[rows, sources] += inputs[:, REWARD]
