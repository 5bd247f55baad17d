"""Give pyetbd and evoplastic one pyetbd input file: do the counts agree, and who is faster?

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
from benchmarking import print_machine, print_rates, rival_python, side_by_side
from scipy import stats

from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds
from evoplastic.settings.documents import read_json
from tests.models.operant.organisms.plain_organisms import PlainEtbd, concurrent_ri

PYETBD = "pyetbd==0.2.3"
COUNTS = ("B1", "B2", "R1", "R2", "changeovers")
OUR_REPETITIONS = 50
FALSE_ALARM_RATE = 0.01

_RIGHT = {"response_class_lower_bound": 512, "response_class_upper_bound": 553}
EXAMPLE = {
    "reps": 4,
    "gens": 5000,
    "schedules": [[{"mean": left}, {"mean": 140 - left, **_RIGHT}] for left in (20, 70, 110)],
}


def run_pyetbd(python: Path, experiment: dict, seed: int) -> tuple[np.ndarray, float]:
    """Counts by repetition and schedule, and ticks per core-second."""
    request = json.dumps({"experiment": experiment, "seed": seed})
    command = [python, Path(__file__).with_name("pyetbd_counts.py")]
    finished = subprocess.run(command, input=request, stdout=subprocess.PIPE, text=True, check=True)
    result = json.loads(finished.stdout)
    counts = np.array(result["counts"])
    return counts, counts[..., 0].size * experiment["gens"] / result["seconds"]


def run_ours(experiment: dict, seed: int) -> tuple[np.ndarray, float]:
    """The same, with every table of a simulation kept."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.json")
        path.write_text(json.dumps({"experiments": [experiment]}))
        (condition,) = load_experiment(path).conditions.values()

    def repetition(number: int) -> np.ndarray:
        totals = condition.task.record(np.empty(0), Seeds.derive(1, seed, number)).tables[
            "schedules"
        ]
        return np.column_stack([totals[name] for name in COUNTS])

    repetition(0)
    started = time.process_time()
    counts = np.array([repetition(number) for number in range(OUR_REPETITIONS)])
    return counts, counts[..., 0].size * experiment["gens"] / (time.process_time() - started)


def agree(theirs: np.ndarray, ours: np.ndarray) -> bool:
    """Print each schedule's means and their sums, with their differences in standard errors."""
    theirs, ours = (np.concatenate([c, c.sum(1, keepdims=True)], axis=1) for c in (theirs, ours))
    errors = ours.std(axis=0, ddof=1) * np.sqrt(1 / len(theirs) + 1 / len(ours))
    scores = (theirs.mean(axis=0) - ours.mean(axis=0)) / np.maximum(errors, 1e-9)
    print(f"\nMeans: pyetbd ({len(theirs)} repetitions) / evoplastic ({len(ours)}) (z)")
    print("schedule" + "".join(f"{name:>23}" for name in COUNTS))
    labels = [*range(len(scores) - 1), "all"]
    for label, *rows in zip(labels, theirs.mean(axis=0), ours.mean(axis=0), scores, strict=True):
        cells = (f"{a:.0f} / {b:.0f} ({z:+.1f})" for a, b, z in zip(*rows, strict=True))
        print(f"{label:>8}" + "".join(f"{cell:>23}" for cell in cells))
    limit = stats.t.isf(FALSE_ALARM_RATE / 2 / scores.size, len(ours) - 1)
    largest = np.abs(scores).max()
    verdict = "agree" if largest <= limit else "DIFFER"
    print(f"The counts {verdict}: the largest |z| is {largest:.1f}, and the limit {limit:.1f}.")
    return bool(largest <= limit)


def compare_organisms() -> None:
    """Each organism on RI 20 RI 120, and how memory grows with the length of a schedule."""

    def compiled(name: str, ticks: int = 200_000) -> int:
        tables = {"task": {"name": "schedules", "ticks": ticks}, "controller": {"name": name}}
        load_experiment(tables).conditions[""].task.record(np.empty(0), Seeds.derive(1, 1))
        return ticks

    def plain() -> int:
        settings = load_experiment("etbd-matching").conditions[""].task.controller
        organism = PlainEtbd(random.Random(1), settings)
        concurrent_ri(organism, 500, (20, 120), (40, 40), [(471, 511), (512, 552)])
        return 500

    names = ("etbd", "net-one", "net-one-reb", "net-two")
    contenders = {"plain Python ETBD": plain} | {n: functools.partial(compiled, n) for n in names}
    print_rates("Ticks per core-second", side_by_side(contenders, rounds=3), "plain Python ETBD")
    print("\nPeak memory of one repetition")
    for ticks in (10**6, 10**7):
        tracemalloc.start()
        compiled("net-one", ticks)
        print(f"  {ticks:>12,} ticks {tracemalloc.get_traced_memory()[1] / 1e6:8.2f} MB")
        tracemalloc.stop()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", nargs="?", type=Path, help="pyetbd input with two alternatives")
    parser.add_argument("--reps", type=int, help="pyetbd's repetitions, in place of the file's")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--environment", type=Path, help="where pyetbd lives")
    options = parser.parse_args()

    print_machine()
    python, agreed = rival_python(PYETBD, environment=options.environment), True
    for given in read_json(options.input)["experiments"] if options.input else [EXAMPLE]:
        experiment = {"gens": 20_500, **given, "reps": options.reps or given.get("reps", 1)}
        ours, our_rate = run_ours(experiment, options.seed)
        theirs, their_rate = run_pyetbd(python, experiment, options.seed)
        agreed &= agree(theirs, ours)
        print_rates("Ticks per core-second", {PYETBD: their_rate, "evoplastic": our_rate}, PYETBD)
    compare_organisms()
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
