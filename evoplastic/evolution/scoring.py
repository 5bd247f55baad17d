"""The three sets of lifetimes in a run, and what is done when one of them fails."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from evoplastic.agents.divergence import Diverged
from evoplastic.agents.encoding import Batch
from evoplastic.common.errors import attach_traceback
from evoplastic.common.tables import Array, Table
from evoplastic.execution.evaluation import Scores
from evoplastic.execution.jobs import TaskFailure
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds, derive
from evoplastic.search.algorithm import GenerationInfo
from evoplastic.search.offspring import Offspring

Evaluator: TypeAlias = Callable[[Batch, Seeds], Scores]
"""Scores one lifetime for each seed. Each genome in turn takes an equal share of the seeds."""

Purpose: TypeAlias = Literal["validation", "test", "interim test"]
"""Why fresh lifetimes are run. An interim test is optional, so no failure in it stops the run."""

_RANK_LAST_ADVICE = 'To rank such individuals last instead, set search.on_failure = "worst".'


class Training(NamedTuple):
    """A generation's training lifetimes, by individual."""

    fitness: Array
    failed: Array
    behaviour: Table
    """The `descriptors` or `measures`, if the algorithm uses them."""
    seconds: float


class Scorer:
    """Scores the individuals of one run. An id is generation × `generation_size` + position."""

    def __init__(self, condition: Condition, evaluator: Evaluator, generation_size: int) -> None:
        assert condition.search is not None
        self._condition = condition
        self._search = condition.search
        self._evaluator = evaluator
        self._size = generation_size

    def train(self, offspring: Offspring, info: GenerationInfo) -> Training:
        """Score each individual by its mean over `search.lifetimes`. It fails if any does."""
        seeds = self._training_seeds(info.seed, offspring.seed_groups)
        scores = self._evaluator(offspring.genomes, seeds)

        by_individual = scores.fitness.reshape(self._size, -1)
        failed = np.asarray(np.isnan(by_individual).any(axis=1))
        self._stop_if_failed(scores, failed, info.ids)

        # A failure ranks just below the worst success, because selection needs finite numbers.
        fitness = _row_means(by_individual)
        fitness[failed] = np.nextafter(fitness[~failed].min(), -np.inf)
        return Training(fitness, failed, self._behaviour(scores), scores.seconds)

    def mean_scores(
        self, genomes: Batch, ids: Array, seeds: Seeds, purpose: Purpose = "validation"
    ) -> Array:
        """Score each genome by its mean over the same fresh lifetimes.

        A failed lifetime counts as the worst of the others. If all fail, every mean is NaN.
        """
        scores = self._evaluator(genomes, seeds.repeated(len(ids)))

        if purpose != "interim test":
            lifetime = self._first_fatal_failure(scores, divergence_is_fatal=purpose == "test")
            if lifetime is not None:
                individual = int(ids[lifetime // len(seeds)])
                reason = scores.failures[lifetime]
                when = f"in a {purpose} lifetime, "
                raise self._failure(individual, reason, _RANK_LAST_ADVICE, when)

        if len(scores.failures) == len(scores.fitness):
            return np.full(len(ids), math.nan)
        filled = np.nan_to_num(scores.fitness, nan=np.nanmin(scores.fitness))
        return _row_means(filled.reshape(len(ids), -1))

    def _training_seeds(self, generation_seed: int, seed_groups: Array | None) -> Seeds:
        """The seeds of all of the first individual's lifetimes, then the second's, and so on."""
        world_columns = []
        agent_columns = []
        for lifetime in range(self._search.lifetimes):
            seeds = self._seeds_of_lifetime(generation_seed, lifetime)
            world_columns.append(seeds.world)
            agent_columns.append(seeds.agent)

        # These are [individual, lifetime].
        world_seeds = np.column_stack(world_columns)
        agent_seeds = np.column_stack(agent_columns)
        if seed_groups is not None:
            world_seeds = world_seeds[seed_groups]
            agent_seeds = agent_seeds[seed_groups]
        return Seeds(world_seeds.ravel(), agent_seeds.ravel())

    def _seeds_of_lifetime(self, generation_seed: int, lifetime: int) -> Seeds:
        """Every individual's seeds for its nth training lifetime."""
        seed = generation_seed
        if lifetime > 0:
            seed = derive(generation_seed, "lifetime", lifetime)
        seeds = Seeds.derive(self._size, seed, shared_world=self._search.shared_world)

        if self._search.world_candidates > 1:
            candidates = Seeds.derive(self._search.world_candidates, seed).world
            seeds.world[:] = candidates[self._condition.task.fairest_world(candidates)]
        return seeds

    def _behaviour(self, scores: Scores) -> Table:
        """Combine the descriptors or measures of each individual's lifetimes."""
        behaviour = {}
        if self._condition.needs_descriptors:
            # A subgoal counts only if it was reached in every lifetime.
            by_individual = scores.descriptors.reshape(self._size, -1)
            behaviour["descriptors"] = np.bitwise_and.reduce(by_individual, axis=1)

        if self._condition.needs_measures:
            assert scores.measures is not None
            means = [_row_means(measure.reshape(self._size, -1)) for measure in scores.measures.T]
            behaviour["measures"] = np.column_stack(means)
        return behaviour

    def _stop_if_failed(self, scores: Scores, failed: Array, ids: Array) -> None:
        """Raise a `TaskFailure` if training leaves nobody to select, or has a fatal failure."""
        lifetime: int | None
        if failed.all():
            lifetime = min(scores.failures)
            advice = "The whole generation failed."
        else:
            lifetime = self._first_fatal_failure(scores, divergence_is_fatal=False)
            advice = _RANK_LAST_ADVICE

        if lifetime is not None:
            individual = int(ids[lifetime // self._search.lifetimes])
            raise self._failure(individual, scores.failures[lifetime], advice)

    def _first_fatal_failure(self, scores: Scores, *, divergence_is_fatal: bool) -> int | None:
        """The position of the first lifetime whose failure stops the run, if there is one.

        A search must be free to try rules whose weights blow up, so that is mostly not fatal.
        """
        if self._search.on_failure != "stop":
            return None

        for lifetime in sorted(scores.failures):
            if divergence_is_fatal or scores.failures[lifetime] != Diverged.REASON:
                return lifetime
        return None

    def _failure(self, individual: int, reason: str, advice: str, when: str = "") -> TaskFailure:
        where = f"generation {individual // self._size}, individual {individual}"
        return attach_traceback(TaskFailure(f"{where}: {when}{reason}. {advice}"), reason)


def _row_means(scores: Array) -> Array:
    """The mean of each row, by exact sums, since NumPy's order of addition differs by processor."""
    if scores.shape[1] == 1:
        return scores[:, 0].copy()
    return np.array([math.fsum(row) / len(row) for row in scores.tolist()])
