"""Whole evolution runs, beside stock DEAP with a NumPy network; and the ways to write a task."""

import itertools
import random
import tempfile
import time
from pathlib import Path

import numpy as np
from benchmarking import print_machine, print_rates, side_by_side
from deap import algorithms, base, creator, tools

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds
from tests.models.tmaze.plain_tmaze import CORRIDOR, HOME, MAZE_END, TURN_BACK, TURN_OUT, route

POPULATION, TRIALS, INPUTS = 300, 100, 5

creator.create("FitnessMax", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.FitnessMax)


def numpy_lifetime(individual: list[float], modulatory: np.ndarray) -> tuple[float]:
    """The single maze as one would write it with NumPy."""
    genes, rng = np.clip(individual, -1, 1), np.random.default_rng()
    (a, b, c, d), eta = genes[:4] ** 3, 100 * genes[4]
    weights = 10 * genes[5:].reshape(-1, len(modulatory)) ** 3
    weights[np.abs(weights) < 0.1] = 0
    plastic, signals = (weights != 0) & ~modulatory, np.zeros(len(modulatory))
    high, move, total = rng.integers(2), rng.integers(35, 66), 0.0
    for trial in range(TRIALS):
        went_right = False
        for place in route(1, homing=True):
            found = went_right == (high ^ (trial >= move))
            reward = (1.0 if found else 0.2) * (place == MAZE_END)
            at_turn, total, veered = place in (TURN_OUT, TURN_BACK), total + reward, False
            inputs = np.array([1, at_turn, place == HOME, place == MAZE_END, reward])
            for _ in range(3):
                noise = rng.uniform(-0.01, 0.01, len(signals))
                signals[:INPUTS] = inputs + noise[:INPUTS]
                outputs = np.tanh(weights @ (signals * ~modulatory) / 2) + noise[INPUTS:]
                gate = eta * np.tanh(weights @ (signals * modulatory) / 2)
                change = np.outer(gate * (a * outputs + b), signals)
                change += (gate * (c * outputs + d))[:, None]
                weights = np.clip(weights + plastic * change, -10, 10)
                signals[INPUTS:] = outputs
                veered |= abs(outputs[0]) > 1 / 3
            if (place == CORRIDOR and veered) or (at_turn and abs(outputs[0]) <= 1 / 3):
                total -= 0.4
                break
            if place == TURN_BACK and (outputs[0] > 0) == went_right:
                total -= 0.3
                break
            went_right = outputs[0] > 0 if place == TURN_OUT else went_right
    return (total,)


def stock_deap(founder: evoplastic.Genome) -> int:
    """One generation of eaSimple. Stock operators keep the founder's topology."""
    neurons = founder.describe()["network"]["neurons"]
    modulatory = np.array([False] * INPUTS + [n["type"] == "modulatory" for n in neurons])
    genes = founder.genes[founder.encoding.tunable(founder.genes)].tolist()
    toolbox = base.Toolbox()
    toolbox.register("evaluate", numpy_lifetime, modulatory=modulatory)
    toolbox.register("select", tools.selTournament, tournsize=5)
    toolbox.register("mate", tools.cxOnePoint)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.3, indpb=0.02)
    population = [creator.Individual(genes) for _ in range(POPULATION)]
    score = toolbox.evaluate(population[0])
    print(f"  (the NumPy maze gives the founder {score[0]:.1f})")
    for individual in population:
        individual.fitness.values = score
    _, log = algorithms.eaSimple(population, toolbox, 0.1, 1.0, 1, verbose=False)
    return 1 + sum(log.select("nevals"))


def whole_job(scratch: Path) -> None:
    founder, folders = evoplastic.load_genome("single-tmaze"), itertools.count()

    def ours(workers: int | None) -> int:
        options = {"overrides": {"search.generations": 100}, "start_from": [founder]}
        evoplastic.run("single-tmaze", scratch / str(next(folders)), workers=workers, **options)
        return 100 * POPULATION

    contenders = {
        "evoplastic, 1 core": lambda: ours(1),
        "evoplastic, all cores": lambda: ours(None),
    }
    rates = side_by_side(contenders, rounds=1, clock=time.perf_counter)
    random.seed(0)
    started = time.perf_counter()
    stock = {"DEAP and NumPy, 1 core": stock_deap(founder) / (time.perf_counter() - started)}
    print_rates("Single T-maze, lifetimes per second", stock | rates, "DEAP and NumPy, 1 core")


def ways_to_write_a_task() -> None:
    def updates(experiment: str, overrides: dict[str, object], count: int, each: int):
        task = load_experiment(experiment, overrides).conditions[""].task
        seeds = Seeds.derive(count, "benchmark")
        genomes = task.encoding.create(seeds.agent)
        if experiment == "single-tmaze":  # Wire the output to turn right, so no trial ends early.
            rules, rows = task.encoding.split(genomes)
            rules[:], rows[:, 0, 1:9] = 0, [0, 1, 0, 0, 0, 0, 0.22, 0.5]
        return lambda: each * len(task.evaluate(genomes, seeds))

    def bandit(way: str, count: int):
        return updates("bandit", {"task.name": f"bandit.py:{way}", "task.pulls": 1500}, count, 1500)

    contenders = {
        "function": bandit("bandit", 10),
        "world": bandit("Bandit", 10),
        "compiled world": bandit("CompiledBandit", 2000),
        "built-in maze": updates("single-tmaze", {"task.homing": False}, 2000, 15 * TRIALS),
    }
    print_rates("Network updates per core-second", side_by_side(contenders), "built-in maze")


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        whole_job(Path(name))
    ways_to_write_a_task()
