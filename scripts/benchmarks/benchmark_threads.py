"""Measure how much faster whole runs are on two threads than on one. It needs two idle cores.

Beside that it prints the *ceiling*: the gain if the task's time were halved and hand-overs were
free, which follows from the task's share of a run on one thread (Amdahl's law).

Usage: python scripts/benchmarks/benchmark_threads.py [ROUNDS]
"""

import functools
import sys
import tempfile
import time
from unittest import mock

from benchmarking import print_machine, side_by_side

import evoplastic
from evoplastic.evolution.loading import load_experiment

# Generations of each shipped experiment. Harlow's task is cut to a quarter, to save time.
EXPERIMENTS = {"bernoulli-bandit": 150, "harlow": 150, "single-tmaze": 600}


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
    ceiling = 1 / (1 - share / 2)

    times = "".join(f"{value:12.2f} s" for value in seconds)
    print(f"{experiment:18}{times}{gain:8.2f}{share:14.0%}{ceiling:10.2f}", flush=True)


def main(rounds: int = 3) -> None:
    print_machine()
    print(f"\n{'':18}    One thread   Two threads    Gain  Task's share   Ceiling")
    for experiment, generations in EXPERIMENTS.items():
        measure(experiment, generations, rounds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
