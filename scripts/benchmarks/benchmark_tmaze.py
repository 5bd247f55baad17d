"""Measure the paper's double-maze run, and its kernel beside plain Python, numba and JAX.

It also measures how the speed depends on the number of threads and on the population's size.

Usage: python scripts/benchmarks/benchmark_tmaze.py [FOLDER]

With the FOLDER of a finished `double-tmaze` run, the run is skipped and that population is used.
On first use, JAX is installed into an environment of its own.
"""

import argparse
import contextlib
import functools
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numba
import numpy as np
from benchmarking import (
    jax_rival,
    median_rates,
    peak_megabytes,
    print_machine,
    print_rates,
    side_by_side,
)

import evoplastic
from evoplastic.evolution import study
from evoplastic.execution.evaluation import evaluate
from evoplastic.execution.workers import Threads
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds
from tests.models.tmaze import plain_tmaze


class TimedRun(NamedTuple):
    run: evoplastic.Run
    seconds: float
    share_outside_evaluation: float
    peak_megabytes: list[float]
    """The peak after each generation, and lastly after the log was joined."""


def time_run(folder: Path, **options: object) -> TimedRun:
    """Evolve `double-tmaze`. The options go to `evoplastic.run`."""
    evaluation_times = []
    peaks = []

    def timed_evaluate(*arguments, **keywords):
        started = time.perf_counter()
        scores = evaluate(*arguments, **keywords)
        evaluation_times.append(time.perf_counter() - started)
        return scores

    def note_peak(*_: object) -> None:
        peaks.append(peak_megabytes())

    started = time.perf_counter()
    with mock.patch.object(study, "evaluate", timed_evaluate):
        (run,) = evoplastic.run("double-tmaze", folder, callbacks=[note_peak], **options)
    seconds = time.perf_counter() - started
    note_peak()

    return TimedRun(run, seconds, 1 - sum(evaluation_times) / seconds, peaks)


def measure_paper_run(folder: Path) -> evoplastic.Run:
    timed = time_run(folder)
    peaks = timed.peak_megabytes

    print(f"\nA million lifetimes on all cores: {timed.seconds:.0f} s")
    print(f"  variation, selection and logging: {timed.share_outside_evaluation:.1%}")
    print(f"  log: {timed.run.path.stat().st_size / 1e6:.1f} MB")
    for generation in (100, 300, 1000):
        print(f"  peak memory after {generation} generations: {peaks[generation]:.0f} MB")
    print(f"  and after joining the log: {peaks[-1]:.0f} MB")
    return timed.run


class Workload:
    """One generation's lifetimes, in the forms that we and the reference version take."""

    def __init__(self, population: list[evoplastic.Genome]) -> None:
        self.task = Condition.resolve(population[0].experiment).task
        self.genomes = np.array([genome.genes for genome in population])
        self.seeds = Seeds.derive(len(population), "benchmark", shared_world=True)

        self.networks = [plain_tmaze.arrays(genome.describe()["network"]) for genome in population]

        # The rivals get our world: the maze end that holds the high reward in each trial.
        lifetime = self.task.record(self.genomes[0], self.seeds[:1])
        self.high_ends = lifetime.tables["trials"]["high_end"].copy()

    def run_kernel(self, repeats: int = 1) -> int:
        """Evaluate the generation with our kernel, and return the number of lifetimes."""
        for _ in range(repeats):
            self.task.evaluate(self.genomes, self.seeds)
        return repeats * len(self.genomes)

    def run_reference(self, run_lifetime: Callable[..., object], stride: int = 1) -> int:
        """Evaluate every `stride`-th network on its own, and return the number of lifetimes."""
        condition = plain_tmaze.CONDITIONS["modulatory"]
        places = plain_tmaze.route(2, homing=True)
        corridor_length = 3
        noise = 0.01

        sample = self.networks[::stride]
        for network in sample:
            run_lifetime(network, condition, places, corridor_length, self.high_ends, noise)
        return len(sample)

    def save_for_jax(self, file: Path) -> None:
        """Save the networks, padded to the largest, because `vmap` needs one shape."""
        units = max(len(weights) for weights, _, _ in self.networks)

        all_weights = []
        all_modulatory = []
        rules = []
        for weights, modulatory, rule in self.networks:
            padded = np.pad(weights, (0, units - len(weights)))
            all_weights.append(padded.T)  # From [source, target] to [target, source].
            all_modulatory.append(np.pad(modulatory, (0, units - len(modulatory))))
            rules.append(rule)

        np.savez(file, all_weights, all_modulatory, rules, self.high_ends)


def compare_with_reference(workload: Workload) -> None:
    plain = plain_tmaze.run_lifetime
    compiled = numba.njit(plain, error_model="numpy")
    contenders = {
        "plain Python (every 200th genome)": lambda: workload.run_reference(plain, stride=200),
        "scalar numba": lambda: workload.run_reference(compiled),
        "evoplastic": lambda: workload.run_kernel(repeats=5),
    }
    print_rates("Lifetimes per core-second", side_by_side(contenders, rounds=3), "scalar numba")


def compare_with_jax(workload: Workload, scratch: Path) -> None:
    file = scratch / "population.npz"
    workload.save_for_jax(file)

    def our_rate() -> float:
        contender = functools.partial(workload.run_kernel, repeats=5)
        return side_by_side({"evoplastic": contender}, rounds=1)["evoplastic"]

    with jax_rival("tmaze", file) as run_jax:
        contenders = {"JAX": lambda: run_jax().work_per_second, "evoplastic": our_rate}
        rates = median_rates(contenders, rounds=3)
        their_score = run_jax().mean_score

    our_score = workload.task.evaluate(workload.genomes, workload.seeds).mean()
    print_rates("Lifetimes per core-second, beside JAX", rates, "JAX")
    print(f"  mean scores: {their_score:.1f} and {our_score:.1f}")


def compare_thread_counts(workload: Workload) -> None:
    with contextlib.closing(Threads(2)) as threads:

        def split_one_generation() -> int:
            scores = evaluate(workload.task, workload.genomes, workload.seeds, threads, chunks=8)
            return len(scores.fitness)

        def run_unrelated_jobs() -> int:
            first = threads.submit(workload.run_kernel)
            second = threads.submit(workload.run_kernel)
            return first.result() + second.result()

        contenders = {
            "1 thread": workload.run_kernel,
            "2 threads": split_one_generation,
            "2 unrelated jobs (the machine's limit)": run_unrelated_jobs,
        }
        rates = side_by_side(contenders, rounds=60, clock=time.perf_counter)

    print_rates("Lifetimes per second", rates, "1 thread")


def compare_population_sizes(founders: list[evoplastic.Genome], scratch: Path) -> None:
    print("\nTime for 20 generations from that population, by its size")
    seconds = {}
    for size in (1000, 3000, 10_000):
        overrides = {"search.population": size, "search.generations": 20}
        timed = time_run(scratch / str(size), overrides=overrides, start_from=founders)
        seconds[size] = timed.seconds
        print(f"  {size:6}: {seconds[size]:5.1f} s, {seconds[size] / seconds[1000]:.1f}x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="a finished `double-tmaze` run")
    options = parser.parse_args()

    print_machine()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        evoplastic.run("double-tmaze", scratch / "compile", overrides={"search.generations": 2})

        if options.folder:
            run = evoplastic.load_runs(options.folder)[0]
        else:
            run = measure_paper_run(scratch / "run")
        population = run.last_generation()

        workload = Workload(population)
        compare_with_reference(workload)
        compare_with_jax(workload, scratch)
        compare_thread_counts(workload)

        compare_population_sizes(population[::20], scratch)


if __name__ == "__main__":
    main()
