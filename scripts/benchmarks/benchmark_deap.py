"""DEAP's `eaSimple` with our toolbox, beside `run`, on the single T-maze.

Both evolve 300 networks for 600 generations on one worker, write a log, and choose a champion by
validation. The champions are tested in the same lifetimes. So is the fittest of each last
generation, which is what a script without a log would take.

Usage: benchmark_deap.py [SEEDS [FIRST_SEED]]
"""

import random
import statistics
import sys
import tempfile
import time

from benchmarking import print_machine
from deap import algorithms

import evoplastic

EXPERIMENT = "single-tmaze"
POPULATION = 300
GENERATIONS = 600


def with_run(seed: int, generations: int, folder: str) -> None:
    overrides = {"search.generations": generations}
    evoplastic.run(EXPERIMENT, folder, seed=seed, overrides=overrides, workers=1)


def with_ea_simple(seed: int, generations: int, folder: str) -> None:
    random.seed(seed)
    box = evoplastic.toolbox(EXPERIMENT, {"seed": seed})
    population = box.population(POPULATION)

    with evoplastic.LineageLog(box, folder) as log:
        # DEAP does not count generation zero.
        algorithms.eaSimple(population, box, 0.1, 1.0, generations - 1, log, verbose=False)


CONTENDERS = {"run": with_run, "eaSimple": with_ea_simple}


def measure(name: str, seed: int, generations: int) -> dict[str, float]:
    """One contender's processor seconds, and its scores in fresh lifetimes."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        CONTENDERS[name](seed, generations, folder)
        seconds = time.process_time() - started

        (run,) = evoplastic.load_runs(folder)
        fittest = run.genome(int(run.table()["best_id"][-1]))
        return {
            "seconds": seconds,
            "champion": evoplastic.replay(run.champion, seed=0, workers=1).mean,
            "fittest": evoplastic.replay(fittest, seed=0, workers=1).mean,
        }


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def main(seeds: int = 3, first_seed: int = 1) -> None:
    print_machine()
    for name in CONTENDERS:  # A first, short round compiles.
        measure(name, 0, 2)

    results: dict[str, list[dict[str, float]]] = {name: [] for name in CONTENDERS}
    for seed in range(first_seed, first_seed + seeds):
        for name, rows in results.items():
            row = measure(name, seed, GENERATIONS)
            rows.append(row)
            row["times run"] = row["seconds"] / results["run"][-1]["seconds"]

            figures = ", ".join(f"{key} {value:.3g}" for key, value in row.items())
            print(f"seed {seed}, {name}: {figures}", flush=True)

    for name, rows in results.items():
        print(f"\n{name}: median (range)")
        for key in rows[0]:
            print(f"  {key:12}{spread([row[key] for row in rows])}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
