"""The generation loop. It runs in checkpoint intervals: from one checkpoint to the next commit."""

import dataclasses
import functools
import importlib.metadata
import math
import pickle
import platform
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from deap import tools

from evoplastic.analysis.grouping import standard_deviation
from evoplastic.common.tables import Array, Table, from_rows, select_rows, stacked
from evoplastic.evolution.scoring import Evaluator, Scorer
from evoplastic.execution import worker_side
from evoplastic.execution.evaluation import evaluate
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds, derive, generation_seed
from evoplastic.results.runs import is_complete, meets_target
from evoplastic.results.slots import Slot
from evoplastic.search.breeder import Breeder
from evoplastic.search.offspring import NO_PARENT, Offspring
from evoplastic.search.validation import Generation, Validation
from evoplastic.store.log import serialise_joined
from evoplastic.store.segment import (
    Checkpoint,
    Header,
    as_row,
    hashed,
    serialise_segment,
    worth_keeping,
)

# Bounds an interval's memory. The genomes that died out are dropped when it ends.
_MAX_INTERVAL_BYTES = 48 * 2**20
_MAX_COMPRESSED_BYTES = 2**22  # More would keep a worker too long.
# An unfinished run's champion is tested when that adds at most this share to the interval's work.
_TEST_SHARE = 0.05
# A sampled generation is rebuilt from the last stored distribution and the fitness since.
_SNAPSHOT_INTERVAL = 32


@dataclass(frozen=True)
class CheckpointInterval:
    """Work for one worker. The result depends on nothing else, so a lost interval is run again."""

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
    statistics: Table
    """A row for each generation."""
    checkpoint: Checkpoint | None
    """Where the run then stands."""
    task_seconds: float
    """Worker time that one generation's lifetimes take."""
    error: Exception | None


def run_interval(
    condition: Condition,
    interval: CheckpointInterval,
    evaluator: Evaluator | None = None,
    keep_going: Callable[[dict[str, Any]], bool] = lambda statistics: True,
    breeder: Breeder | None = None,
) -> Outcome:
    """Evolve until the interval's time is up or the run is complete, and build the segment."""
    here = functools.partial(
        evaluate, condition.task, descriptors=condition.needs_descriptors, timeout=condition.timeout
    )
    loop = _Loop(condition, interval, evaluator or here, breeder or condition.breeder())
    deadline = time.monotonic() + interval.seconds
    try:
        while keep_going(loop.step()) and not loop.must_commit() and time.monotonic() < deadline:
            pass
        loop.test_if_cheap()
    except Exception as error:  # The generations before it are sound, and are committed.
        return loop.outcome(error)
    return loop.outcome(None)


def run_interval_on_a_worker(condition: Condition, interval: CheckpointInterval) -> Outcome:
    """The same, but a full memory does not end it: it sheds what has died out, and goes on."""
    deadline, outcomes = time.monotonic() + interval.seconds, list[Outcome]()
    search = condition.table()["search"]
    while True:
        outcomes.append(last := run_interval(condition, interval, None, _is_wanted))
        state, left = last.checkpoint, deadline - time.monotonic()
        is_full = sum(len(each.segment) for each in outcomes) > _MAX_INTERVAL_BYTES
        if last.error or not state or left <= 0 or is_full or not _is_wanted(None):
            break
        if state.generations == interval.end or is_complete(
            search, state.generations, state.target_score
        ):
            break
        interval = dataclasses.replace(interval, start=state, seconds=left)
    segments = {f"{n}.h5": each.segment for n, each in enumerate(outcomes) if each.segment}
    if len(outcomes) == 1 or not (joined := serialise_joined(segments)):
        return compacted(outcomes[0])
    statistics = stacked(each.statistics for each in outcomes)
    return compacted(dataclasses.replace(last, segment=joined, statistics=statistics))


def compacted(outcome: Outcome) -> Outcome:
    """With its population compressed, since the driver may hold thousands between intervals."""
    state = outcome.checkpoint
    if not (outcome.segment and state and state.genomes.nbytes <= _MAX_COMPRESSED_BYTES):
        return outcome
    genomes = cast(Array, _Compressed(state.genomes))
    return dataclasses.replace(outcome, checkpoint=dataclasses.replace(state, genomes=genomes))


class _Compressed:
    def __init__(self, array: Array) -> None:
        self._packed = zlib.compress(pickle.dumps(array), 1)

    def __array__(self, *_: Any, **__: Any) -> Array:
        return cast(Array, pickle.loads(zlib.decompress(self._packed)))


def _is_wanted(_: object) -> bool:
    return not worker_side.is_asked_to_stop()


@functools.cache
def package_versions() -> dict[str, str]:
    """The versions that a log records."""
    packages = ("evoplastic", "deap", "h5py", "numba", "numpy")
    versions = {name: importlib.metadata.version(name) for name in packages}
    return {"python": platform.python_version(), **versions}


class _Loop:
    def __init__(
        self,
        condition: Condition,
        interval: CheckpointInterval,
        evaluator: Evaluator,
        breeder: Breeder,
    ) -> None:
        self.condition, search = condition, condition.search
        assert search is not None
        self.interval, self.breeder, self.search = interval, breeder, search
        self.scorer = Scorer(condition.task, search, evaluator, breeder.samples)
        self.settings = condition.table()
        self.state = interval.start
        self.validation = Validation(
            search,
            derive(condition.sections.seed, interval.slot.run, "validation"),
            self.scorer.means,
            self.state.validation_state if self.state else {},
        )
        self.logbook = tools.Logbook()
        self.individuals: list[Table] = []
        self.genomes: list[Array] = []
        self.snapshots: list[Table] = []
        self.champion: Table = {}
        self.task_seconds = math.inf
        self.test_score = math.nan

    def step(self) -> dict[str, Any]:
        """Breed, evaluate and record one generation, and return its statistics."""
        started, condition, state = time.perf_counter(), self.condition, self.state
        number = state.generations if state else 0
        seed = generation_seed(condition.sections.seed, self.interval.slot.run, number)
        if state is None:
            offspring = self.breeder.first(condition.founders(), seed)
        else:
            offspring = self.breeder.breed(
                np.asarray(state.genomes), state.fitness, state.search_state, number, seed
            )
        training = self.scorer.train(offspring.genomes, number, seed)
        ids = number * self.scorer.size + np.arange(self.scorer.size)

        def validate(rows: Array, lifetimes: int) -> Array:
            seeds = Seeds.derive(lifetimes, seed, "retest", len(rows), lifetimes)
            return self.scorer.means(offspring.genomes[rows], ids[rows], seeds)

        verdict = self.breeder.judge(
            offspring, training.fitness, training.descriptors, number, validate
        )
        generation = Generation(number, ids, offspring.genomes, verdict.fitness, verdict.favourite)
        statistics = self._statistics(generation, verdict.best, training.failed)
        champion, target_score = self._choose(generation, statistics)
        if is_complete(self.settings["search"], number + 1, target_score):
            # Before recording, so that a run is never complete without its test score.
            self.test_score = self._test(champion, "test")
        self.champion = champion
        self._record(generation, offspring, training.failed, verdict.state, target_score)
        self.task_seconds = min(self.task_seconds, training.seconds)  # The first may compile.
        self.logbook.record(generation=number, **statistics, seconds=time.perf_counter() - started)
        return dict(self.logbook[-1])

    def must_commit(self) -> bool:
        """Whether the interval has to end, whatever the time."""
        assert self.state is not None
        # A generation's Python objects weigh about as much as 4 KiB of genes.
        held = len(self.logbook) * (self.state.genomes.nbytes + 40 * self.scorer.size + 4096)
        held += sum(column.nbytes for table in self.snapshots for column in table.values())
        ends = self.state.generations == self.interval.end
        return self._complete() or ends or held > _MAX_INTERVAL_BYTES

    def test_if_cheap(self) -> None:
        """Give an unfinished run a test score too, if that adds little to the interval's work."""
        lived = len(self.logbook) * self.search.population * self.search.lifetimes
        cheap = self.condition.sections.test.lifetimes <= _TEST_SHARE * lived
        if cheap and not self._complete():
            self.test_score = self._test(self.champion, None)

    def outcome(self, error: Exception | None) -> Outcome:
        """The segment for the generations done so far."""
        if not self.logbook:
            return Outcome(b"", {}, self.state, math.inf, error)
        state, slot = self.state, self.interval.slot
        assert state is not None
        last = state.search_state.values() if self.breeder.samples else [state.genomes]
        header = Header(
            experiment=self.settings,
            versions=package_versions(),
            condition=slot.condition,
            run=slot.run,
            first_generation=self.logbook[0]["generation"],
            generations=state.generations,
            chain=state.chain,
            digest=hashed(state.chain, *last),
            champion_id=int(self.champion["id"][0]),
            champion_fitness=float(self.champion["fitness"][0]),
            test_score=self.test_score,
            target_score=state.target_score,
            validation_score=float(self.champion["score"][0]),
            sampled=self.breeder.samples,
        )
        individuals = stacked(self.individuals)
        tables = {
            "generations": from_rows(self.logbook),
            "individuals": individuals,
            "genomes": self._kept_genomes(individuals),
            **({"snapshots": stacked(self.snapshots)} if self.snapshots else {}),
        }
        segment = serialise_segment(header, tables, state)
        return Outcome(segment, tables["generations"], state, self.task_seconds, error)

    def _complete(self) -> bool:
        assert self.state is not None
        return is_complete(self.settings["search"], self.state.generations, self.state.target_score)

    def _statistics(self, generation: Generation, best: int, failed: Array) -> dict[str, Any]:
        fitness, genomes = generation.fitness[~failed], generation.genomes
        shown = genomes[np.array([generation.favourite])] if self.breeder.samples else genomes
        return {
            "best": float(generation.fitness[best]),
            "mean": float(fitness.mean()),
            "sd": standard_deviation(fitness),
            "worst": float(fitness.min()),
            "best_id": int(generation.ids[best]),
            "failures": int(failed.sum()),
            **self.breeder.encoding.statistics(np.asarray(shown)),
        }

    def _choose(self, generation: Generation, statistics: dict[str, Any]) -> tuple[Table, float]:
        """The champion so far, and the score that counts towards the target."""
        favourite = np.array([generation.favourite])
        if not self.search.validation_share:
            return generation.entrants(favourite), statistics["best"]
        winner = self.validation.observe(generation)
        score = float(winner["score"][0]) if winner else math.nan
        statistics |= {"validation": score, "validation_id": int(winner["id"][0]) if winner else -1}
        if winner and meets_target(self.settings["search"], score):
            return winner, score
        if generation.number + 1 >= self.search.generations:
            return self.validation.champion(generation), score
        return self.validation.leader() or generation.entrants(favourite), score

    def _record(
        self,
        generation: Generation,
        offspring: Offspring,
        failed: Array,
        search_state: dict[str, Array],
        target_score: float,
    ) -> None:
        parents, previous = offspring.parents, generation.ids[0] - self.scorer.size
        individuals = {
            "id": generation.ids,
            "parents": np.where(parents == NO_PARENT, NO_PARENT, parents + previous),
            "operators": offspring.operators,
            "fitness": generation.fitness,
            "failed": failed,
        }
        pedigree = (individuals[key] for key in ("parents", "operators", "fitness"))
        self.state = Checkpoint(
            generation.number + 1,
            hashed(self.state.chain if self.state else "", *pedigree),
            np.empty((0, 0)) if self.breeder.samples else offspring.genomes,
            generation.fitness,
            target_score,
            search_state,
            self.validation.state() if self.search.validation_share else {},
        )
        self.individuals.append(individuals)
        self.genomes.append(self.state.genomes)
        if self.breeder.samples and generation.number % _SNAPSHOT_INTERVAL == 0:
            self.snapshots.append(
                as_row({"generation": np.array(generation.number), **search_state})
            )

    def _test(self, champion: Table, purpose: str | None) -> float:
        seeds = self.condition.test_seeds(self.interval.slot.run)
        return float(self.scorer.means(champion["genes"], champion["id"], seeds, purpose)[0])

    def _kept_genomes(self, individuals: Table) -> Table:
        assert self.state is not None
        if self.breeder.samples:
            alone = {"parent": np.array([NO_PARENT]), "best": np.array([False])}
            return {"id": self.champion["id"], **alone, "genes": self.champion["genes"]}
        ids, count = individuals["id"], self.scorer.size
        best = np.isin(ids, self.logbook.select("best_id"))
        table = {"id": ids, "parent": individuals["parents"][:, 0], "best": best}
        keep = np.ones(len(ids), bool)
        if self.condition.sections.log.keep_genomes != "all":
            candidates = self.state.validation_state.get("id", ids[:0])
            keep, _ = worth_keeping(table, np.append(ids[-count:], candidates))
        by_generation = zip(self.genomes, keep.reshape(-1, count), strict=True)
        genes = np.concatenate([genomes[kept] for genomes, kept in by_generation])
        return {**select_rows(table, keep), "genes": genes}
