"""Run pyetbd on one experiment, and measure its counts and its processor time.

benchmark_etbd.py starts this in pyetbd's own environment. It reads the JSON object
{experiment, seed} on stdin, and prints {counts, seconds}. The time leaves out pyetbd's compilation,
its progress bars and its output files.
"""

import contextlib
import io
import json
import sys
import time

import numba
import numpy as np
from pyetbd.experiment_runner import ExperimentRunner


def run_experiment(settings: dict) -> tuple[dict[str, list[int]], float]:
    """Return pyetbd's record of every tick, and the core-seconds that it took."""
    runner = ExperimentRunner({"experiments": [{"file_stub": "", **settings}]}, "", False)
    (experiment,) = runner._load_experiments()
    experiment.data_saver.save_data = lambda: None

    started = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        experiment.run()
    return experiment.data_saver.data_output, time.process_time() - started


def count_changeovers(sides: np.ndarray) -> int:
    """Count the switches between sides 1 and 2. A tick without a response has side 0."""
    responses = sides[sides > 0]
    return np.count_nonzero(np.diff(responses))


def count_events(record: dict[str, list[int]], settings: dict) -> np.ndarray:
    """Return B1, B2, R1, R2 and the changeovers, as an array [repetition, schedule, count]."""
    shape = (settings["reps"], len(settings["schedules"]), settings["gens"])
    events = {name: np.reshape(record[name], shape) for name in ("B1", "B2", "R1", "R2")}
    totals = [ticks.sum(axis=2) for ticks in events.values()]

    sides = events["B1"] + 2 * events["B2"]
    changeovers = np.apply_along_axis(count_changeovers, 2, sides)
    return np.dstack([*totals, changeovers])


@numba.njit
def seed_numba(seed: int) -> None:
    """Seed numba's generator, which is separate from NumPy's."""
    np.random.seed(seed)


def main() -> None:
    request = json.load(sys.stdin)
    settings = request["experiment"]
    run_experiment(settings | {"reps": 1, "gens": 300})  # This compiles.

    np.random.seed(request["seed"])
    seed_numba(request["seed"] + 2**31)
    record, seconds = run_experiment(settings)

    counts = count_events(record, settings)
    json.dump({"counts": counts.tolist(), "seconds": seconds}, sys.stdout)


if __name__ == "__main__":
    main()
