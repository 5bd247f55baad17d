"""Score lifetimes on workers, and find those in which the task fails."""

import functools
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np

from evoplastic.agents.encoding import Batch
from evoplastic.common.errors import Diverged, failure_text
from evoplastic.common.tables import Array
from evoplastic.execution.workers import Workers
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.task import Task

# The most genes that a task is given at a time, however many lifetimes there are.
_CALL_BYTES = 2**25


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
    wait: Callable[[Future[Scores]], Scores] = Future.result,
    *,
    descriptors: bool = False,
) -> Scores:
    """Score lifetimes on the workers, cut into `parts`. A single part needs no other thread.

    If there are n times as many seeds as genomes, each genome in turn lives n lifetimes.
    """
    score = functools.partial(_score, task, descriptors)
    owners = np.arange(len(seeds)) // (len(seeds) // len(genomes))
    if workers is None or (parts == 1 and not workers.remote):
        return score(genomes, owners, seeds)
    pieces, calls = _split(task, genomes, len(seeds) // len(genomes), parts), []
    for lifetimes in pieces:
        rows, own = np.unique(owners[lifetimes], return_inverse=True)
        calls.append(workers.submit(score, genomes[rows], own, seeds[lifetimes]))
    return _joined(pieces, list(map(wait, calls)))


def _split(task: Task[Any], genomes: Batch, repeats: int, count: int) -> list[Array]:
    """Deal whole batches to the parts, back and forth, so that each gets its share of the work."""
    rows = task.batch_order(genomes) if isinstance(genomes, np.ndarray) else np.arange(len(genomes))
    order = (rows[:, np.newaxis] * repeats + np.arange(repeats)).ravel()
    # A genome goes to one worker only, unless there are too few for that.
    batches = -(-repeats // task.batch_size) if len(rows) >= 2 * count else 1
    turn = np.arange(len(order)) // (batches * task.batch_size) % (2 * count)
    owner = np.minimum(turn, 2 * count - 1 - turn)
    return [order[owner == part] for part in range(owner.max() + 1)]


def _joined(parts: list[Array], scores: list[Scores]) -> Scores:
    fitness = np.empty(sum(map(len, parts)))
    descriptors = np.empty(len(fitness), np.uint64)
    failures: dict[int, str] = {}
    for rows, part in zip(parts, scores, strict=True):
        fitness[rows], descriptors[rows] = part.fitness, part.descriptors
        failures |= {int(rows[row]): reason for row, reason in part.failures.items()}
    return Scores(fitness, descriptors, failures, sum(part.seconds for part in scores))


def _score(task: Task[Any], described: bool, genomes: Batch, owners: Array, seeds: Seeds) -> Scores:
    def in_calls_of(size: int) -> Scores:
        calls = np.split(np.arange(len(owners)), range(size, len(owners), size))
        return _joined(
            calls, [_score(task, described, genomes, owners[c], seeds[c]) for c in calls]
        )

    most = max(1, _CALL_BYTES // max(64, genomes.shape[1] * genomes.dtype.itemsize))
    if len(owners) > most:
        return in_calls_of(most - most % task.batch_size or most)
    started = time.perf_counter()
    try:
        batch = np.asarray(genomes[owners])  # A copy, so a task cannot alter what the log holds.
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
        reason = Diverged.REASON if isinstance(error, Diverged) else reason
        return Scores(np.full(1, np.nan), np.zeros(1, np.uint64), {0: reason}, 0.0)
    broken = np.flatnonzero(~np.isfinite(fitness)).tolist()
    diverged = fitness.view(np.uint64) == np.float64(Diverged.SCORE).view(np.uint64)
    failures = {
        row: Diverged.REASON if diverged[row] else f"its fitness is {fitness[row]}"
        for row in broken
    }
    fitness[broken] = np.nan
    return Scores(fitness, descriptors, failures, time.perf_counter() - started)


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
