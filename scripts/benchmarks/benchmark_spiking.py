"""The spiking population of Friedrich and Senn (2012), beside a dense NumPy version of it.

Each contender is a new employee that decides and learns against an employer who tosses a coin.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import functools

import numpy as np
from benchmarking import print_machine, print_rates, side_by_side

from evoplastic.experiment.condition import Condition
from evoplastic.models.games.inspector.rules import payoffs
from evoplastic.models.games.players.learner import Role
from evoplastic.models.games.players.spiking import SpikingPopulation, by_neuron
from evoplastic.numerics.seeds import Seeds
from tests.models.games.players import dense

COST, TRIALS = 0.5, 150
BASELINE = "dense NumPy, float32"


def with_numpy() -> int:
    settings, rng = SpikingPopulation(), np.random.default_rng(1)
    learner = settings.initial_state(Role((0,), 0.0, 0.5), 1)
    potentials = dense.postsynaptic_potentials(settings, *dense.input_spikes(learner, 0))
    weights, connected = (
        by_neuron(learner, a)[:, :-1] for a in (learner.neurons.weights, learner.connected)
    )
    population = dense.DensePopulation(settings, potentials, weights, connected, rng)
    for _ in range(TRIALS):
        population.learn(payoffs(population.decide(), rng.random() < 0.5, COST)[0])
    return TRIALS


def with_kernel(stepwise: bool, lifetimes: int = 8) -> int:
    game = {"name": "inspector", "costs": [COST], "trials": TRIALS}
    task = Condition.resolve({"task": game, "controller": {"stepwise": stepwise}}).task
    task.evaluate(np.empty((lifetimes, 0)), Seeds.derive(lifetimes, 1))
    return lifetimes * TRIALS


if __name__ == "__main__":
    print_machine()
    contenders = {
        BASELINE: with_numpy,
        "evoplastic, stepwise": functools.partial(with_kernel, stepwise=True),
        "evoplastic": functools.partial(with_kernel, stepwise=False),
    }
    title = "Decisions with learning per core-second (100 neurons, 80 afferents, 2,500 steps)"
    print_rates(title, side_by_side(contenders), BASELINE)
