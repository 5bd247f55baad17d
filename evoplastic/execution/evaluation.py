"""Score lifetimes on workers, and find those in which the task fails."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np

from evoplastic.agents.encoding import Batch
from evoplastic.common.errors import Diverged, failure_text
from evoplastic.common.tables import Array
from evoplastic.execution.worker_side import time_limit
from evoplastic.execution.workers import WorkerLost, Workers, persevere
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.task import Task

# The most genes that a task is given at a time, however many lifetimes there are.
_CALL_BYTES = 2**23
_SUSPECTS = 32  # Into how many parts a call is cut that has lost its worker.
_LARGEST_FITNESS = 1e300  # Leaves room to add up a generation.


@dataclass(frozen=True)
class Scores:
    """Each lifetime's fitness, which is NaN where the task failed."""

    fitness: Array
    descriptors: Array
    """Zero, unless they were asked for."""
    failures: dict[int, str]
    """What went wrong, by position."""
    seconds: float
    """Time spent in the task, summed over the workers."""


def evaluate(
    task: Task[Any],
    genomes: Batch,
    seeds: Seeds,
    workers: Workers | None = None,
    parts: int = 1,
    wait: Callable[[Future[Scores]], Scores] = lambda call: call.result(),
    *,
    descriptors: bool = False,
    timeout: float | None = None,
) -> Scores:
    """Score lifetimes on the workers, cut into `parts`, or else in this thread.

    If there are n times as many seeds as genomes, each genome in turn lives n lifetimes. A lifetime
    that passes its `timeout` ends its process, so only a worker process may be given one.
    """
    owners = np.arange(len(seeds)) // (len(seeds) // len(genomes))
    if workers is None:
        return _score(task, descriptors, timeout, genomes, owners, seeds)
    shared = workers.share(task), descriptors, timeout
    # A distribution is as large as any part of it.
    is_whole = not workers.remote or not isinstance(genomes, np.ndarray)
    whole = workers.share(genomes, lasting=False)

    def submit(lifetimes: Array) -> Future[Scores]:
        if is_whole:
            return workers.submit(_score, *shared, whole, owners[lifetimes], seeds[lifetimes])
        rows, own = np.unique(owners[lifetimes], return_inverse=True)
        return workers.submit(_score, *shared, genomes[rows], own, seeds[lifetimes])

    def collect(lifetimes: Array, call: Future[Scores]) -> Scores:
        """If its worker dies, find the lifetimes that are to blame."""
        calls = [call]
        try:
            if len(lifetimes) > 1:
                return wait(call)
            return persevere(workers, lambda: wait(calls.pop() if calls else submit(lifetimes)))
        except WorkerLost as loss:
            if len(lifetimes) == 1:
                return _failed(f"its lifetime {loss}")
        shares = np.array_split(np.arange(len(lifetimes)), min(len(lifetimes), _SUSPECTS))
        return _joined(shares, spread([lifetimes[share] for share in shares]))

    def spread(pieces: list[Array]) -> list[Scores]:
        return list(map(collect, pieces, list(map(submit, pieces))))

    repeats = len(seeds) // len(genomes)
    pieces = _split(task, genomes, repeats, parts) if parts > 1 else [np.arange(len(seeds))]
    return _joined(pieces, spread(pieces))


def _split(task: Task[Any], genomes: Batch, repeats: int, count: int) -> list[Array]:
    """Deal whole batches to the parts, back and forth, so that each gets its share of the work."""
    rows = task.batch_order(genomes) if isinstance(genomes, np.ndarray) else np.arange(len(genomes))
    order = (rows[:, np.newaxis] * repeats + np.arange(repeats)).ravel()
    # A genome goes to one worker only, unless there are too few for that.
    batches = -(-repeats // task.batch_size) if len(rows) >= 2 * count else 1
    turn = np.arange(len(order)) // (batches * task.batch_size) % (2 * count)
    owner = np.minimum(turn, 2 * count - 1 - turn)
    return np.split(order[np.argsort(owner, kind="stable")], np.bincount(owner).cumsum()[:-1])


def _joined(parts: list[Array], scores: list[Scores]) -> Scores:
    fitness = np.empty(sum(map(len, parts)))
    descriptors = np.empty(len(fitness), np.uint64)
    failures: dict[int, str] = {}
    for rows, part in zip(parts, scores, strict=True):
        fitness[rows], descriptors[rows] = part.fitness, part.descriptors
        failures |= {int(rows[row]): reason for row, reason in part.failures.items()}
    return Scores(fitness, descriptors, failures, sum(part.seconds for part in scores))


def _score(
    task: Task[Any],
    described: bool,
    timeout: float | None,
    genomes: Batch,
    owners: Array,
    seeds: Seeds,
) -> Scores:
    def in_calls_of(size: int) -> Scores:
        calls = np.split(np.arange(len(owners)), range(size, len(owners), size))
        return _joined(
            calls, [_score(task, described, timeout, genomes, owners[c], seeds[c]) for c in calls]
        )

    most = max(1, _CALL_BYTES // max(64, genomes.shape[1] * genomes.dtype.itemsize))
    most = min(most, task.batch_size) if timeout else most
    if len(owners) > most:
        return in_calls_of(most - most % task.batch_size or most)
    started = time.perf_counter()
    try:
        batch = np.asarray(genomes[owners])  # A copy, so a task cannot alter what the log holds.
        with time_limit(timeout and timeout * len(batch)):
            result, achieved = (
                task.evaluate_descriptors(batch, seeds)
                if described
                else (task.evaluate(batch, seeds), np.zeros(len(batch)))
            )
        fitness = _checked(result, len(batch))
        descriptors = np.asarray(achieved, np.uint64).reshape(len(batch))
    except (Exception, SystemExit) as error:
        if len(owners) > 1:
            return in_calls_of(1)
        reason = str(error) if isinstance(error, _WrongResult) else failure_text(error)
        return _failed(Diverged.REASON if isinstance(error, Diverged) else reason)
    broken = np.flatnonzero(~(abs(fitness) <= _LARGEST_FITNESS)).tolist()
    diverged = fitness.view(np.uint64) == np.float64(Diverged.SCORE).view(np.uint64)
    failures = {row: Diverged.REASON if diverged[row] else _unfit(fitness[row]) for row in broken}
    fitness[broken] = np.nan
    return Scores(fitness, descriptors, failures, time.perf_counter() - started)


def _failed(reason: str) -> Scores:
    return Scores(np.full(1, np.nan), np.zeros(1, np.uint64), {0: reason}, 0.0)


def _unfit(fitness: float) -> str:
    advice = f", too large to average. Keep it within ±{_LARGEST_FITNESS}"
    return f"its fitness is {fitness}{advice if np.isfinite(fitness) else ''}"


def _checked(result: Any, count: int) -> Array:
    fitness = np.asarray(result)
    # DEAP's habit is a tuple of one objective.
    if fitness.shape not in ((count,), (count, 1)) or fitness.dtype.kind not in "fiub":
        raise _WrongResult(
            f"the task must give one number for each lifetime, but for {count} it gave "
            f"shape {fitness.shape} and type {fitness.dtype}"
        )
    return fitness.astype(np.float64).ravel()


class _WrongResult(Exception):
    pass
