"""Measure the decisions per core-second of Friedrich and Senn's (2012) spiking population.

Our kernel is compared with a dense NumPy version. Each contender is a new employee in the
inspector game, which decides and learns against an employer who tosses a coin.

Usage: python scripts/benchmarks/benchmark_spiking.py
"""

import os

# NumPy reads these when it is imported. Idle BLAS threads would add to its processor time.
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

INSPECTION_COST = 0.5
TRIALS = 150
BASELINE = "dense NumPy, float32"


def play_with_numpy() -> int:
    """Play one lifetime with the dense version, and return the number of decisions."""
    settings = SpikingPopulation()
    rng = np.random.default_rng(1)

    # The dense version takes its input spikes, weights and connections from one of our learners.
    role = Role(states=(0,), lowest_payoff=0.0, chance_payoff=0.5)
    learner = settings.initial_state(role, 1)
    potentials = dense.postsynaptic_potentials(settings, *dense.input_spikes(learner, 0))
    weights = by_neuron(learner, learner.neurons.weights)[:, :-1]
    connected = by_neuron(learner, learner.connected)[:, :-1]
    population = dense.DensePopulation(settings, potentials, weights, connected, rng)

    for _ in range(TRIALS):
        decision = population.decide()
        is_inspected = rng.random() < 0.5
        employee_payoff = payoffs(decision, is_inspected, INSPECTION_COST)[0]
        population.learn(employee_payoff)
    return TRIALS


def play_with_kernel(stepwise: bool, lifetimes: int = 8) -> int:
    """Play some lifetimes with our kernel, and return the number of decisions."""
    tables = {
        "task": {"name": "inspector", "costs": [INSPECTION_COST], "trials": TRIALS},
        "controller": {"stepwise": stepwise},
    }
    task = Condition.resolve(tables).task

    no_genes = np.empty((lifetimes, 0))
    task.evaluate(no_genes, Seeds.derive(lifetimes, 1))
    return lifetimes * TRIALS


def main() -> None:
    print_machine()
    contenders = {
        BASELINE: play_with_numpy,
        "evoplastic, stepwise": functools.partial(play_with_kernel, stepwise=True),
        "evoplastic": functools.partial(play_with_kernel, stepwise=False),
    }
    title = "Decisions with learning per core-second (100 neurons, 80 afferents, 2,500 steps)"
    print_rates(title, side_by_side(contenders), BASELINE)


if __name__ == "__main__":
    main()
