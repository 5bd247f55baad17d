"""How many workers one driver can feed. The driver and the disk are real, the workers simulated.

Usage: python scripts/benchmarks/benchmark_cluster.py [study] [single-run]

A simulated worker waits as long as the work takes, and returns a result that was recorded first.
Calls and results are pickled as for Ray, and the driver is charged Ray's measured cost for each.
Efficiency is the time that workers are busy, over workers × the time from start to last commit.
"""

import functools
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
from typing import Any, NamedTuple

import numpy as np
from benchmark_ray import evolve
from benchmarking import print_machine

from evoplastic.common.tables import stacked
from evoplastic.evolution.loading import load_experiment
from evoplastic.evolution.loop import CheckpointInterval, compacted, run_interval
from evoplastic.execution import payload
from evoplastic.execution.evaluation import Scores, evaluate
from evoplastic.execution.pools import Resources
from evoplastic.execution.ray_workers import LARGEST_SENT_BYTES
from evoplastic.execution.workers import RemoteWorkers, Unfetched
from evoplastic.numerics.seeds import Seeds
from evoplastic.results.slots import Slot
from evoplastic.store.log import serialise_joined

LATENCY_SECONDS = 0.005
BYTES_PER_SECOND = 1.25e9  # The driver's link, of 10 Gbit/s.
SPREAD = 0.1  # Work takes its time, give or take this share.

Answer = Callable[..., tuple[float, bytes]]
"""For a call, how long it takes and its pickled result."""


class CallCost(NamedTuple):
    """The driver's seconds for a call through Ray."""

    sending: float
    receiving: float


def spend(seconds: float) -> None:
    until = time.perf_counter() + seconds
    while time.perf_counter() < until:
        pass


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


class SimulatedWorkers(RemoteWorkers):
    least_seconds = 0.02

    def __init__(self, count: int, answer: Answer, cost: CallCost) -> None:
        self.busy_seconds, self.peaks = 0.0, list[int]()
        self._count, self._answer, self._cost = count, answer, cost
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
        packed, future = payload.pack(function, arguments), Unfetched()
        spend(self._cost.sending)
        seconds, result = self._answer(function, *arguments)
        with self._changed:
            seconds *= self._random.uniform(1 - SPREAD, 1 + SPREAD)
            # Every worker fetches a new shared value itself: no node serves its neighbours.
            new = [each for key, each in packed.shared.items() if key not in self._fetched]
            self._fetched.update(packed.shared)
            size = len(packed.call) + self._count * sum(len(each.pickled) for each in new)
            start = max(self._free_at[0], self._carried(size))
            heapq.heapreplace(self._free_at, start + seconds)
            arrival = start + seconds + LATENCY_SECONDS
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
            spend(self._cost.receiving)
            future.set_result(functools.partial(self._fetch, result))

    def _fetch(self, result: bytes) -> Any:
        if len(result) > LARGEST_SENT_BYTES:
            spend(sum(self._cost))
            with self._changed:
                arrival = self._carried(len(result)) + LATENCY_SECONDS
            time.sleep(max(0, arrival - time.monotonic()))
        return pickle.loads(result)

    def _carried(self, size: int) -> float:
        """When so many bytes have crossed the driver's link."""
        self._link_free_at = max(self._link_free_at, time.monotonic()) + size / BYTES_PER_SECOND
        return self._link_free_at + LATENCY_SECONDS


def ray_call_cost() -> CallCost:
    """Of bursts of 256 calls with two shared values, as a generation has."""
    costs = []
    with Resources(None, "local").open(compiled=True) as workers:
        shared = workers.share(np.zeros(61_440, np.float32)), workers.share(0)
        for _ in range(6):
            wall, started = time.perf_counter(), time.process_time()
            calls = [workers.submit(np.take, *shared) for _ in range(256)]
            while not workers._waiting.empty():
                time.sleep(0.002)
            sending = time.perf_counter() - wall
            for call in calls:
                call.result()
            costs.append((sending, max(0, time.process_time() - started - sending)))
    cost = CallCost(*np.median(costs[1:], axis=0) / 256)  # The first starts the workers.
    print(
        f"Through a real Ray, the driver takes {1000 * cost.sending:.2f} ms to send a call, "
        f"and {1000 * cost.receiving:.2f} ms more until it has the result"
    )
    return cost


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
        answers[first, end] = pickle.dumps(compacted(joined(outcomes[first:end])))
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


def study(cost: CallCost) -> None:
    answer = recorded_run("double-tmaze")
    for runs in (3000, 6000):
        workers = SimulatedWorkers(1000, answer, cost)
        measure(f"{runs:,} runs on 1,000 workers", workers, "double-tmaze", {"runs": runs})


def single_run(cost: CallCost) -> None:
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
        workers = SimulatedWorkers(256, answer, cost)
        measure(f"population {population}", workers, "hebbian-ant", {"search": sizes})


if __name__ == "__main__":
    print_machine()
    parts, cost = {"study": study, "single-run": single_run}, ray_call_cost()
    for part in sys.argv[1:] or parts:
        parts[part](cost)
