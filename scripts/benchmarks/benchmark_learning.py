"""Measure the scores that evolution reaches on the learning tasks, with controls and rivals.

Each task gets five runs, on a seed that nothing was tuned on.

Usage: python scripts/benchmarks/benchmark_learning.py [FOLDER]

The runs are kept in FOLDER, if one is given.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from benchmarking import print_machine

import evoplastic

RUNS = 5
BANDIT_SIZES = ((100, 5), (100, 10), (500, 10), (500, 50))  # Pulls and arms.


def measure(experiment: str, folder: Path, overrides: dict[str, int]) -> None:
    """Evolve the runs of one experiment, and print their scores under the folder's name."""
    started = time.process_time()
    runs = evoplastic.run(experiment, folder, runs=RUNS, overrides=overrides, workers=1)
    seconds_per_run = (time.process_time() - started) / RUNS

    scores = [run.test_score for run in runs]
    print(f"\n{folder.name}: median {np.median(scores):.2f} of {np.round(scores, 2)}")

    run_controls = [evoplastic.controls(run, workers=1) for run in runs]
    for removed in ("plasticity", "reward"):
        control_scores = [controls.means[removed] for controls in run_controls]
        print(f"  no {removed}: {np.round(control_scores, 1)}")

    for rival, curve in run_controls[0].rivals.items():
        print(f"  {rival}: {curve.score:.2f}")
    print(f"  {seconds_per_run:.0f} core-seconds a run", flush=True)


def measure_all(folder: Path) -> None:
    for experiment in ("association", "two-step", "harlow"):
        measure(experiment, folder / experiment, {})

    for pulls, arms in BANDIT_SIZES:
        overrides = {"task.pulls": pulls, "task.arms": arms}
        measure("bernoulli-bandit", folder / f"bandit-{pulls}-{arms}", overrides)


def main() -> None:
    print_machine()
    if len(sys.argv) > 1:
        measure_all(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            measure_all(Path(scratch))


if __name__ == "__main__":
    main()
