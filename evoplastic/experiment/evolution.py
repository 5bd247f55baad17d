"""The generation loop. It runs in checkpoint intervals: from one checkpoint to the next commit."""

import functools
import importlib.metadata
import math
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import tools

from evoplastic.common.tables import Array, Table, from_rows, select_rows, stacked
from evoplastic.execution.evaluation import Scores, evaluate
from evoplastic.execution.jobs import TaskFailure
from evoplastic.experiment.condition import Condition
from evoplastic.experiment.layout import Slot
from evoplastic.experiment.stored import is_complete
from evoplastic.numerics.seeds import Seeds, derive
from evoplastic.search.algorithm import NO_PARENT, Offspring
from evoplastic.store.segment import Checkpoint, Header, hashed, serialise_segment, worth_keeping

# Bounds an interval's memory. The genomes that died out are dropped when it ends.
_MAX_INTERVAL_BYTES = 48 * 2**20
# An unfinished run's champion is tested when that adds at most this share to the interval's work.
_TEST_SHARE = 0.05

Evaluator = Callable[[Array, Seeds], Scores]


@dataclass(frozen=True)
class CheckpointInterval:
    """Work for one worker. The result depends on nothing else, so a lost interval is run again."""

    condition: Condition
    slot: Slot
    start: Checkpoint | None
    seconds: float
    end: int | None = None
    """A generation that the interval must not reach, because it is committed already."""


@dataclass(frozen=True)
class Outcome:
    """What an interval got done."""

    segment: bytes
    """The segment file, which is empty if no generation was completed."""
    statistics: list[dict[str, Any]]
    task_seconds: float
    """Worker time that one generation's lifetimes take."""
    error: Exception | None


def run_interval(
    interval: CheckpointInterval,
    evaluator: Evaluator | None = None,
    keep_going: Callable[[dict[str, Any]], bool] = lambda statistics: True,
) -> Outcome:
    """Evolve until the interval's time is up or the run is complete, and build the segment."""
    here = functools.partial(
        evaluate, interval.condition.task, descriptors=interval.condition.needs_descriptors
    )
    loop = _Loop(interval, evaluator or here)
    deadline = time.monotonic() + interval.seconds
    try:
        while keep_going(loop.step()) and not loop.must_commit() and time.monotonic() < deadline:
            pass
        loop.test_if_cheap()
    except Exception as error:  # The generations before it are sound, and are committed.
        return loop.outcome(error)
    return loop.outcome(None)


@functools.cache
def package_versions() -> dict[str, str]:
    """The versions that a log records."""
    packages = ("evoplastic", "deap", "h5py", "numba", "numpy")
    versions = {name: importlib.metadata.version(name) for name in packages}
    return {"python": platform.python_version(), **versions}


class _Loop:
    def __init__(self, interval: CheckpointInterval, evaluator: Evaluator) -> None:
        assert interval.condition.search
        assert interval.condition.algorithm
        self.interval, self.evaluator, self.search = interval, evaluator, interval.condition.search
        self.algorithm = interval.condition.algorithm(interval.condition.task, self.search)
        self.settings = interval.condition.table()
        self.state = interval.start
        self.logbook = tools.Logbook()
        self.individuals: list[Table] = []
        self.genomes: list[Array] = []
        self.task_seconds = math.inf
        self.test_score = math.nan

    def step(self) -> dict[str, Any]:
        """Breed, evaluate and record one generation, and return its statistics."""
        started, condition, state = time.perf_counter(), self.interval.condition, self.state
        generation = state.generations if state else 0
        seed = derive(condition.sections.seed, self.interval.slot.run, generation)
        if state is None:
            offspring = self.algorithm.first(condition.founders(), seed)
        else:
            offspring = self.algorithm.breed(
                state.genomes, state.fitness, state.search_state, generation, seed
            )
        scores = self.evaluator(offspring.genomes, self._seeds(seed))
        individuals = self._individuals(offspring, scores, generation)

        def validate(rows: Array, lifetimes: int) -> Array:
            seeds = Seeds.derive(lifetimes, seed, "retest", len(rows), lifetimes)
            return self._means(offspring.genomes, individuals["id"][rows], seeds, strict=True)

        fitness = individuals["fitness"]
        verdict = self.algorithm.judge(offspring, fitness, scores.descriptors, generation, validate)
        individuals["fitness"] = verdict.fitness
        statistics = self._statistics(individuals, verdict.champion)
        statistics |= condition.task.encoding.statistics(offspring.genomes)

        if is_complete(self.settings["search"], generation + 1, statistics["best"]):
            # Before recording, so that a run is never complete without its test score.
            self.test_score = self._test(offspring.genomes, statistics["best_id"], final=True)

        pedigree = (individuals[key] for key in ("parents", "operators", "fitness"))
        chain = hashed(state.chain if state else "", *pedigree)
        self.state = Checkpoint(
            generation + 1,
            chain,
            offspring.genomes,
            verdict.fitness,
            statistics["best"],
            verdict.state,
        )
        self.individuals.append(individuals)
        self.genomes.append(offspring.genomes)
        self.task_seconds = min(self.task_seconds, scores.seconds)  # The first may compile.
        seconds = time.perf_counter() - started
        self.logbook.record(generation=generation, **statistics, seconds=seconds)
        return dict(self.logbook[-1])

    def must_commit(self) -> bool:
        """Whether the interval has to end, whatever the time."""
        assert self.state is not None
        # A generation's Python objects weigh about as much as 4 KiB of genes.
        held = len(self.genomes) * (self.genomes[0].nbytes + 40 * self.search.population + 4096)
        return (
            self._complete()
            or self.state.generations == self.interval.end
            or held > _MAX_INTERVAL_BYTES
        )

    def test_if_cheap(self) -> None:
        """Give an unfinished run a test score too, if that adds little to the interval's work."""
        lived = len(self.logbook) * self.search.population
        cheap = self.interval.condition.sections.test.lifetimes <= _TEST_SHARE * lived
        if cheap and not self._complete():
            self.test_score = self._test(self.genomes[-1], self.logbook[-1]["best_id"], final=False)

    def outcome(self, error: Exception | None) -> Outcome:
        """The segment for the generations done so far."""
        if not self.logbook:
            return Outcome(b"", [], math.inf, error)
        assert self.state is not None
        last, slot = self.logbook[-1], self.interval.slot
        header = Header(
            experiment=self.settings,
            versions=package_versions(),
            condition=slot.condition,
            run=slot.run,
            first_generation=self.logbook[0]["generation"],
            generations=self.state.generations,
            chain=self.state.chain,
            digest=hashed(self.state.chain, self.state.genomes),
            champion_id=last["best_id"],
            champion_fitness=last["best"],
            test_score=self.test_score,
        )
        individuals = stacked(self.individuals)
        tables = {
            "generations": from_rows(self.logbook),
            "individuals": individuals,
            "genomes": self._kept_genomes(individuals),
        }
        segment = serialise_segment(header, tables, self.state.search_state)
        return Outcome(segment, list(self.logbook), self.task_seconds, error)

    def _complete(self) -> bool:
        last = self.logbook[-1]
        return is_complete(self.settings["search"], last["generation"] + 1, last["best"])

    def _seeds(self, seed: int) -> Seeds:
        seeds = Seeds.derive(self.search.population, seed, shared_world=self.search.shared_world)
        if self.search.world_candidates > 1:
            candidates = Seeds.derive(self.search.world_candidates, seed).world
            seeds.world[:] = candidates[self.interval.condition.task.fairest_world(candidates)]
        return seeds

    def _individuals(self, offspring: Offspring, scores: Scores, generation: int) -> Table:
        count = self.search.population
        first_id, failed = generation * count, np.isnan(scores.fitness)
        if scores.failures and (self.search.on_failure == "stop" or failed.all()):
            row = min(scores.failures)
            raise self._failure(first_id + row, scores.failures[row], everyone=bool(failed.all()))
        # Just below the worst that succeeded, because selection needs finite numbers.
        worst = np.nextafter(scores.fitness[~failed].min(), -np.inf)
        parents = offspring.parents
        return {
            "id": np.arange(first_id, first_id + count),
            "parents": np.where(parents == NO_PARENT, NO_PARENT, parents + first_id - count),
            "operators": offspring.operators,
            "fitness": np.where(failed, worst, scores.fitness),
            "failed": failed,
        }

    def _statistics(self, individuals: Table, champion: int) -> dict[str, Any]:
        fitness = individuals["fitness"][~individuals["failed"]]
        return {
            "best": float(individuals["fitness"][champion]),
            "mean": float(fitness.mean()),
            "sd": float(fitness.std()),
            "worst": float(fitness.min()),
            "best_id": int(individuals["id"][champion]),
            "failures": self.search.population - len(fitness),
        }

    def _test(self, genomes: Array, champion_id: int, *, final: bool) -> float:
        seeds = self.interval.condition.test_seeds(self.interval.slot.run)
        return float(self._means(genomes, np.array([champion_id]), seeds, strict=final)[0])

    def _means(self, genomes: Array, ids: Array, seeds: Seeds, *, strict: bool) -> Array:
        """Mean scores in the same lifetimes. A failed one counts as the worst, or all as NaN."""
        batch = np.repeat(genomes[ids % self.search.population], len(seeds), axis=0)
        scores = self.evaluator(batch, seeds.repeated(len(ids)))
        if scores.failures and strict and self.search.on_failure == "stop":
            row, reason = next(iter(scores.failures.items()))
            individual = int(ids[row // len(seeds)])
            raise self._failure(individual, f"in a test lifetime, {reason}", everyone=False)
        if len(scores.failures) == len(batch):
            return np.full(len(ids), math.nan)
        filled = np.nan_to_num(scores.fitness, nan=np.nanmin(scores.fitness))
        return np.array([math.fsum(row) / len(seeds) for row in filled.reshape(len(ids), -1)])

    def _failure(self, individual: int, reason: str, *, everyone: bool) -> TaskFailure:
        generation = individual // self.search.population
        advice = (
            "The whole generation failed."
            if everyone
            else 'To rank such individuals last instead, set search.on_failure = "worst".'
        )
        return TaskFailure(f"generation {generation}, individual {individual}: {reason}. {advice}")

    def _kept_genomes(self, individuals: Table) -> Table:
        ids, count = individuals["id"], self.search.population
        best = np.isin(ids, self.logbook.select("best_id"))
        table = {"id": ids, "parent": individuals["parents"][:, 0], "best": best}
        keep = np.ones(len(ids), bool)
        if self.interval.condition.sections.log.keep_genomes != "all":
            keep, _ = worth_keeping(table, ids[-count:])
        by_generation = zip(self.genomes, keep.reshape(-1, count), strict=True)
        genes = np.concatenate([genomes[kept] for genomes, kept in by_generation])
        return {**select_rows(table, keep), "genes": genes}
