"""Any learner behind one compiled type, so that a game is compiled once for all pairings."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.models.games.players.covariance import (
    CovariancePopulation,
    covariance_decide,
    covariance_learn,
)
from evoplastic.models.games.players.learner import (
    FIXED,
    ROTH_EREV,
    SARSA,
    UNASKED,
    Learner,
    Role,
    TabularState,
)
from evoplastic.models.games.players.roth_erev import roth_erev_chance, roth_erev_learn
from evoplastic.models.games.players.spike_response import TIME_STEP
from evoplastic.models.games.players.spiking import (
    SpikingPopulation,
    by_neuron,
    spiking_decide,
    spiking_learn,
)
from evoplastic.models.games.players.temporal_difference import Sarsa, sarsa_chance, sarsa_learn
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES
from evoplastic.numerics.seeds import derive
from evoplastic.numerics.streams import uniform

_SPIKING, _COVARIANCE, TABULAR = range(3)


class Player(NamedTuple):
    """One state of each kind, of which only the one at position `kind` is used.

    Where only a tabular learner can play, the populations may be None, and are not compiled.
    """

    spiking: Any
    covariance: Any
    tabular: TabularState
    kind: int
    stream: Array
    choices: Array
    """What it chose in each state of the present game."""


def new_player(learner: Learner, role: Role, seed: int) -> Player:
    """A player before its first game."""
    state, states = learner.initial_state(role, seed), list(_unused_states())
    kind = list(map(type, states)).index(type(state))
    states[kind] = state
    stream = np.array([derive(seed, "choices")], np.uint64)
    return Player._make([*states, kind, stream, np.full(len(role.states), UNASKED, np.int8)])


@kernel
def decide(player: Player, state: int) -> tuple[bool, float]:
    """Whether the player acts, and the probability with which it was about to."""
    if player.kind == TABULAR:
        chance = player.tabular.table[state, 1]
        if player.tabular.rule == SARSA:
            chance = sarsa_chance(player.tabular, state)
        elif player.tabular.rule == ROTH_EREV:
            chance = roth_erev_chance(player.tabular, state)
        acts = uniform(player.stream) < chance
    else:
        acts, chance = _vote(player.spiking, player, state)
    player.choices[state] = acts
    return acts, chance


@kernel
def learn(player: Player, reward: float) -> None:
    """End a game."""
    if player.kind != TABULAR:
        _reinforce(player.spiking, player, reward)
    elif player.tabular.rule == SARSA:
        sarsa_learn(player.tabular, player.choices, reward)
    elif player.tabular.rule == ROTH_EREV:
        roth_erev_learn(player.tabular, player.choices, reward)
    for state in range(len(player.choices)):
        player.choices[state] = UNASKED


# numba drops a branch for None only if that is an argument of its own.


@inline
def _vote(spiking: Any, player: Player, state: int) -> tuple[bool, float]:
    if spiking is None:
        return False, 0.0
    if player.kind == _SPIKING:
        return spiking_decide(spiking, state, player.stream)
    return covariance_decide(player.covariance, state, player.stream)


@inline
def _reinforce(spiking: Any, player: Player, reward: float) -> None:
    if spiking is None:
        return
    if player.kind == _SPIKING:
        spiking_learn(spiking, reward)
    else:
        covariance_learn(player.covariance, reward)


def strategy(player: Player, presentations: int) -> Array:
    """The probability of acting in each state, of a player that has no more games to play."""
    repeats = range(presentations if player.kind != TABULAR else 1)
    states = range(len(player.choices))
    return np.array([np.mean([decide(player, state)[1] for _ in repeats]) for state in states])


def weights(player: Player, most: int) -> dict[str, float]:
    """What a player learns in, by name. Of a population, only the first few weights."""
    if player.kind == _SPIKING:
        learner = player.spiking
        first = {
            f"synapse_{n}": learner.neurons.weights[0, n, 0]
            for n in range(learner.connected.shape[1])
            if learner.connected[0, n, 0]
        }
    elif player.kind == _COVARIANCE:
        first = {f"neuron_{n}": shift for n, shift in enumerate(player.covariance.shifts[:most])}
    else:
        values = np.ndenumerate(player.tabular.table[: 0 if player.tabular.rule == FIXED else None])
        first = {f"state_{state}_{('pass', 'act')[choice]}": v for (state, choice), v in values}
    return {name: float(first[name]) for name in list(first)[:most]}


def spikes(player: Player, state: int, most_neurons: int) -> Table:
    """The spikes behind one decision of a spiking player that has no more games to play."""
    size, neurons = min(player.spiking.size, most_neurons), player.spiking.neurons
    blocks = neurons.weights[: math.ceil(size / LANES)]
    raster = np.zeros((len(blocks), *neurons.raster.shape[1:]), np.int32)
    recorded = neurons._replace(weights=blocks, raster=raster)
    learner = player.spiking._replace(size=size, neurons=recorded)
    decide(player._replace(spiking=learner), state)
    neuron, step = np.nonzero(by_neuron(learner, raster))
    return {"neuron": neuron, "time": np.round(step * TIME_STEP, 1)}


@functools.cache
def _unused_states() -> tuple[Any, ...]:
    learners = (SpikingPopulation(neurons=1, duration=1), CovariancePopulation(neurons=1), Sarsa())
    return tuple(learner.initial_state(Role((0,), 0.0, 1.0), 0) for learner in learners)
