"""Let saved genomes live again, in their own world or another."""

import functools
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evoplastic.agents.encoding import read_genes
from evoplastic.analysis.grouping import standard_deviation
from evoplastic.common.errors import UserError, caused
from evoplastic.common.tables import Array
from evoplastic.execution.evaluation import evaluate
from evoplastic.execution.jobs import TaskFailure
from evoplastic.execution.workers import Workers
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds
from evoplastic.plugins.registry import KINDS, located, same_part
from evoplastic.probes.lesions import lesioned
from evoplastic.results.genome import Genome
from evoplastic.results.identity import code_change
from evoplastic.settings.overrides import flattened, overridden, setting
from evoplastic.tasks.task import Lifetime

_NOT_REPLAYED = ("search", "log", "runs", "start_from", "conditions", "grid")
_MAX_LIFETIMES = 2**24


@dataclass(frozen=True, eq=False)
class Recording:
    """One lifetime, with who lived it and where."""

    condition: Condition
    genes: Array
    seeds: Seeds
    lifetime: Lifetime

    @property
    def task(self) -> Any:
        """The task, with its controller and encoding."""
        return self.condition.task


@dataclass(frozen=True, eq=False)
class Replay:
    """The scores of genomes in fresh lifetimes.

    Example:
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=3)
        >>> replay.scores.shape
        (1, 3)
    """

    scores: Array
    """One row a genome, one column a lifetime."""
    _stage: "Stage" = field(repr=False)

    @property
    def lifetimes(self) -> int:
        """How many lifetimes were lived in all."""
        return self.scores.size

    @property
    def mean(self) -> float:
        """The mean score."""
        return math.fsum(self.scores.flat) / self.scores.size

    @property
    def sd(self) -> float:
        """The sample standard deviation of the scores, or 0 if there is only one."""
        return standard_deviation(self.scores, 1) if self.scores.size > 1 else 0.0

    @property
    def task_name(self) -> str:
        """The task in which they lived."""
        return self._stage.condition.names["task"]

    def record(self, lifetime: int = 0, genome: int = 0) -> Lifetime:
        """What happened in one of the lifetimes.

        Args:
            lifetime: Its column in `scores`.
            genome: Its row in `scores`.
        """
        return self._recording(lifetime, genome).lifetime

    def _recording(self, lifetime: int, genome: int) -> Recording:
        position = np.arange(self.scores.size).reshape(self.scores.shape)[genome, lifetime]
        condition, genes = self._stage.condition, self._stage.genes[genome]
        seeds = self._stage.seeds[position : position + 1]
        return Recording(condition, genes, seeds, condition.task.record(genes.copy(), seeds))

    @functools.cached_property
    def _first(self) -> Recording:
        return self._recording(0, 0)


def first_lifetime(replay: Replay) -> Recording:
    """The lifetime that tables, figures and films show."""
    return replay._first


@dataclass(frozen=True, eq=False)
class Stage:
    """Validated genomes, world and seeds, ready to be played."""

    condition: Condition
    genes: Array
    seeds: Seeds

    def play(self, workers: Workers) -> Replay:
        """Live every lifetime."""
        lifetimes = len(self.seeds) // len(self.genes)
        others = workers if workers.remote or workers.count > 1 else None
        scores = evaluate(self.condition.task, self.genes, self.seeds, others, workers.count)
        for row, reason in sorted(scores.failures.items()):
            where = f"Genome {row // lifetimes}, lifetime {row % lifetimes}"
            raise caused(TaskFailure(f"{where}: {reason}."), reason)
        return Replay(scores.fitness.reshape(len(self.genes), lifetimes), self)


def mean_scores(condition: Condition, genomes: Array, seeds: Seeds, workers: Workers) -> Array:
    """Each genome's mean score in the same lifetimes, so that luck does not tell them apart."""
    scores = Stage(condition, genomes, seeds.repeated(len(genomes))).play(workers).scores
    return np.array([math.fsum(row) / len(seeds) for row in scores])


def stage(
    genomes: Sequence[Genome],
    overrides: Mapping[str, Any] | None = None,
    clamp: Mapping[str, Any] | None = None,
    lesions: Sequence[str] = (),
) -> Stage:
    """Prepare genomes of one run. With no overrides, a champion meets its test lifetimes."""
    condition = condition_for(genomes[0], overrides or {})
    encoding = condition.task.encoding
    genes = np.array([read_genes(encoding, genome.stored_genes()) for genome in genomes])
    if clamp:
        genes = encoding.clamp(genes, flattened(clamp))
    if lesions:
        condition, genes = lesioned(condition, genes, lesions)
    lifetimes = condition.sections.test.lifetimes
    if len(genes) * lifetimes > _MAX_LIFETIMES:
        raise UserError(
            f"{lifetimes} lifetimes for {len(genes)} genomes need over 1 GiB. Use fewer."
        )
    seeds = condition.test_seeds(genomes[0].origin.run, lifetimes * len(genes))
    return Stage(condition, genes, seeds)


def condition_for(genome: Genome, overrides: Mapping[str, Any]) -> Condition:
    """A genome's settings, changed. Another task starts from its own default settings."""
    table: dict[str, Any] = {**genome.experiment, "start_from": [], "search": None}
    changes = flattened(overrides)
    for key in changes:
        if key.lower().partition(".")[0] in _NOT_REPLAYED:
            raise UserError(f"{key}: has no effect on a replay. Set task or controller keys.")
    changed = located(overridden({}, {k: v for k, v in changes.items() if k.lower() in KINDS}))
    names = flattened(changed).items()
    replaced = [key.lower() for key, name in names if not same_part(setting(table, key), name)]
    table |= {part: {} for part in ("task", "view") if f"{part}.name" in replaced}
    condition = Condition.resolve(located(overridden(table, changes)))
    recorded = {k: v for k, v in table.get("code", {}).items() if k not in replaced}
    if change := code_change(recorded, condition):
        warnings.warn(f"{change} since this genome evolved. Its scores may differ.", stacklevel=1)
    return condition
