"""How many workers one driver can feed. The driver and the disk are real, the workers simulated.

Usage: python scripts/benchmark_cluster.py [study] [single-run]

A simulated worker waits as long as the work takes, and returns a result that was recorded first.
Calls and results are pickled as for Ray, and the driver is charged Ray's measured cost for each.
Efficiency is the time that workers are busy, over workers × the time from start to last commit.
"""

import heapq
import itertools
import math
import pickle
import random
import resource
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from benchmark_ray import evolve
from benchmarking import print_machine

from evoplastic.common.tables import stacked
from evoplastic.execution import payload
from evoplastic.execution.evaluation import Scores, evaluate
from evoplastic.execution.pools import Resources
from evoplastic.execution.workers import RemoteWorkers
from evoplastic.experiment.definition import load_experiment
from evoplastic.experiment.evolution import CheckpointInterval, run_interval
from evoplastic.experiment.layout import Slot
from evoplastic.numerics.seeds import Seeds
from evoplastic.store.log import serialise_joined

LATENCY_SECONDS = 0.005
BYTES_PER_SECOND = 1.25e9  # The driver's link, of 10 Gbit/s.
SPREAD = 0.1  # Work takes its time, give or take this share.

Answer = Callable[..., tuple[float, bytes]]
"""For a call, how long it takes and its pickled result."""


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


class SimulatedWorkers(RemoteWorkers):
    least_seconds = 0.02

    def __init__(self, count: int, answer: Answer, call_seconds: float) -> None:
        self.busy_seconds, self.peaks = 0.0, list[int]()
        self._count, self._answer, self._call_seconds = count, answer, call_seconds
        self._free_at, self._link_free_at = [0.0] * count, 0.0
        self._due: list[tuple[float, int, Future[Any], bytes]] = []
        self._changed, self._numbers = threading.Condition(), itertools.count()
        self._random, self._fetched = random.Random(1), set[str]()
        threading.Thread(target=self._deliver, daemon=True).start()

    @property
    def count(self) -> int:
        return self._count

    def prefers_whole_runs(self, generation_seconds: float) -> bool:
        return True

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        packed, future = payload.pack(function, arguments), Future[Any]()
        until = time.perf_counter() + self._call_seconds
        while time.perf_counter() < until:
            pass
        seconds, result = self._answer(function, *arguments)
        with self._changed:
            seconds *= self._random.uniform(1 - SPREAD, 1 + SPREAD)
            # Every worker fetches a new shared value itself: no node serves its neighbours.
            new = [each for key, each in packed.shared.items() if key not in self._fetched]
            self._fetched.update(packed.shared)
            size = len(packed.call) + self._count * sum(len(each.pickled) for each in new)
            self._link_free_at = max(self._link_free_at, time.monotonic()) + size / BYTES_PER_SECOND
            start = max(self._free_at[0], self._link_free_at + LATENCY_SECONDS)
            heapq.heapreplace(self._free_at, start + seconds)
            arrival = start + seconds + LATENCY_SECONDS + len(result) / BYTES_PER_SECOND
            heapq.heappush(self._due, (arrival, next(self._numbers), future, result))
            self.busy_seconds += seconds * (function is not serialise_joined)
            self.peaks.append(peak_megabytes())
            self._changed.notify()
        return future

    def close(self) -> None:
        pass

    def _deliver(self) -> None:
        while True:
            with self._changed:
                while (wait := (self._due[0][0] if self._due else math.inf) - time.monotonic()) > 0:
                    self._changed.wait(min(wait, 1))
                _, _, future, result = heapq.heappop(self._due)
            future.set_result(pickle.loads(result))


def ray_call_seconds() -> float:
    with Resources(None, "local").open(compiled=True) as workers:
        for call in [workers.submit(int) for _ in range(100)]:
            call.result()
        started = time.process_time()
        for call in [workers.submit(int) for _ in range(1000)]:
            call.result()
        seconds = (time.process_time() - started) / 1000
    print(f"A call through a real Ray costs the driver {1000 * seconds:.2f} ms")
    return seconds


def recorded_run(name: str, pieces: int = 8) -> Answer:
    """Evolve one run in pieces. An interval is answered with as many as fit into its time."""
    (condition,) = load_experiment(name).conditions.values()
    slot, last = Slot("", 0, Path("run-000.h5")), condition.checked_search().generations
    run_interval(condition, CheckpointInterval(slot, None, 0))  # Loads the kernels.
    outcomes, seconds, answers = [], [], {}
    for piece in range(pieces):
        start, started = outcomes[-1].checkpoint if outcomes else None, time.process_time()
        end, parts = last * (piece + 1) // pieces, []
        while not parts or start.generations < end:
            parts.append(run_interval(condition, CheckpointInterval(slot, start, math.inf, end)))
            start = parts[-1].checkpoint
        outcomes.append(joined(parts))
        seconds.append(time.process_time() - started)
    for first, end in itertools.combinations(range(pieces + 1), 2):
        started = time.process_time()
        answers[first, end] = pickle.dumps(joined(outcomes[first:end]))
        if (first, end) == (0, pieces):
            whole = (
                time.process_time() - started,
                pickle.dumps(pickle.loads(answers[first, end]).segment),
            )
    print(f"\n{name}: a run takes {sum(seconds):.0f} s, and its log {len(whole[1]) / 1e6:.1f} MB")

    def answer(function: Callable[..., Any], *arguments: Any) -> tuple[float, bytes]:
        if function is serialise_joined:
            return whole
        interval = arguments[1]
        first = round(interval.start.generations * pieces / last) if interval.start else 0
        reached = np.cumsum(seconds[first:])
        count = min(len(reached), int(np.searchsorted(reached, interval.seconds)) + 1)
        return float(reached[count - 1]), answers[first, first + count]

    return answer


def joined(outcomes: list[Any]) -> Any:
    segment = serialise_joined({f"{n}.h5": each.segment for n, each in enumerate(outcomes)})
    statistics = stacked(each.statistics for each in outcomes)
    return replace(outcomes[-1], segment=segment or outcomes[0].segment, statistics=statistics)


def measure(label: str, workers: SimulatedWorkers, name: str, overrides: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        wall, spent = evolve(name, overrides, Path(folder), workers)
    efficiency, driver = workers.busy_seconds / (workers.count * wall), spent / wall
    print(f"  {label}: {efficiency:.1%} in {wall:.0f} s, driver {driver:.0%} busy")
    quarters = [workers.peaks[len(workers.peaks) * n // 4] for n in (1, 2, 3)]
    print("    peak MB, after each quarter of the calls:", *quarters, peak_megabytes())


def study(call_seconds: float) -> None:
    answer = recorded_run("double-tmaze")
    workers = SimulatedWorkers(1000, answer, call_seconds)
    measure("6,000 runs on 1,000 workers", workers, "double-tmaze", {"runs": 6000})


def single_run(call_seconds: float) -> None:
    print("\nhebbian-ant for 30 generations on 256 workers, if a lifetime takes a second")
    task = next(iter(load_experiment("hebbian-ant").conditions.values())).task
    genomes = task.encoding.create(np.arange(8, dtype=np.uint64))
    recorded = evaluate(task, genomes, Seeds.derive(8, 1)).fitness

    def answer(function: Callable[..., Any], *arguments: Any) -> tuple[float, bytes]:
        if function is serialise_joined:
            return 0, pickle.dumps(None)  # So the driver joins the log itself.
        count = len(arguments[-1])
        scores = Scores(np.random.choice(recorded, count), np.zeros(count, np.uint64), {}, count)
        return count, pickle.dumps(scores)

    for population in (254, 256, 500, 1000):
        sizes = {"population": population, "lifetimes": 1, "generations": 30}
        workers = SimulatedWorkers(256, answer, call_seconds)
        measure(f"population {population}", workers, "hebbian-ant", {"search": sizes})


if __name__ == "__main__":
    print_machine()
    parts, cost = {"study": study, "single-run": single_run}, ray_call_seconds()
    for part in sys.argv[1:] or parts:
        parts[part](cost)
