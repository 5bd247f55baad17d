"""How a study scales over Ray workers.

Usage: python scripts/benchmarks/benchmark_ray.py [scaling] [single-run]

Work is timed from the moment that Ray has started and its workers have loaded the kernels. That
start-up is printed on its own.
"""

import contextlib
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from benchmarking import print_machine

from evoplastic.evolution import study
from evoplastic.evolution.loading import load_experiment
from evoplastic.execution.pools import Resources
from evoplastic.execution.workers import Workers
from evoplastic.results.runs import EVOLUTION
from evoplastic.store.folder import Folder


def evolve(
    name: str, overrides: Mapping[str, Any], folder: Path, workers: Workers
) -> tuple[float, float]:
    """Run a study on workers that exist already. Returns its wall time and the driver's own."""
    experiment = load_experiment(name, overrides)
    Folder(folder).write_manifest(experiment.manifest(EVOLUTION))
    started = time.perf_counter(), time.process_time()
    study.evolve(experiment.conditions, folder, workers)
    return time.perf_counter() - started[0], time.process_time() - started[1]


def timed(workers: Workers, name: str, **overrides: Any) -> tuple[float, float]:
    """The wall time of a study, and the processor time that the driver spent on it."""
    settings = {key.replace("__", "."): value for key, value in overrides.items()}
    with tempfile.TemporaryDirectory() as folder:
        return evolve(name, settings, Path(folder), workers)


@contextlib.contextmanager
def warm(count: int, ray: str | None) -> Iterator[Workers]:
    started = time.perf_counter()
    with Resources(count, ray).open(compiled=True) as workers:
        timed(workers, "single-tmaze", runs=2 * count, search__generations=3)
        kind = "Ray workers" if ray else "threads"
        print(f"  (start-up of {count} {kind}: {time.perf_counter() - started:.1f} s)")
        yield workers


def scaling() -> None:
    print("\nA study of 8 single-maze runs at the paper's size")
    seconds = {}
    for count in (1, 2):
        with warm(count, "local") as workers:
            seconds[count], _ = timed(workers, "single-tmaze", runs=8)
        print(f"  {count} Ray workers: {seconds[count]:.1f} s, {seconds[1] / seconds[count]:.2f}x")


def single_run() -> None:
    print("\nOne double-maze run of 200 generations, on 2 workers")
    seconds = {}
    for ray in (None, "local"):
        with warm(2, ray) as workers:
            seconds[ray], spent = timed(workers, "double-tmaze", search__generations=200)
        ratio = seconds[ray] / seconds[None]
        print(f"  {'Ray' if ray else 'threads'}: {seconds[ray]:.1f} s, {ratio:.2f}x the time")
    print(f"  the driver over Ray: {1000 * spent / 200:.0f} ms a generation")


if __name__ == "__main__":
    print_machine()
    parts = {"scaling": scaling, "single-run": single_run}
    for part in sys.argv[1:] or parts:
        parts[part]()
