"""The learning tasks: five runs each on a seed that nothing was tuned on, with their controls.

Usage: benchmark_learning.py [FOLDER]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from benchmarking import print_machine

import evoplastic

RUNS = 5
JOBS = {
    **{name: (name, {}) for name in ("association", "two-step", "harlow")},
    **{
        f"bandit-{pulls}-{arms}": ("bernoulli-bandit", {"task.pulls": pulls, "task.arms": arms})
        for pulls, arms in ((100, 5), (100, 10), (500, 10), (500, 50))
    },
}


def main(folder: Path) -> None:
    print_machine()
    for name, (experiment, changes) in JOBS.items():
        started = time.process_time()
        runs = evoplastic.run(experiment, folder / name, runs=RUNS, overrides=changes, workers=1)
        seconds, scores = (time.process_time() - started) / RUNS, [run.test_score for run in runs]
        print(f"\n{name}: median {np.median(scores):.2f} of {np.round(scores, 2)}")
        controls = [evoplastic.controls(run, workers=1) for run in runs]
        for control in ("plasticity", "reward"):
            print(f"  no {control}: {np.round([each.means[control] for each in controls], 1)}")
        for rival, curve in controls[0].rivals.items():
            print(f"  {rival}: {curve.score:.2f}")
        print(f"  {seconds:.0f} core-seconds a run", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
