"""Any learner behind one compiled type, so that a game is compiled once for all pairings."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.controllers.players.covariance import (
    CovarianceMind,
    CovariancePopulation,
    covariance_decide,
    covariance_learn,
)
from evoplastic.controllers.players.fixed import FixedChance, FixedMind
from evoplastic.controllers.players.learner import UNASKED, Learner, Role
from evoplastic.controllers.players.roth_erev import (
    RothErevMind,
    RothErevOne,
    RothErevThree,
    roth_erev_chance,
    roth_erev_learn,
)
from evoplastic.controllers.players.spike_response import TIME_STEP
from evoplastic.controllers.players.spiking import (
    SpikingMind,
    SpikingPopulation,
    by_neuron,
    spiking_decide,
    spiking_learn,
)
from evoplastic.controllers.players.temporal_difference import (
    Sarsa,
    SarsaMind,
    sarsa_chance,
    sarsa_learn,
)
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES
from evoplastic.numerics.seeds import derive
from evoplastic.numerics.streams import uniform

LEARNERS = (SpikingPopulation, Sarsa, CovariancePopulation, RothErevOne, RothErevThree)
"""The controllers that can play any game."""

_SPIKING, _COVARIANCE, _SARSA, _ROTH_EREV = range(4)


class Player(NamedTuple):
    """One mind of each kind, of which only the one at position `kind` is used."""

    spiking: SpikingMind
    covariance: CovarianceMind
    sarsa: SarsaMind
    roth_erev: RothErevMind
    fixed: FixedMind
    kind: int
    stream: Array
    choices: Array
    """What it chose in each state of the present game."""


def new_player(learner: Learner, role: Role, seed: int) -> Player:
    """A player before its first game."""
    mind, minds = learner.mind(role, seed), list(_unused_minds())
    kind = list(map(type, minds)).index(type(mind))
    minds[kind] = mind
    stream = np.array([derive(seed, "choices")], np.uint64)
    return Player._make([*minds, kind, stream, np.full(len(role.states), UNASKED, np.int8)])


@kernel
def decide(player: Player, state: int) -> tuple[bool, float]:
    """Whether the player acts, and the probability with which it was about to."""
    if player.kind == _SPIKING:
        acts, chance = spiking_decide(player.spiking, state, player.stream)
    elif player.kind == _COVARIANCE:
        acts, chance = covariance_decide(player.covariance, state, player.stream)
    else:
        if player.kind == _SARSA:
            chance = sarsa_chance(player.sarsa, state)
        elif player.kind == _ROTH_EREV:
            chance = roth_erev_chance(player.roth_erev, state)
        else:
            chance = player.fixed.chances[state]
        acts = uniform(player.stream) < chance
    player.choices[state] = acts
    return acts, chance


@kernel
def learn(player: Player, reward: float) -> None:
    """End a game."""
    if player.kind == _SPIKING:
        spiking_learn(player.spiking, reward)
    elif player.kind == _COVARIANCE:
        covariance_learn(player.covariance, reward)
    elif player.kind == _SARSA:
        sarsa_learn(player.sarsa, player.choices, reward)
    elif player.kind == _ROTH_EREV:
        roth_erev_learn(player.roth_erev, player.choices, reward)
    for state in range(len(player.choices)):
        player.choices[state] = UNASKED


def strategy(player: Player, presentations: int) -> Array:
    """The probability of acting in each state, of a player that has no more games to play."""
    repeats = range(presentations if player.kind in (_SPIKING, _COVARIANCE) else 1)
    states = range(len(player.choices))
    return np.array([np.mean([decide(player, state)[1] for _ in repeats]) for state in states])


def weights(player: Player, most: int) -> dict[str, float]:
    """What a player learns in, by name. Of a population, only the first few weights."""
    if player.kind == _SPIKING:
        mind = player.spiking
        first = {
            f"synapse_{n}": mind.neurons.weights[0, n, 0]
            for n in range(mind.connected.shape[1])
            if mind.connected[0, n, 0]
        }
    elif player.kind == _COVARIANCE:
        first = {f"neuron_{n}": shift for n, shift in enumerate(player.covariance.shifts[:most])}
    else:
        tables = {_SARSA: player.sarsa.values, _ROTH_EREV: player.roth_erev.propensities}
        values = np.ndenumerate(tables.get(player.kind, np.empty((0, 2))))
        first = {f"state_{state}_{('pass', 'act')[choice]}": v for (state, choice), v in values}
    return {name: float(first[name]) for name in list(first)[:most]}


def spikes(player: Player, state: int, most_neurons: int) -> Table:
    """The spikes behind one decision of a spiking player that has no more games to play."""
    size, neurons = min(player.spiking.size, most_neurons), player.spiking.neurons
    blocks = neurons.weights[: math.ceil(size / LANES)]
    raster = np.zeros((len(blocks), *neurons.raster.shape[1:]), np.int32)
    recorded = neurons._replace(weights=blocks, raster=raster)
    mind = player.spiking._replace(size=size, neurons=recorded)
    decide(player._replace(spiking=mind), state)
    neuron, step = np.nonzero(by_neuron(mind, raster))
    return {"neuron": neuron, "time": np.round(step * TIME_STEP, 1)}


@functools.cache
def _unused_minds() -> tuple[Any, ...]:
    learners = (
        SpikingPopulation(neurons=1, duration=1),
        CovariancePopulation(neurons=1),
        Sarsa(),
        RothErevOne(),
        FixedChance(),
    )
    return tuple(learner.mind(Role((0,), 0.0, 1.0), 0) for learner in learners)
