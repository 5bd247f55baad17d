"""Measure the evolution strategies.

Usage: python scripts/benchmarks/benchmark_strategies.py [evosax] [size]

  evosax   The evaluations that we and evosax need to solve two test functions. On first use,
           evosax is installed into an environment of its own.
  size     The log's size, the time and the memory, with very large genomes.

Without arguments, it measures both.
"""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from benchmarking import JAX_REQUIREMENTS, install_rival, peak_megabytes, print_machine

import evoplastic
from tests.search.vectors import evolve, experiment

ALGORITHMS = ("openai-es", "pgpe")
RUNS = 10
POPULATION = 64


class Problem(NamedTuple):
    """A test function. It is solved when the cost of the strategy's mean is below `goal`."""

    shape: str
    genome: dict[str, float]
    goal: float
    generations: int
    learning_rate_decay: float


PROBLEMS = (
    Problem(
        shape="sphere",
        genome={"length": 100, "start": 1.0},
        goal=0.01,
        generations=400,
        learning_rate_decay=0.99,
    ),
    Problem(
        shape="rosenbrock",
        genome={"length": 10, "start": 0.0},
        goal=0.1,
        generations=600,
        learning_rate_decay=0.999,
    ),
)


def search_settings(problem: Problem, algorithm: str) -> dict[str, object]:
    """Return the `[search]` table, which evosax gets too."""
    return {
        "algorithm": algorithm,
        "population": POPULATION,
        "generations": problem.generations,
        "sigma": 0.03,
        "sigma_decay": 1.0 if algorithm == "pgpe" else 0.998,  # PGPE adapts sigma by itself.
        "learning_rate": 0.03,
        "learning_rate_decay": problem.learning_rate_decay,
    }


def our_generations(problem: Problem, search: dict[str, object]) -> list[int | None]:
    """Return the generation in which each of our runs solved the problem, or None."""
    study = experiment({"shape": problem.shape}, problem.genome, validation_share=0, **search)

    generations: list[int | None] = []
    with tempfile.TemporaryDirectory() as folder:
        for run in evoplastic.run(study, folder, runs=RUNS, workers=1):
            # In each generation, the mean's row follows those of the samples.
            fitness = run.table("individuals")["fitness"]
            costs_of_the_mean = -fitness[POPULATION :: POPULATION + 1]

            is_solved = costs_of_the_mean < problem.goal
            if is_solved.any():
                generations.append(int(is_solved.argmax()))
            else:
                generations.append(None)
    return generations


def evosax_generations(
    python: Path, problem: Problem, search: dict[str, object]
) -> list[int | None]:
    """Return the generation in which each of evosax's runs solved the problem, or None."""
    command = [python, Path(__file__).with_name("evosax_generations.py")]
    request = json.dumps([problem.shape, problem.genome, search, problem.goal, RUNS])
    return json.loads(subprocess.check_output(command, input=request, text=True))


def median_generations(generations: list[int | None]) -> float:
    """Return the median, in which an unsolved run counts as infinitely long."""
    return float(np.median([np.inf if count is None else count for count in generations]))


def compare_with_evosax() -> None:
    python = install_rival(*JAX_REQUIREMENTS)
    print(f"\nMedian evaluations until the mean solves the problem, of {RUNS} runs")

    for problem in PROBLEMS:
        for algorithm in ALGORITHMS:
            search = search_settings(problem, algorithm)
            theirs = evosax_generations(python, problem, search)
            ours = our_generations(problem, search)

            # We also evaluate the mean in every generation.
            our_evaluations = (POPULATION + 1) * median_generations(ours)
            their_evaluations = POPULATION * median_generations(theirs)
            print(
                f"  {problem.shape:11}{algorithm:10} "
                f"ours {our_evaluations:8,.0f}, evosax {their_evaluations:8,.0f}: "
                f"{our_evaluations / their_evaluations:.2f}x; "
                f"unsolved {ours.count(None)} and {theirs.count(None)}"
            )


def measure_large_run(algorithm: str, genes: int, generations: int) -> str:
    """Evolve one run, and return a line about its log, time and memory."""
    peaks = []

    def note_peak(*_: object) -> None:
        peaks.append(peak_megabytes())

    genome = {"length": genes, "dtype": "float32"}
    search = {"algorithm": algorithm, "population": 256, "generations": generations}
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        run = evolve(folder, {}, genome, callbacks=[note_peak], workers=2, **search)
        seconds = time.process_time() - started
        note_peak()
        log_megabytes = run.path.stat().st_size / 1e6

    return (
        f"  {algorithm:10}{genes:10,} genes, {generations} generations: "
        f"{log_megabytes / generations:.3f} MB of log and "
        f"{seconds / generations:.2f} core-seconds a generation; "
        f"peak {peaks[len(peaks) // 3]:.0f} MB after a third, {peaks[-1]:.0f} MB at the end"
    )


def measure_sizes() -> None:
    print("\n256 individuals on a sphere, on two threads")
    for genes, generations in ((61_440, 300), (1_000_000, 6)):
        for algorithm in ALGORITHMS:
            # A process's peak memory never falls, so each run gets a new process.
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                call = process.submit(measure_large_run, algorithm, genes, generations)
                print(call.result())


def main() -> None:
    print_machine()
    benchmarks = {"evosax": compare_with_evosax, "size": measure_sizes}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()


if __name__ == "__main__":
    main()
