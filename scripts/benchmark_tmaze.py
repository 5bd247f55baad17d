"""The T-maze kernel beside scalar numba and plain Python, and what a run spends around it.

Usage: python scripts/benchmark_tmaze.py [FOLDER]

FOLDER holds a finished `double-tmaze` run, whose last generation is measured. Without it, 250
generations are evolved first.
"""

import contextlib
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numba
import numpy as np
from benchmarking import print_machine, print_rates, side_by_side

import evoplastic
from evoplastic.execution.evaluation import evaluate
from evoplastic.execution.workers import Threads
from evoplastic.experiment import study
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds
from tests.tasks import plain_tmaze


def kernels(run: evoplastic.Run) -> None:
    task = Condition.resolve(run.settings).task
    population = run.last_generation()
    genomes = np.array([genome.genes for genome in population])
    seeds = Seeds.derive(len(genomes), "benchmark", shared_world=True)
    networks = [plain_tmaze.arrays(genome.describe()["network"]) for genome in population]
    high_ends = task.record(genomes[0], seeds[:1]).tables["trials"]["high_end"].copy()
    world = (plain_tmaze.CONDITIONS["modulatory"], plain_tmaze.route(2, True), 3, high_ends, 0.01)
    scalar = numba.njit(plain_tmaze.live, error_model="numpy")

    def one_by_one(live, sample):
        return lambda: len([live(network, *world) for network in sample])

    rates = side_by_side(
        {
            "plain Python (every 100th genome)": one_by_one(plain_tmaze.live, networks[::100]),
            "scalar numba": one_by_one(scalar, networks),
            "evoplastic": lambda: len(task.evaluate(genomes, seeds)),
        },
        rounds=3,
    )
    print_rates("Lifetimes per core-second", rates, "scalar numba")

    with contextlib.closing(Threads(2)) as threads:
        rates = side_by_side(
            {
                "1 thread": lambda: len(evaluate(task, genomes, seeds).fitness),
                "2 threads": lambda: len(evaluate(task, genomes, seeds, threads, 2).fitness),
            },
            rounds=25,
            clock=time.perf_counter,
        )
    print_rates("Lifetimes per second", rates, "1 thread")


def whole_runs(run: evoplastic.Run, scratch: Path) -> None:
    founders = run.last_generation()
    print("\nRuns from that population, on all cores")
    print("  population  generations  microseconds a lifetime  outside evaluation")
    for population, generations in ((1000, 100), (3000, 33), (10_000, 10)):
        spent = []

        def timed(*arguments, spent=spent):
            started = time.perf_counter()
            scores = evaluate(*arguments)
            spent.append(time.perf_counter() - started)
            return scores

        sizes = {"search.population": population, "search.generations": generations}
        started: list[float] = []
        with mock.patch.object(study, "evaluate", timed):
            evoplastic.run(
                "double-tmaze",
                scratch / str(population),
                overrides=sizes,
                start_from=founders,
                callbacks=[lambda _, times=started: times.append(time.perf_counter())],
            )
        seconds = time.perf_counter() - started[0]
        each = 1e6 * seconds / (population * generations)
        print(
            f"  {population:10}  {generations:11}  {each:23.1f}  {1 - sum(spent) / seconds:18.1%}"
        )


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        generations = 2 if sys.argv[1:] else 250  # Two only load the kernels.
        runs = evoplastic.run(
            "double-tmaze", scratch / "evolved", overrides={"search.generations": generations}
        )
        run = evoplastic.load_runs(sys.argv[1])[0] if sys.argv[1:] else runs[0]
        kernels(run)
        whole_runs(run, scratch)


if __name__ == "__main__":
    main()
