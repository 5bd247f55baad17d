"""Run pyetbd on the input on stdin, and print its counts and its processor time as JSON.

benchmark_etbd.py starts this in pyetbd's own environment. The time leaves out pyetbd's
compilation, its progress bars and its output files.
"""

import contextlib
import io
import json
import sys
import time

import numba
import numpy as np
from pyetbd.experiment_runner import ExperimentRunner


def run(settings: dict) -> tuple[dict[str, list[int]], float]:
    """One experiment's record of every tick, and the seconds that it took."""
    runner = ExperimentRunner({"experiments": [{"file_stub": "", **settings}]}, "", False)
    (experiment,) = runner._load_experiments()
    experiment.data_saver.save_data = lambda: None
    started = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        experiment.run()
    return experiment.data_saver.data_output, time.process_time() - started


def counts(record: dict[str, list[int]], settings: dict) -> list:
    """By repetition and schedule: B1, B2, R1, R2 and changeovers."""
    shape = (settings["reps"], len(settings["schedules"]), settings["gens"])
    columns = [np.reshape(record[name], shape) for name in ("B1", "B2", "R1", "R2")]
    changeovers = np.apply_along_axis(
        lambda sides: np.count_nonzero(np.diff(sides[sides > 0])), 2, columns[0] + 2 * columns[1]
    )
    return np.dstack([*(column.sum(axis=2) for column in columns), changeovers]).tolist()


def main() -> None:
    request = json.load(sys.stdin)
    settings = request["experiment"]
    run(settings | {"reps": 1, "gens": 300})
    # numba's generator is apart from NumPy's.
    np.random.seed(request["seed"])
    numba.njit(lambda seed: np.random.seed(seed))(request["seed"] + 2**31)
    record, seconds = run(settings)
    json.dump({"counts": counts(record, settings), "seconds": seconds}, sys.stdout)


if __name__ == "__main__":
    main()
