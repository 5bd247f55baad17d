"""The three sets of lifetimes in a run, and what is done when one of them fails."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from evoplastic.agents.encoding import Batch
from evoplastic.common.errors import Diverged, caused
from evoplastic.common.tables import Array
from evoplastic.execution.evaluation import Scores
from evoplastic.execution.jobs import TaskFailure
from evoplastic.numerics.seeds import Seeds, derive
from evoplastic.search.settings import SearchSettings
from evoplastic.tasks.task import Task

Evaluator: TypeAlias = Callable[[Batch, Seeds], Scores]


class Training(NamedTuple):
    """A generation's training lifetimes, by individual."""

    fitness: Array
    failed: Array
    descriptors: Array
    """The subgoals that it reached in every one."""
    seconds: float


class Scorer:
    """Scores the individuals of one run. An id is generation × `size` + position."""

    def __init__(
        self, task: Task[Any], search: SearchSettings, evaluator: Evaluator, mirrored: bool
    ) -> None:
        self._task, self._search, self._evaluator = task, search, evaluator
        self._mirrored = mirrored
        self.size = search.population + mirrored

    def train(self, genomes: Batch, generation: int, seed: int) -> Training:
        """Each individual's mean over `search.lifetimes`. It fails if any of them does."""
        scores = self._evaluator(genomes, self._training_seeds(seed))
        lifetimes = scores.fitness.reshape(self.size, -1)
        failed = np.asarray(np.isnan(lifetimes).any(axis=1))
        if stopping := scores.failures if failed.all() else self._stopping(scores):
            position = min(stopping)
            individual = generation * self.size + position // self._search.lifetimes
            raise self._failure(individual, scores.failures[position], everyone=bool(failed.all()))
        fitness = _row_means(lifetimes)
        # Just below the worst that succeeded, because selection needs finite numbers.
        fitness[failed] = np.nextafter(fitness[~failed].min(), -np.inf)
        descriptors = np.bitwise_and.reduce(scores.descriptors.reshape(self.size, -1), axis=1)
        return Training(fitness, failed, descriptors, scores.seconds)

    def means(
        self, genomes: Batch, ids: Array, seeds: Seeds, purpose: str | None = "validation"
    ) -> Array:
        """Mean scores in the same lifetimes. A failed one counts as the worst, or all as NaN.

        With no `purpose`, the result is optional, and a failure does not stop the run.
        """
        scores = self._evaluator(genomes, seeds.repeated(len(ids)))
        if purpose and (stopping := self._stopping(scores, is_test=purpose == "test")):
            position = min(stopping)
            individual, reason = int(ids[position // len(seeds)]), scores.failures[position]
            raise self._failure(individual, reason, f"in a {purpose} lifetime, ")
        if len(scores.failures) == len(scores.fitness):
            return np.full(len(ids), math.nan)
        filled = np.nan_to_num(scores.fitness, nan=np.nanmin(scores.fitness))
        return _row_means(filled.reshape(len(ids), -1))

    def _stopping(self, scores: Scores, *, is_test: bool = False) -> list[int]:
        """The failures that stop the run. A search must be free to try rules that blow up."""
        failures = scores.failures.items() if self._search.on_failure == "stop" else ()
        return [position for position, reason in failures if is_test or reason != Diverged.REASON]

    def _training_seeds(self, seed: int) -> Seeds:
        search, worlds, agents = self._search, [], []
        for lifetime in range(search.lifetimes):
            own = derive(seed, "lifetime", lifetime) if lifetime else seed
            seeds = Seeds.derive(self.size, own, shared_world=search.shared_world)
            if search.world_candidates > 1:
                candidates = Seeds.derive(search.world_candidates, own).world
                seeds.world[:] = candidates[self._task.fairest_world(candidates)]
            worlds.append(seeds.world)
            agents.append(seeds.agent)
        # Only the genes may differ within a mirrored pair, since its difference is the gradient.
        owners = np.arange(self.size) // (1 + self._mirrored)
        return Seeds(*(np.column_stack(columns)[owners].ravel() for columns in (worlds, agents)))

    def _failure(
        self, individual: int, reason: str, when: str = "", *, everyone: bool = False
    ) -> TaskFailure:
        advice = (
            "The whole generation failed."
            if everyone
            else 'To rank such individuals last instead, set search.on_failure = "worst".'
        )
        where = f"generation {individual // self.size}, individual {individual}"
        return caused(TaskFailure(f"{where}: {when}{reason}. {advice}"), reason)


def _row_means(scores: Array) -> Array:
    """Exact sums, because NumPy's order of addition differs between processors."""
    if scores.shape[1] == 1:
        return scores[:, 0].copy()
    return np.array([math.fsum(row) / len(row) for row in scores.tolist()])
