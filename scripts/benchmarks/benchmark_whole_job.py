"""Measure whole evolution runs beside stock DEAP with a NumPy network, on the single T-maze.

It also measures the speed of each way to write a task: a function, a world and a compiled world.

Usage: python scripts/benchmarks/benchmark_whole_job.py
"""

import itertools
import random
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from benchmarking import print_machine, print_rates, side_by_side
from deap import algorithms, base, creator, tools

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds
from tests.models.tmaze.plain_tmaze import CORRIDOR, HOME, MAZE_END, TURN_BACK, TURN_OUT, route

POPULATION = 300
GENERATIONS = 100
BANDIT_PULLS = 1500

# The single maze of Soltoggio et al. (2008).
TRIALS = 100
INPUTS = 5
UPDATES_PER_PLACE = 3
NOISE = 0.01
TURN_THRESHOLD = 1 / 3
HIGH_REWARD = 1.0
LOW_REWARD = 0.2
CRASH_PENALTY = 0.4
WRONG_WAY_PENALTY = 0.3

creator.create("FitnessMax", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.FitnessMax)


class NumpyNetwork:
    """A modulatory network, as one would write it with NumPy. Weights are [target, source]."""

    def __init__(
        self, individual: list[float], modulatory: np.ndarray, rng: np.random.Generator
    ) -> None:
        genes = np.clip(individual, -1, 1)
        self.rule = tuple(genes[:4] ** 3)
        self.eta = 100 * genes[4]

        self.weights = 10 * genes[5:].reshape(-1, len(modulatory)) ** 3
        self.weights[np.abs(self.weights) < 0.1] = 0

        self.modulatory = modulatory
        self.plastic = (self.weights != 0) & ~modulatory
        self.signals = np.zeros(len(modulatory))  # The inputs, then the neurons' outputs.
        self.rng = rng

    def update(self, inputs: np.ndarray) -> float:
        """Update every neuron and weight once, and return the output neuron's value."""
        signals = self.signals
        noise = self.rng.uniform(-NOISE, NOISE, len(signals))
        signals[:INPUTS] = inputs + noise[:INPUTS]

        outputs = np.tanh(self.weights @ (signals * ~self.modulatory) / 2) + noise[INPUTS:]
        gate = self.eta * np.tanh(self.weights @ (signals * self.modulatory) / 2)

        # Δw = gate · (A·pre·post + B·pre + C·post + D)
        a, b, c, d = self.rule
        change = np.outer(gate * (a * outputs + b), signals)
        change += (gate * (c * outputs + d))[:, None]
        self.weights = np.clip(self.weights + self.plastic * change, -10, 10)

        signals[INPUTS:] = outputs
        return outputs[0]


def numpy_trial(network: NumpyNetwork, is_high_on_right: bool) -> float:
    """Walk to an end of the maze and home again. Return the reward, less any penalty."""
    score = 0.0
    went_right = False

    for place in route(1, homing=True):
        reward = 0.0
        if place == MAZE_END:
            reward = HIGH_REWARD if went_right == is_high_on_right else LOW_REWARD
        score += reward

        at_turn = place in (TURN_OUT, TURN_BACK)
        inputs = np.array([1, at_turn, place == HOME, place == MAZE_END, reward])
        veered = False
        for _ in range(UPDATES_PER_PLACE):
            output = network.update(inputs)
            veered |= abs(output) > TURN_THRESHOLD

        if place == CORRIDOR and veered:
            return score - CRASH_PENALTY
        if at_turn and abs(output) <= TURN_THRESHOLD:
            return score - CRASH_PENALTY

        # The way home takes the opposite turn to the way out.
        if place == TURN_BACK and (output > 0) == went_right:
            return score - WRONG_WAY_PENALTY
        if place == TURN_OUT:
            went_right = output > 0

    return score


def numpy_lifetime(individual: list[float], modulatory: np.ndarray) -> tuple[float]:
    """Return an individual's fitness, as the tuple that DEAP expects."""
    rng = np.random.default_rng()
    network = NumpyNetwork(individual, modulatory, rng)
    is_high_on_right = bool(rng.integers(2))
    switch_trial = rng.integers(35, 66)

    total = 0.0
    for trial in range(TRIALS):
        if trial == switch_trial:
            is_high_on_right = not is_high_on_right
        total += numpy_trial(network, is_high_on_right)
    return (total,)


def run_stock_deap(founder: evoplastic.Genome) -> int:
    """Run one generation of `eaSimple`, and return the number of lifetimes."""
    # Stock operators cannot change the topology, so only the founder's weights and rule evolve.
    neurons = founder.describe()["network"]["neurons"]
    is_modulatory = [neuron["type"] == "modulatory" for neuron in neurons]
    modulatory = np.array([False] * INPUTS + is_modulatory)
    genes = founder.genes[founder.encoding.tunable(founder.genes)].tolist()

    toolbox = base.Toolbox()
    toolbox.register("evaluate", numpy_lifetime, modulatory=modulatory)
    toolbox.register("select", tools.selTournament, tournsize=5)
    toolbox.register("mate", tools.cxOnePoint)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.3, indpb=0.02)

    # Generation zero holds copies of the founder, so one lifetime scores them all.
    population = [creator.Individual(genes) for _ in range(POPULATION)]
    fitness = toolbox.evaluate(population[0])
    print(f"  (the NumPy maze gives the founder {fitness[0]:.1f})")
    for individual in population:
        individual.fitness.values = fitness

    _, log = algorithms.eaSimple(population, toolbox, cxpb=0.1, mutpb=1.0, ngen=1, verbose=False)
    return 1 + sum(log.select("nevals"))


def compare_with_deap(scratch: Path) -> None:
    founder = evoplastic.load_genome("single-tmaze")
    run_numbers = itertools.count()

    def run_ours(workers: int | None) -> int:
        evoplastic.run(
            "single-tmaze",
            scratch / str(next(run_numbers)),
            overrides={"search.generations": GENERATIONS},
            start_from=[founder],
            workers=workers,
        )
        return GENERATIONS * POPULATION

    contenders = {
        "evoplastic, 1 core": lambda: run_ours(workers=1),
    }
    our_rates = side_by_side(contenders, rounds=1, clock=time.perf_counter)

    random.seed(0)
    started = time.perf_counter()
    lifetimes = run_stock_deap(founder)
    deap_rate = lifetimes / (time.perf_counter() - started)

    baseline = "DEAP and NumPy, 1 core"
    print_rates("Single T-maze, lifetimes per second", {baseline: deap_rate} | our_rates, baseline)


def bandit_contender(form: str, lifetimes: int) -> Callable[[], int]:
    """Return a function that evaluates a form of the example bandit, and counts the updates."""
    overrides = {"task.name": f"bandit.py:{form}", "task.pulls": BANDIT_PULLS}
    task = load_experiment("bandit", overrides).conditions[""].task
    seeds = Seeds.derive(lifetimes, "benchmark")
    genomes = task.encoding.create(seeds.agent)

    return lambda: BANDIT_PULLS * len(task.evaluate(genomes, seeds))


def maze_contender(lifetimes: int) -> Callable[[], int]:
    """Return a function that evaluates the built-in maze, and counts the updates."""
    task = load_experiment("single-tmaze", {"task.homing": False}).conditions[""].task
    seeds = Seeds.derive(lifetimes, "benchmark")
    genomes = task.encoding.create(seeds.agent)

    # Switch plasticity off and wire the output to turn right, so that no trial ends early.
    rules, neuron_rows = task.encoding.split(genomes)
    rules[:] = 0
    neuron_rows[:, 0, 1:9] = [0, 1, 0, 0, 0, 0, 0.22, 0.5]

    updates_per_lifetime = TRIALS * len(route(1, homing=False)) * UPDATES_PER_PLACE
    return lambda: updates_per_lifetime * len(task.evaluate(genomes, seeds))


def compare_ways_to_write_a_task() -> None:
    contenders = {
        "function": bandit_contender("bandit", lifetimes=10),
        "world": bandit_contender("Bandit", lifetimes=10),
        "compiled world": bandit_contender("CompiledBandit", lifetimes=2000),
        "built-in maze": maze_contender(lifetimes=2000),
    }
    print_rates("Network updates per core-second", side_by_side(contenders), "built-in maze")


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        compare_with_deap(Path(scratch))
    compare_ways_to_write_a_task()


if __name__ == "__main__":
    main()
