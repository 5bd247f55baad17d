"""Score lifetimes on workers, and find those in which the task fails."""

import functools
import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.agents.divergence import Diverged
from evoplastic.agents.encoding import Batch
from evoplastic.common.errors import failure_text
from evoplastic.common.tables import Array
from evoplastic.execution.worker_side import time_limit
from evoplastic.execution.workers import WorkerLost, Workers, retry
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.task import Task, TaskSettings

# The most bytes of genes that a task is given at a time, however many lifetimes there are.
_MAX_CALL_BYTES = 2**23
# A shorter genome counts as this long, which limits the number of lifetimes in one call.
_MIN_GENOME_BYTES = 64
# A chunk that has lost its worker is cut into this many, to find the lifetime that is to blame.
_CHUNKS_AFTER_A_LOSS = 32
# Enough for training and for the rounds of a validation.
_MAX_CACHED_DEALS = 8
# This leaves room to add up a whole generation without overflow.
_LARGEST_FITNESS = 1e300
# One NaN cannot be told from another by value, so the score of a diverged network is known by bits.
_DIVERGED_BITS = np.float64(Diverged.SCORE).view(np.uint64)

_Behaviour: TypeAlias = Literal["descriptors", "measures"] | None
"""What the task is asked for, besides the fitness."""


@dataclass(frozen=True)
class Scores:
    """The results of some lifetimes, in the order of their seeds."""

    fitness: Array
    """Each lifetime's fitness, which is NaN where the task failed."""
    descriptors: Array
    """Each lifetime's behaviour descriptor. They are all zero, unless they were asked for."""
    failures: dict[int, str]
    """What went wrong, by the position of each lifetime that failed."""
    seconds: float
    """The time spent in the task, summed over the workers."""
    measures: Array | None = None
    """If they were asked for: a row for each lifetime, which is NaN where the task failed."""


class _InvalidResult(Exception):
    """The task returned something other than one number for each lifetime."""


def evaluate(
    task: Task[TaskSettings],
    genomes: Batch,
    seeds: Seeds,
    workers: Workers | None = None,
    chunks: int = 1,
    wait: Callable[[Future[Scores]], Scores] = lambda call: call.result(),
    *,
    descriptors: bool = False,
    measures: bool = False,
    timeout: float | None = None,
    takes_a_chunk: bool = False,
) -> Scores:
    """Score one lifetime for each seed. A lifetime that fails is reported, and raises nothing.

    Args:
        task: The task that scores them.
        genomes: One genome a row, or the samples of an evolution strategy.
        seeds: With n seeds for each genome, the first n belong to the first genome, and so on.
        workers: Where the work runs. By default, in the calling thread.
        chunks: How many calls to the workers the lifetimes are divided among, at most.
        wait: Waits for one such call and returns its result.
        descriptors: Whether to ask the task for behaviour descriptors too.
        measures: Whether to ask it for its measures instead.
        timeout: The seconds that a lifetime may take. One that takes longer ends its process, so
            give a timeout only if the workers are processes.
        takes_a_chunk: Whether the calling thread scores one chunk itself, which spares two
            hand-overs. It cannot stop meanwhile, so this suits brief work on threads.
    """
    lifetimes_per_genome = len(seeds) // len(genomes)
    genome_rows = np.arange(len(genomes)).repeat(lifetimes_per_genome)

    behaviour: _Behaviour = None
    if descriptors:
        behaviour = "descriptors"
    elif measures:
        behaviour = "measures"

    if workers is None or (takes_a_chunk and chunks == 1):
        return _score(task, behaviour, timeout, genomes, genome_rows, seeds)

    if chunks > 1:
        lifetime_chunks = _split(task, genomes, lifetimes_per_genome, chunks)
    else:
        lifetime_chunks = [np.arange(len(seeds))]

    dispatcher = _Dispatcher(task, genomes, genome_rows, seeds, workers, wait, behaviour, timeout)
    if takes_a_chunk:
        return _merge(lifetime_chunks, dispatcher.score_first_chunk_here(lifetime_chunks))
    return _merge(lifetime_chunks, dispatcher.score_chunks(lifetime_chunks))


class _Dispatcher(Generic[TaskSettings]):
    """Sends chunks of lifetimes to the workers, and collects their scores in the calling thread.

    A chunk is an array of positions in `seeds`.
    """

    def __init__(
        self,
        task: Task[TaskSettings],
        genomes: Batch,
        genome_rows: Array,
        seeds: Seeds,
        workers: Workers,
        wait: Callable[[Future[Scores]], Scores],
        behaviour: _Behaviour,
        timeout: float | None,
    ) -> None:
        self._task = task
        self._genomes = genomes
        self._genome_rows = genome_rows
        self._seeds = seeds
        self._workers = workers
        self._wait = wait
        self._behaviour = behaviour
        self._timeout = timeout

        self._shared_task = workers.share(task)
        self._shared_genomes = workers.share(genomes, cache=False)
        # Another process is sent only the rows that it needs. Threads need no copy at all, and
        # samples are drawn on demand from a distribution, which every worker needs in full.
        self._sends_rows = workers.remote and isinstance(genomes, np.ndarray)

    def score_chunks(self, chunks: list[Array]) -> list[Scores]:
        """Score the chunks side by side."""
        calls = [self._submit(chunk) for chunk in chunks]
        return [self._collect(chunk, call) for chunk, call in zip(chunks, calls, strict=True)]

    def score_first_chunk_here(self, chunks: list[Array]) -> list[Scores]:
        """Score the chunks side by side, the first of them in this thread."""
        own, *others = chunks
        calls = [self._submit(chunk) for chunk in others]

        rows = self._genome_rows[own]
        seeds = self._seeds[own]
        scores = [_score(self._task, self._behaviour, self._timeout, self._genomes, rows, seeds)]

        for chunk, call in zip(others, calls, strict=True):
            scores.append(self._collect(chunk, call))
        return scores

    def _submit(self, chunk: Array) -> Future[Scores]:
        genomes = self._shared_genomes
        genome_rows = self._genome_rows[chunk]
        if self._sends_rows:
            needed_rows, genome_rows = np.unique(genome_rows, return_inverse=True)
            genomes = self._genomes[needed_rows]

        return self._workers.submit(
            _score,
            self._shared_task,
            self._behaviour,
            self._timeout,
            genomes,
            genome_rows,
            self._seeds[chunk],
        )

    def _collect(self, chunk: Array, call: Future[Scores]) -> Scores:
        """Wait for a chunk. If its worker dies, narrow it down to the lifetimes to blame."""
        if len(chunk) == 1:
            return self._collect_one_lifetime(chunk, call)

        try:
            return self._wait(call)
        except WorkerLost:
            count = min(len(chunk), _CHUNKS_AFTER_A_LOSS)

        subsets = np.array_split(np.arange(len(chunk)), count)
        smaller_chunks = [chunk[subset] for subset in subsets]
        return _merge(subsets, self.score_chunks(smaller_chunks))

    def _collect_one_lifetime(self, chunk: Array, first_call: Future[Scores]) -> Scores:
        """Wait for a single lifetime, which has failed if it loses its worker on every attempt."""
        under_way = [first_call]

        def attempt() -> Scores:
            if under_way:
                return self._wait(under_way.pop())
            return self._wait(self._submit(chunk))

        try:
            return retry(self._workers, attempt)
        except WorkerLost as loss:
            return _failed_lifetime(f"its lifetime {loss}")


def _split(
    task: Task[TaskSettings], genomes: Batch, lifetimes_per_genome: int, chunks: int
) -> list[Array]:
    """Divide the lifetimes into chunks that cost about the same, each made of whole batches."""
    places = _deal(len(genomes), lifetimes_per_genome, task.batch_size, chunks)
    if not isinstance(genomes, np.ndarray):
        return list(places)

    first_lifetimes = task.batch_order(genomes)[:, np.newaxis] * lifetimes_per_genome
    lifetime_order = (first_lifetimes + np.arange(lifetimes_per_genome)).ravel()
    return [lifetime_order[chunk_places] for chunk_places in places]


# Every generation of a run is dealt in the same way.
@functools.lru_cache(maxsize=_MAX_CACHED_DEALS)
def _deal(
    genome_count: int, lifetimes_per_genome: int, batch_size: int, chunks: int
) -> tuple[Array, ...]:
    """For each chunk, the places of its lifetimes in a row that starts with the most expensive."""
    # Lifetimes are dealt out in blocks. A block is large enough for all the lifetimes of a genome,
    # so that few workers need each genome, unless there are too few genomes to go round.
    if genome_count >= 2 * chunks:
        batches_per_block = math.ceil(lifetimes_per_genome / batch_size)
    else:
        batches_per_block = 1
    block = np.arange(genome_count * lifetimes_per_genome) // (batches_per_block * batch_size)

    # Dealing back and forth (0, 1, 2, 2, 1, 0, ...) evens out the cost.
    round_trip = 2 * chunks
    step = block % round_trip
    chunk_of_place = np.minimum(step, round_trip - 1 - step)

    grouped = np.argsort(chunk_of_place, kind="stable")
    chunk_ends = np.bincount(chunk_of_place).cumsum()
    return tuple(np.split(grouped, chunk_ends[:-1]))


def _merge(chunks: list[Array], chunk_scores: list[Scores]) -> Scores:
    """Put the scores of each chunk back at the positions that the chunk lists."""
    count = sum(len(chunk) for chunk in chunks)
    fitness = np.empty(count)
    descriptors = np.empty(count, np.uint64)
    measures = None
    failures: dict[int, str] = {}

    for chunk, scores in zip(chunks, chunk_scores, strict=True):
        fitness[chunk] = scores.fitness
        descriptors[chunk] = scores.descriptors
        if scores.measures is not None:
            if measures is None:
                measures = np.full((count, scores.measures.shape[1]), np.nan)
            measures[chunk] = scores.measures
        for position, reason in scores.failures.items():
            failures[int(chunk[position])] = reason

    seconds = sum(scores.seconds for scores in chunk_scores)
    return Scores(fitness, descriptors, failures, seconds, measures)


def _score(
    task: Task[TaskSettings],
    behaviour: _Behaviour,
    timeout: float | None,
    genomes: Batch,
    genome_rows: Array,
    seeds: Seeds,
) -> Scores:
    """Score lifetimes in this thread. Lifetime i has `genomes[genome_rows[i]]` and `seeds[i]`."""
    count = len(genome_rows)

    def score_in_calls_of(size: int) -> Scores:
        chunks = np.split(np.arange(count), range(size, count, size))
        chunk_scores = [
            _score(task, behaviour, timeout, genomes, genome_rows[chunk], seeds[chunk])
            for chunk in chunks
        ]
        return _merge(chunks, chunk_scores)

    limit = _max_lifetimes_per_call(task, genomes, timeout)
    if count > limit:
        whole_batches = limit // task.batch_size
        if whole_batches:
            return score_in_calls_of(whole_batches * task.batch_size)
        return score_in_calls_of(limit)

    started = time.perf_counter()
    try:
        # This is a copy, so a task cannot alter the genomes that the log will hold.
        batch = _copy_rows(genomes, genome_rows)
        fitness, descriptors, measures = _call_task(task, batch, seeds, behaviour, timeout)
    except (Exception, SystemExit) as error:
        if count > 1:
            # An exception does not say which lifetime raised it, so try each on its own.
            return score_in_calls_of(1)
        return _failed_lifetime(_explain_error(error))

    failures = _find_invalid_fitness(fitness)
    if measures is not None:
        failures = _find_invalid_measures(measures) | failures
        measures[list(failures)] = np.nan
    if failures:
        fitness[list(failures)] = np.nan
    return Scores(fitness, descriptors, failures, time.perf_counter() - started, measures)


def _copy_rows(genomes: Batch, rows: Array) -> Array:
    if isinstance(genomes, np.ndarray):
        return genomes.take(rows, axis=0)  # For short rows, several times as fast as indexing.
    return np.asarray(genomes[rows])


def _max_lifetimes_per_call(task: Task[TaskSettings], genomes: Batch, timeout: float | None) -> int:
    """How many lifetimes the task may be given at once."""
    genome_bytes = max(_MIN_GENOME_BYTES, genomes.shape[1] * genomes.dtype.itemsize)
    limit: int = max(1, _MAX_CALL_BYTES // genome_bytes)
    if timeout:
        # The time limit of a call grows with its lifetimes, so a small call finds a hang sooner.
        return min(limit, task.batch_size)
    return limit


def _call_task(
    task: Task[TaskSettings],
    batch: Array,
    seeds: Seeds,
    behaviour: _Behaviour,
    timeout: float | None,
) -> tuple[Array, Array, Array | None]:
    """Call the task once, and return each row's fitness, descriptor and measures."""
    count = len(batch)
    seconds = None if timeout is None else timeout * count

    descriptors: Array = np.zeros(count)
    measures = None
    with time_limit(seconds):
        if behaviour == "descriptors":
            result, descriptors = task.evaluate_descriptors(batch, seeds)
        elif behaviour == "measures":
            result, measures = task.evaluate_measures(batch, seeds)
            measures = _as_measures(measures, (count, len(task.measured)))
        else:
            result = task.evaluate(batch, seeds)

    fitness = _as_fitness(result, count)
    return fitness, np.asarray(descriptors, np.uint64).reshape(count), measures


def _as_fitness(result: ArrayLike, count: int) -> Array:
    """What a task returned, as a new float64 vector."""
    fitness = np.asarray(result)

    # A column is accepted too, because DEAP's habit is a tuple of one objective.
    has_right_shape = fitness.shape in ((count,), (count, 1))
    is_numeric = fitness.dtype.kind in "fiub"
    if not (has_right_shape and is_numeric):
        raise _InvalidResult(
            f"the task must give one number for each lifetime, but for {count} it gave "
            f"shape {fitness.shape} and type {fitness.dtype}"
        )

    return fitness.astype(np.float64).ravel()


def _as_measures(result: ArrayLike, shape: tuple[int, int]) -> Array:
    """The measures that a task returned, as a new float64 matrix."""
    measures = np.array(result, np.float64)
    if measures.shape != shape:
        raise _InvalidResult(
            f"the task must give the {shape[1]} measures in `measured` for each lifetime, but for "
            f"{shape[0]} it gave shape {measures.shape}"
        )
    return measures


def _find_invalid_measures(measures: Array) -> dict[int, str]:
    """What is wrong with each row that cannot be averaged, by position."""
    is_valid = (abs(measures) <= _LARGEST_FITNESS).all(axis=1)  # False for NaN

    failures = {}
    for position in np.flatnonzero(~is_valid).tolist():
        failures[position] = f"its measures are {measures[position].tolist()}"
    return failures


def _find_invalid_fitness(fitness: Array) -> dict[int, str]:
    """What is wrong with each value that is NaN, infinite or too large, by position."""
    is_valid = abs(fitness) <= _LARGEST_FITNESS  # False for NaN
    if is_valid.all():
        return {}

    bits = fitness.view(np.uint64)
    failures = {}
    for position in np.flatnonzero(~is_valid).tolist():
        value = fitness[position]
        if bits[position] == _DIVERGED_BITS:
            failures[position] = Diverged.REASON
        elif np.isfinite(value):
            failures[position] = (
                f"its fitness is {value}, too large to average. Keep it within ±{_LARGEST_FITNESS}"
            )
        else:
            failures[position] = f"its fitness is {value}"
    return failures


def _explain_error(error: BaseException) -> str:
    """Why a lifetime failed, in one line."""
    if isinstance(error, Diverged):
        return Diverged.REASON
    if isinstance(error, _InvalidResult):
        return str(error)
    return failure_text(error)


def _failed_lifetime(reason: str) -> Scores:
    """The scores of a single lifetime that has failed."""
    return Scores(
        fitness=np.full(1, np.nan),
        descriptors=np.zeros(1, np.uint64),
        failures={0: reason},
        seconds=0.0,
    )
