"""Measure how evolution scales over the workers of an embedded Ray.

Usage: python scripts/benchmarks/benchmark_ray.py [scaling] [single-run]

  scaling      A study of several runs, on one worker and on two.
  single-run   One run on two Ray workers, beside the same run on two threads.

Without arguments, it measures both. Work is timed from the moment that Ray has started and its
workers have loaded the kernels. That start-up is printed on its own.
"""

import contextlib
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from benchmarking import print_machine

from evoplastic.evolution import study
from evoplastic.evolution.loading import load_experiment
from evoplastic.execution.pools import Resources
from evoplastic.execution.workers import Workers
from evoplastic.results.targets import EVOLUTION
from evoplastic.store.folder import Folder


class StudyTime(NamedTuple):
    wall_seconds: float
    driver_seconds: float
    """The processor time of the driver's process."""


def time_study(name: str, overrides: Mapping[str, object], workers: Workers) -> StudyTime:
    """Run a shipped experiment in a temporary folder, on workers that exist already."""
    experiment = load_experiment(name, overrides)

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        Folder(folder).write_manifest(experiment.manifest(EVOLUTION))

        wall_started = time.perf_counter()
        driver_started = time.process_time()
        study.evolve(experiment.conditions, folder, workers)
        return StudyTime(time.perf_counter() - wall_started, time.process_time() - driver_started)


@contextlib.contextmanager
def warm_workers(count: int, ray: str | None) -> Iterator[Workers]:
    """Start Ray workers or threads, and have them load the kernels in a short study."""
    started = time.perf_counter()
    with Resources(count, ray).open(compiled=True) as workers:
        time_study("single-tmaze", {"runs": 2 * count, "search.generations": 3}, workers)

        kind = "Ray workers" if ray else "threads"
        print(f"  (start-up of {count} {kind}: {time.perf_counter() - started:.1f} s)")
        yield workers


def measure_scaling() -> None:
    print("\nA study of 8 single-maze runs at the paper's size")
    seconds = {}
    for count in (1, 2):
        with warm_workers(count, "local") as workers:
            seconds[count] = time_study("single-tmaze", {"runs": 8}, workers).wall_seconds

        speedup = seconds[1] / seconds[count]
        print(f"  {count} Ray workers: {seconds[count]:.1f} s, {speedup:.2f}x")


def measure_single_run(generations: int = 200) -> None:
    print(f"\nOne double-maze run of {generations} generations, on 2 workers")
    times = {}
    for kind, ray in (("threads", None), ("Ray", "local")):
        with warm_workers(2, ray) as workers:
            times[kind] = time_study("double-tmaze", {"search.generations": generations}, workers)

        seconds = times[kind].wall_seconds
        relative_time = seconds / times["threads"].wall_seconds
        print(f"  {kind}: {seconds:.1f} s, {relative_time:.2f}x the time")

    milliseconds = 1000 * times["Ray"].driver_seconds / generations
    print(f"  the driver over Ray: {milliseconds:.0f} ms a generation")


def main() -> None:
    print_machine()
    benchmarks = {"scaling": measure_scaling, "single-run": measure_single_run}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()


if __name__ == "__main__":
    main()
