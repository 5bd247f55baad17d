"""Measure how much faster whole runs are on two threads than on one. It needs two idle cores.

Beside that it prints what limits the gain: the task's share of a run on one thread, and the gain
of the task alone when two threads that share nothing each score a large batch.

Usage: python scripts/benchmarks/benchmark_threads.py [ROUNDS]
"""

import functools
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
from benchmarking import print_machine, side_by_side

import evoplastic
from evoplastic.evolution.loading import load_experiment

# Generations of each shipped experiment. Harlow's task is cut to a quarter, to save time.
EXPERIMENTS = {"bernoulli-bandit": 150, "harlow": 150, "single-tmaze": 600}
BARE_LIFETIMES = 30_000


def evolve(experiment: str, generations: int, workers: int) -> int:
    """Evolve with the log, and return the number of runs."""
    overrides = {"search.generations": generations}
    with tempfile.TemporaryDirectory() as folder:
        evoplastic.run(experiment, folder, overrides=overrides, workers=workers)
    return 1


def task_share(experiment: str, generations: int) -> float:
    """Return the share of a run's processor time that its task takes, on one thread."""
    task_type = type(load_experiment(experiment).conditions[""].task)
    evaluate = task_type.evaluate
    task_seconds = []

    def timed_evaluate(*arguments: object) -> object:
        started = time.thread_time()
        fitness = evaluate(*arguments)
        task_seconds.append(time.thread_time() - started)
        return fitness

    started = time.process_time()
    with mock.patch.object(task_type, "evaluate", timed_evaluate):
        evolve(experiment, generations, workers=1)
    return sum(task_seconds) / (time.process_time() - started)


def gain_of_task_alone(experiment: str, rounds: int) -> float:
    """Return what the second core adds, with no search and no hand-overs."""
    task = load_experiment(experiment).conditions[""].task
    seeds = evoplastic.Seeds.derive(BARE_LIFETIMES, 1)
    genomes = np.tile(evoplastic.load_genome(experiment).genes, (BARE_LIFETIMES, 1))

    def evaluate_on(threads: int) -> int:
        with ThreadPoolExecutor(threads) as pool:
            return len(list(pool.map(task.evaluate, [genomes] * threads, [seeds] * threads)))

    contenders = {
        name: functools.partial(evaluate_on, count) for count, name in [(1, "one"), (2, "two")]
    }
    rates = side_by_side(contenders, 3 * rounds, clock=time.perf_counter)
    return rates["two"] / rates["one"]


def measure(experiment: str, generations: int, rounds: int) -> None:
    run = functools.partial(evolve, experiment, generations)
    contenders = {
        "one": functools.partial(run, workers=1),
        "two": functools.partial(run, workers=2),
    }
    rates = side_by_side(contenders, rounds, clock=time.perf_counter)

    seconds = [1 / rates["one"], 1 / rates["two"]]
    gain = rates["two"] / rates["one"]
    share = task_share(experiment, generations)
    bare_gain = gain_of_task_alone(experiment, rounds)

    times = "".join(f"{value:12.2f} s" for value in seconds)
    print(f"{experiment:18}{times}{gain:8.2f}{share:14.0%}{bare_gain:13.2f}", flush=True)


def main(rounds: int = 3) -> None:
    print_machine()
    print(f"\n{'':18}    One thread   Two threads    Gain  Task's share   Task alone")
    for experiment, generations in EXPERIMENTS.items():
        measure(experiment, generations, rounds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
