"""The evolution strategies: evaluations beside evosax's, and log and memory with large genomes.

Usage: benchmark_strategies.py [evosax] [size]
On first use, evosax is installed into an environment of its own.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from benchmarking import JAX, print_machine, rival_python

import evoplastic
from tests.search.vectors import evolve, experiment

ALGORITHMS, RUNS = ("openai-es", "pgpe"), 10
# A genome, the cost that the mean must get below, the most generations, and the rate's decay.
PROBLEMS = {
    "sphere": ({"length": 100, "start": 1.0}, 0.01, 400, 0.99),
    "rosenbrock": ({"length": 10, "start": 0.0}, 0.1, 600, 0.999),
}
SEARCH = {"population": 64, "sigma": 0.03, "learning_rate": 0.03}


def our_generations(shape: str, genome: dict, search: dict, goal: float) -> list[int | None]:
    with tempfile.TemporaryDirectory() as folder:
        study = experiment({"shape": shape}, genome, validation_share=0, **search)
        runs = evoplastic.run(study, folder, runs=RUNS, workers=1)
        size = search["population"] + 1  # The mean lives last.
        solved = [-run.table("individuals")["fitness"][size - 1 :: size] < goal for run in runs]
    return [int(run.argmax()) if run.any() else None for run in solved]


def beside_evosax() -> None:
    command = [rival_python(*JAX), Path(__file__).with_name("evosax_generations.py")]
    print(f"\nMedian evaluations until the mean solves the problem, of {RUNS} runs")
    for shape, (genome, goal, generations, decay) in PROBLEMS.items():
        for algorithm in ALGORITHMS:
            search = SEARCH | {"algorithm": algorithm, "generations": generations}
            search["learning_rate_decay"] = decay
            search["sigma_decay"] = 1.0 if algorithm == "pgpe" else 0.998
            request = json.dumps([shape, genome, search, goal, RUNS])
            theirs = json.loads(subprocess.check_output(command, input=request, text=True))
            ours = our_generations(shape, genome, search, goal)
            mine, rival = (
                size * np.median([np.inf if count is None else count for count in counts])
                for size, counts in (
                    (search["population"] + 1, ours),
                    (search["population"], theirs),
                )
            )
            print(f"  {shape:11}{algorithm:10} ours {mine:8,.0f}, evosax {rival:8,.0f}:", end=" ")
            print(f"{mine / rival:.2f}x; unsolved {ours.count(None)} and {theirs.count(None)}")


def large_run(algorithm: str, genes: int, generations: int) -> str:
    peaks = []

    def note_peak(*_: object) -> None:
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    search = {"algorithm": algorithm, "population": 256, "generations": generations}
    with tempfile.TemporaryDirectory() as folder:
        started, genome = time.process_time(), {"length": genes, "dtype": "float32"}
        run = evolve(folder, {}, genome, callbacks=[note_peak], workers=2, **search)
        note_peak()
        return (
            f"  {algorithm:10}{genes:10,} genes, {generations} generations: "
            f"{run.path.stat().st_size / generations / 1e6:.3f} MB of log and "
            f"{(time.process_time() - started) / generations:.2f} core-seconds a generation; "
            f"peak {peaks[len(peaks) // 3]:.0f} MB after a third, {peaks[-1]:.0f} MB at the end"
        )


def sizes() -> None:
    print("\n256 individuals on a sphere, on two threads")
    for genes, generations in ((61_440, 300), (1_000_000, 6)):
        for algorithm in ALGORITHMS:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                print(fresh.submit(large_run, algorithm, genes, generations).result())


if __name__ == "__main__":
    print_machine()
    for name in sys.argv[1:] or ["evosax", "size"]:
        {"evosax": beside_evosax, "size": sizes}[name]()
