"""Give pyetbd and evoplastic the same pyetbd input file, and compare their counts and speed.

Usage: python scripts/benchmarks/benchmark_etbd.py [INPUT.json] [--reps N] [--seed N]

On first use, pyetbd is installed from PyPI into an environment of its own. The exit status is 1
if the counts differ by more than sampling error.
"""

import argparse
import functools
import json
import random
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from benchmarking import install_rival, print_machine, print_rates, side_by_side
from scipy import stats

from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds
from evoplastic.settings.documents import read_json
from tests.models.operant.organisms.plain_organisms import PlainEtbd, concurrent_ri

PYETBD = "pyetbd==0.2.3"
# Responses (B) and reinforcers (R) on each of the two alternatives, and switches between them.
COUNTS = ("B1", "B2", "R1", "R2", "changeovers")
OUR_REPETITIONS = 50
FALSE_ALARM_RATE = 0.01
DEFAULT_TICKS = 20_500  # pyetbd's input calls them "gens".

_RIGHT_CLASS = {"response_class_lower_bound": 512, "response_class_upper_bound": 553}
EXAMPLE = {
    "reps": 4,
    "gens": 5000,
    "schedules": [[{"mean": left}, {"mean": 140 - left, **_RIGHT_CLASS}] for left in (20, 70, 110)],
}


def ticks_per_second(counts: np.ndarray, experiment: dict, seconds: float) -> float:
    repetitions, schedules, _ = counts.shape
    return repetitions * schedules * experiment["gens"] / seconds


def run_pyetbd(python: Path, experiment: dict, seed: int) -> tuple[np.ndarray, float]:
    """Return pyetbd's counts [repetition, schedule, count], and its ticks per core-second."""
    request = json.dumps({"experiment": experiment, "seed": seed})
    command = [python, Path(__file__).with_name("pyetbd_counts.py")]
    result = json.loads(subprocess.check_output(command, input=request, text=True))

    counts = np.array(result["counts"])
    return counts, ticks_per_second(counts, experiment, result["seconds"])


def run_ours(experiment: dict, seed: int) -> tuple[np.ndarray, float]:
    """Return our counts [repetition, schedule, count], and our ticks per core-second.

    The time includes recording every table of a simulation.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.json")
        path.write_text(json.dumps({"experiments": [experiment]}))
        (condition,) = load_experiment(path).conditions.values()

    def run_repetition(number: int) -> np.ndarray:
        no_genes = np.empty(0)
        lifetime = condition.task.record(no_genes, Seeds.derive(1, seed, number))
        totals = lifetime.tables["schedules"]
        return np.column_stack([totals[name] for name in COUNTS])

    run_repetition(0)  # This may compile.

    started = time.process_time()
    counts = np.array([run_repetition(number) for number in range(OUR_REPETITIONS)])
    seconds = time.process_time() - started
    return counts, ticks_per_second(counts, experiment, seconds)


def append_total(counts: np.ndarray) -> np.ndarray:
    """Add the sum over all schedules, as if it were one more schedule."""
    total = counts.sum(axis=1, keepdims=True)
    return np.concatenate([counts, total], axis=1)


def compare_counts(theirs: np.ndarray, ours: np.ndarray) -> bool:
    """Print the mean counts and their differences in standard errors. Return whether they agree."""
    theirs = append_total(theirs)
    ours = append_total(ours)
    their_means = theirs.mean(axis=0)
    our_means = ours.mean(axis=0)

    # pyetbd has few repetitions, so ours estimate the spread of both.
    errors = ours.std(axis=0, ddof=1) * np.sqrt(1 / len(theirs) + 1 / len(ours))
    z_scores = (their_means - our_means) / np.maximum(errors, 1e-9)

    print(f"\nMeans: pyetbd ({len(theirs)} repetitions) / evoplastic ({len(ours)}) (z)")
    print("schedule" + "".join(f"{name:>23}" for name in COUNTS))
    labels = [*range(len(z_scores) - 1), "all"]
    for row, label in enumerate(labels):
        line = f"{label:>8}"
        for their_mean, our_mean, z in zip(
            their_means[row], our_means[row], z_scores[row], strict=True
        ):
            cell = f"{their_mean:.0f} / {our_mean:.0f} ({z:+.1f})"
            line += f"{cell:>23}"
        print(line)

    # A two-sided t test, with Bonferroni's correction for the number of cells.
    limit = stats.t.isf(FALSE_ALARM_RATE / 2 / z_scores.size, len(ours) - 1)
    largest = np.abs(z_scores).max()
    agree = bool(largest <= limit)

    verdict = "agree" if agree else "DIFFER"
    print(f"The counts {verdict}: the largest |z| is {largest:.1f}, and the limit {limit:.1f}.")
    return agree


def run_compiled_organism(name: str, ticks: int = 200_000) -> int:
    tables = {"task": {"name": "schedules", "ticks": ticks}, "controller": {"name": name}}
    task = load_experiment(tables).conditions[""].task
    task.record(np.empty(0), Seeds.derive(1, 1))
    return ticks


def run_plain_organism(ticks: int = 500) -> int:
    settings = load_experiment("etbd-matching").conditions[""].task.controller
    organism = PlainEtbd(random.Random(1), settings)
    targets = [(471, 511), (512, 552)]
    concurrent_ri(organism, ticks, means=(20, 120), fdf_means=(40, 40), targets=targets)
    return ticks


def compare_organisms() -> None:
    """Print each organism's speed on a concurrent RI 20 RI 120 schedule."""
    contenders = {"plain Python ETBD": run_plain_organism}
    for name in ("etbd", "net-one", "net-one-reb", "net-two"):
        contenders[name] = functools.partial(run_compiled_organism, name)

    print_rates("Ticks per core-second", side_by_side(contenders, rounds=3), "plain Python ETBD")


def measure_memory() -> None:
    """Print how memory grows with the length of a schedule."""
    print("\nPeak memory of one repetition")
    for ticks in (10**6, 10**7):
        tracemalloc.start()
        run_compiled_organism("net-one", ticks)
        _, peak_bytes = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        print(f"  {ticks:>12,} ticks {peak_bytes / 1e6:8.2f} MB")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", nargs="?", type=Path, help="pyetbd input with two alternatives")
    parser.add_argument("--reps", type=int, help="pyetbd's repetitions, in place of the file's")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--environment", type=Path, help="the virtual environment for pyetbd")
    options = parser.parse_args()

    print_machine()
    python = install_rival(PYETBD, environment=options.environment)

    experiments = [EXAMPLE]
    if options.input:
        experiments = read_json(options.input)["experiments"]

    exit_status = 0
    for given in experiments:
        experiment = {"gens": DEFAULT_TICKS, "reps": 1, **given}
        if options.reps:
            experiment["reps"] = options.reps

        our_counts, our_rate = run_ours(experiment, options.seed)
        their_counts, their_rate = run_pyetbd(python, experiment, options.seed)
        if not compare_counts(their_counts, our_counts):
            exit_status = 1
        print_rates("Ticks per core-second", {PYETBD: their_rate, "evoplastic": our_rate}, PYETBD)

    compare_organisms()
    measure_memory()
    return exit_status


if __name__ == "__main__":
    sys.exit(main())
