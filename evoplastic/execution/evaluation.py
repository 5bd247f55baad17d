"""Score a batch on workers, and find the individuals for which the task fails."""

import functools
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.execution.workers import Workers
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.task import Task


@dataclass(frozen=True)
class Scores:
    """A batch's fitness, which is NaN where the task failed."""

    fitness: Array
    descriptors: Array
    """Zero, unless they were asked for."""
    failures: dict[int, str]
    """What went wrong, by row."""
    seconds: float
    """Time spent in the task, summed over the workers."""


def evaluate(
    task: Task[Any],
    genomes: Array,
    seeds: Seeds,
    workers: Workers | None = None,
    parts: int = 1,
    wait: Callable[[Future[Scores]], Scores] = Future.result,
    *,
    descriptors: bool = False,
) -> Scores:
    """Score a batch on the workers, cut into `parts`. A single part needs no other thread."""
    score = functools.partial(_score, task, descriptors)
    if workers is None or (parts == 1 and not workers.remote):
        return score(genomes, seeds)
    pieces = _split(task, genomes, parts)
    calls = [workers.submit(score, genomes[rows], seeds[rows]) for rows in pieces]
    return _joined(pieces, list(map(wait, calls)))


def _split(task: Task[Any], genomes: Array, count: int) -> list[Array]:
    """Deal whole batches to the parts, back and forth, so that each gets its share of the work."""
    order = task.batch_order(genomes)
    turn = np.arange(len(order)) // task.batch_size % (2 * count)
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


def _score(task: Task[Any], with_descriptors: bool, genomes: Array, seeds: Seeds) -> Scores:
    started = time.perf_counter()
    try:
        # A copy, so that a task cannot alter the genomes that the log will hold.
        result, achieved = (
            task.evaluate_descriptors(genomes.copy(), seeds)
            if with_descriptors
            else (task.evaluate(genomes.copy(), seeds), np.zeros(len(genomes)))
        )
        fitness = _checked(result, len(genomes))
        descriptors = np.asarray(achieved, np.uint64).reshape(len(genomes))
    except (Exception, SystemExit) as error:
        if len(genomes) == 1:
            return Scores(np.full(1, np.nan), np.zeros(1, np.uint64), {0: failure_text(error)}, 0.0)
        rows = list(np.arange(len(genomes))[:, np.newaxis])
        return _joined(
            rows, [_score(task, with_descriptors, genomes[row], seeds[row]) for row in rows]
        )
    broken = np.flatnonzero(~np.isfinite(fitness)).tolist()
    failures = {row: f"its fitness is {fitness[row]}" for row in broken}
    fitness[broken] = np.nan
    return Scores(fitness, descriptors, failures, time.perf_counter() - started)


def _checked(result: Any, count: int) -> Array:
    fitness = np.asarray(result)
    if fitness.shape != (count,) or fitness.dtype.kind not in "fiub":
        raise _WrongResult(
            f"the task must give one number for each lifetime, but for {count} it gave "
            f"shape {fitness.shape} and type {fitness.dtype}"
        )
    return fitness.astype(np.float64)


class _WrongResult(Exception):
    pass


def failure_text(error: BaseException) -> str:
    """What a task raised, and where."""
    if isinstance(error, _WrongResult):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    # The last line of the task's own code says more than one deep inside a library.
    libraries = (str(Path(__file__).parents[1]), sys.prefix, sys.base_prefix, "<")
    frame = next((f for f in reversed(frames) if not f.filename.startswith(libraries)), frames[-1])
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
