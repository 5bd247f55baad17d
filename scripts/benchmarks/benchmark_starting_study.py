"""Measure how far the starting study that `evoplastic new` prints gets from chance to a rival.

The study runs unchanged, once on each task. By default these are the four of `unseen_tasks.py`.

Usage: python scripts/benchmarks/benchmark_starting_study.py [TASK]...
"""

import sys
import tempfile
import time
import tomllib

from benchmarking import print_machine
from unseen_tasks import CardSorting, Clinic, Labyrinth, Pricing

import evoplastic

UNSEEN_TASKS = {task.__name__: task for task in (CardSorting, Clinic, Pricing, Labyrinth)}


def run_starting_study(name: str, folder: str) -> None:
    """Print how far each condition came, the study's conclusion, and its champion's controls."""
    started = time.process_time()
    text = evoplastic.new_experiment(UNSEEN_TASKS.get(name, name), study=True)
    runs = evoplastic.run(tomllib.loads(text), folder, workers=1)
    best = evoplastic.best_condition(runs, workers=1)
    print(f"\n{name}: {time.process_time() - started:.0f} core-seconds")

    for run in runs:
        print(f"  {run.condition:22}{run.generations:4} generations {run.test_score:9.2f}")
    print(best.conclusion())
    print(evoplastic.controls(folder, workers=1).means, flush=True)


def main() -> None:
    print_machine()
    for name in sys.argv[1:] or UNSEEN_TASKS:
        with tempfile.TemporaryDirectory() as folder:
            run_starting_study(name, folder)


if __name__ == "__main__":
    main()
