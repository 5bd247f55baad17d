"""How a study scales over Ray workers, and what it costs the driver.

Usage: python scripts/benchmark_ray.py [scaling] [single-run] [driver]

Work is timed from the moment that Ray has started and its workers have loaded the kernels. That
start-up is printed on its own.
"""

import contextlib
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarking import print_machine

from evoplastic.execution.jobs import Scheduler
from evoplastic.execution.pools import Resources
from evoplastic.execution.workers import Workers
from evoplastic.experiment.definition import load_experiment
from evoplastic.experiment.study import evolve


def study(workers: Workers, name: str, **overrides: Any) -> tuple[float, float]:
    """The wall time of a study, and the processor time that the driver spent on it."""
    settings = {key.replace("__", "."): value for key, value in overrides.items()}
    experiment = load_experiment(name, settings)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter(), time.process_time()
        evolve(experiment, Path(folder), workers)
        return time.perf_counter() - started[0], time.process_time() - started[1]


@contextlib.contextmanager
def warm(count: int, ray: str | None) -> Iterator[Workers]:
    started = time.perf_counter()
    with Resources(count, ray).open(compiled=True) as workers:
        study(workers, "single-tmaze", runs=2 * count, search__generations=3)
        kind = "Ray workers" if ray else "threads"
        print(f"  (start-up of {count} {kind}: {time.perf_counter() - started:.1f} s)")
        yield workers


def scaling() -> None:
    print("\nA study of 8 single-maze runs at the paper's size")
    seconds = {}
    for count in (1, 2):
        with warm(count, "local") as workers:
            seconds[count], _ = study(workers, "single-tmaze", runs=8)
        print(f"  {count} Ray workers: {seconds[count]:.1f} s, {seconds[1] / seconds[count]:.2f}x")


def single_run() -> None:
    print("\nOne double-maze run of 200 generations, on 2 workers")
    seconds = {}
    for ray in (None, "local"):
        with warm(2, ray) as workers:
            seconds[ray], spent = study(workers, "double-tmaze", search__generations=200)
        ratio = seconds[ray] / seconds[None]
        print(f"  {'Ray' if ray else 'threads'}: {seconds[ray]:.1f} s, {ratio:.2f}x the time")
    print(f"  the driver over Ray: {1000 * spent / 200:.0f} ms a generation")


def driver() -> None:
    print("\nThe driver, with whole runs on 2 Ray workers")
    with warm(2, "local") as workers, mock.patch.object(Scheduler, "share", return_value=1):
        for runs in (10, 100):
            _, spent = study(workers, "single-tmaze", runs=runs, search__generations=5)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"  {runs} short runs: {1000 * spent / runs:.0f} ms a run, peak {peak:.0f} MB")
        per_run = spent / runs
        for name, generations in (("single-tmaze", 600), ("double-tmaze", 100)):
            wall, spent = study(workers, name, runs=2, search__generations=generations)
            each = 1000 * (spent - 2 * per_run) / (2 * generations)
            print(f"  {name}: {each:.2f} ms a generation, {spent / (2 * wall):.2%} of worker time")


if __name__ == "__main__":
    print_machine()
    parts = {"driver": driver, "scaling": scaling, "single-run": single_run}
    for part in sys.argv[1:] or parts:
        parts[part]()
