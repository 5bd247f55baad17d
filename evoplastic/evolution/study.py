"""Bring every run of an output folder to its end."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from evoplastic.agents.encoding import Batch, example_genome
from evoplastic.common.machine import usable_memory
from evoplastic.common.tables import Table, row_count
from evoplastic.evolution.loop import (
    CheckpointInterval,
    Outcome,
    run_interval,
    run_interval_on_a_worker,
)
from evoplastic.evolution.progress import Callback, Tracker
from evoplastic.execution.evaluation import Scores, evaluate
from evoplastic.execution.jobs import Scheduler
from evoplastic.execution.workers import WorkerLost, Workers
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds
from evoplastic.results.luck import LuckWatch
from evoplastic.results.rebuilding import catch_up
from evoplastic.results.runs import Run, is_complete
from evoplastic.results.slots import Slot, slots
from evoplastic.search.algorithm import Algorithm, AskAndTell
from evoplastic.search.breeder import Breeder
from evoplastic.store.folder import Folder
from evoplastic.store.log import Log, serialise_joined
from evoplastic.store.segment import Checkpoint

# A short first interval gives an early commit, and shows what a generation costs.
_FIRST_INTERVAL_SECONDS = 1.0
# With more workers than this, intervals grow, so that commits come no faster.
_WORKERS_AT_FULL_RATE = 50
# How many times the least worthwhile work a worker must get before its share is cut finer.
_AMPLE_WORK = 30
# Longer work is handed to a worker thread, so that a run can commit and stop without its end.
_BRIEF_SECONDS = 0.05
_MANY_WORKERS, _POOR_USE = 16, 0.7
_COPIES_OF_A_POPULATION = 8  # Parents, offspring, the interval's record, and its segment.


def evolve(
    conditions: dict[str, Condition],
    folder: Path,
    workers: Workers,
    callbacks: Sequence[Callback] = (),
) -> None:
    """Run what is missing. The caller holds the folder's lock, and has written its manifest."""
    manifest, counts, waiting = Folder(folder).manifest(), {}, []
    present = {path.stem for path in folder.iterdir()}
    for slot in slots(folder, manifest):
        settings = manifest["conditions"][slot.condition]
        planned, done, finished = settings["search"]["generations"], 0, False
        if slot.name in present:
            (run := Run(slot, settings)).verify()
            done, finished = run.generations, run.status == "finished"
        counts[slot.name] = (planned if finished else done, planned)
        if not finished or Log(slot.path).parts.exists():
            waiting.append(slot)
    largest = max(map(_run_bytes, conditions.values()))
    scheduler = Scheduler(workers, usable_memory() / largest)
    tracker = Tracker(folder, counts, callbacks, workers)

    def drive(slot: Slot) -> None:
        _Driver(conditions[slot.condition], slot, scheduler, tracker).run()

    # Run zero of every condition comes first, so that a study can be compared early.
    waiting.sort(key=lambda slot: slot.run)
    scheduler.run({slot.name: functools.partial(drive, slot) for slot in waiting})


def _run_bytes(condition: Condition) -> int:
    assert condition.search is not None
    genomes = 1 if getattr(condition.algorithm, "samples", False) else condition.search.population
    return _COPIES_OF_A_POPULATION * genomes * example_genome(condition.task.encoding).nbytes


class _Driver:
    """Takes one run from commit to commit."""

    def __init__(
        self, condition: Condition, slot: Slot, scheduler: Scheduler, tracker: Tracker
    ) -> None:
        assert condition.search is not None and condition.algorithm is not None  # noqa: PT018
        self.condition, self.search, self.slot = condition, condition.search.table(), slot
        self.scheduler, self.workers, self.tracker = scheduler, scheduler.workers, tracker
        self.log = Log(slot.path)
        self.luck = LuckWatch(self.log.table("generations"), self.search)
        self.task_seconds = math.inf
        self.breeds_here = issubclass(condition.algorithm, Algorithm)

    @functools.cached_property
    def breeder(self) -> Breeder:
        return self.condition.breeder()

    def run(self) -> None:
        log, start, is_first = self.log, self.log.checkpoint(), True
        while not self._is_complete(start) and not self.scheduler.stop.is_set():
            start, is_first = self._advance(start, is_first), False
        del start  # Thousands of runs may wait here.
        if log.parts.exists() and not self.scheduler.stop.is_set():
            if self.workers.remote and self.workers.count > 1:
                with self.scheduler.turn(chore=True):
                    log.finish(functools.partial(self.scheduler.call, serialise_joined))
            else:
                log.finish()

    def _advance(self, start: Checkpoint | None, is_first: bool) -> Checkpoint | None:
        """Work for one interval, and commit it."""
        log, first = self.log, start.generations if start else 0
        end = log.next_commit_after(first)
        outcome = self._work(CheckpointInterval(self.slot, start, self._seconds(is_first), end))
        self.task_seconds = outcome.task_seconds
        if outcome.segment and self.scheduler.may_write():
            self._commit(first, outcome)
        if outcome.error:
            raise outcome.error
        if end is not None:
            return log.checkpoint()
        if getattr(self.condition.algorithm, "samples", False) and log.is_bloated():
            log.finish()
        return outcome.checkpoint

    def _is_complete(self, state: Checkpoint | None) -> bool:
        return state is not None and is_complete(self.search, state.generations, state.target_score)

    def _seconds(self, is_first: bool) -> float:
        seconds = self.condition.sections.log.commit_seconds
        committers = min(self.workers.count, self.scheduler.jobs_at_once())
        if committers <= _WORKERS_AT_FULL_RATE or (is_first and self.scheduler.share() > 1):
            return min(seconds, _FIRST_INTERVAL_SECONDS) if is_first else seconds
        # Runs that start together must not all commit together.
        stagger = 0.5 + hash(self.slot.name) % 1000 / 1000 if is_first else 1.0
        return seconds * committers / _WORKERS_AT_FULL_RATE * stagger

    def _work(self, interval: CheckpointInterval) -> Outcome:
        workers, start = self.workers, interval.start
        # This one process breeds for all the runs that are spread, and must keep up with them.
        would_lag = self.scheduler.jobs_at_once() * workers.least_seconds > self.task_seconds
        is_alone = would_lag or self._share() == 1
        if is_alone and workers.prefers_whole_runs(self.task_seconds) and not self.breeds_here:
            try:
                return self._work_on_a_worker(interval)
            except WorkerLost:
                self.breeds_here = True  # Only so can the lifetime that is to blame be found.
        if (
            isinstance(breeder := self.breeder, AskAndTell)
            and start
            and breeder.generations != start.generations
        ):
            catch_up(breeder, self.condition, self.slot.run, self.log, start)
        return run_interval(self.condition, interval, self._evaluate, self._report, breeder)

    def _work_on_a_worker(self, interval: CheckpointInterval) -> Outcome:
        scheduler, start = self.scheduler, interval.start
        scheduler.expect(self.slot.name, None)
        # The run that lags most comes first, so that all end together.
        with scheduler.turn(start.generations / self.search["generations"] if start else 0):
            if scheduler.stop.is_set():
                return Outcome(b"", {}, start, math.inf, None)
            self._expect(self.task_seconds, after=2 * interval.seconds)
            shared = self.workers.share(self.condition)
            outcome = scheduler.call(run_interval_on_a_worker, shared, interval)
        try:
            self._report_all(outcome.statistics)
        except Exception as error:  # A callback's, which must wait for the commit.
            return dataclasses.replace(outcome, error=error)
        return outcome

    def _commit(self, first: int, outcome: Outcome) -> None:
        if first == 0 and self._is_complete(outcome.checkpoint):
            self.log.commit_whole(outcome.segment)
        else:
            self.log.commit(first, first + row_count(outcome.statistics), outcome.segment)

    def _share(self, generations: float = 1.0) -> int:
        """How many workers the work of so many generations should be spread over."""
        useful = generations * self.task_seconds / self.workers.least_seconds
        if generations == 1 and math.isfinite(useful):
            lifetimes = self.search["population"] * self.search["lifetimes"]
            self.scheduler.useful_workers = max(1, int(min(useful, lifetimes)))
        return max(1, int(min(self.scheduler.share(), useful)))

    def _expect(self, seconds: float, after: float = 0.0) -> None:
        self.scheduler.expect(self.slot.name, None if self.condition.timeout else seconds, after)

    def _evaluate(self, genomes: Batch, seeds: Seeds) -> Scores:
        training = self.search["population"] * self.search["lifetimes"]
        work, condition = len(seeds) / training, self.condition
        workers, share, seconds = self.workers, self._share(work), work * self.task_seconds
        # Several parts for each worker even out their loads, if the extra calls hardly count.
        ample = seconds > _AMPLE_WORK * share * workers.least_seconds
        parts = 4 * share if ample and share > 1 else share
        is_brief = parts == 1 and seconds < _BRIEF_SECONDS and not workers.remote
        is_brief &= condition.task.compiled  # Python may wait on anything, however quick so far.
        self._expect(seconds)
        if len(seeds) >= training and condition.task.batch_size == 1:
            self._warn_of_idle_workers(len(seeds), share)
        scores = evaluate(
            *(condition.task, genomes, seeds, None if is_brief else workers, parts),
            self.scheduler.result,
            descriptors=condition.needs_descriptors,
            timeout=condition.timeout,
        )
        self.task_seconds = scores.seconds / len(seeds) * training
        return scores

    def _warn_of_idle_workers(self, lifetimes: int, share: int) -> None:
        """A few lifetimes too many cost a whole round, in which most workers have none."""
        rounds, extra = divmod(lifetimes, share)
        if (
            share >= _MANY_WORKERS
            and share < lifetimes < _POOR_USE * share * (rounds + 1)
            and extra
        ):
            fewer = -(-extra // (2 * self.search["lifetimes"])) * 2
            self.tracker.warn_once(
                "idle workers",
                f"the {lifetimes} lifetimes of a generation take {rounds + 1} rounds on {share} "
                f"workers. With search.population = {self.search['population'] - fewer} they "
                f"would take {rounds}.",
            )

    def _report_all(self, statistics: Table) -> None:
        count = row_count(statistics)
        skipped = count - 1 if count and self.tracker.may_skip else 0
        self.luck.add({key: column[:skipped] for key, column in statistics.items()})
        for row in range(skipped, count):
            self._report({key: column[row].item() for key, column in statistics.items()}, skipped)

    def _report(self, statistics: dict[str, Any], skipped: int = 0) -> bool:
        generation, best, slot = statistics["generation"], statistics["best"], self.slot
        self.luck.add({key: [value] for key, value in statistics.items()})
        if not self.tracker.has_warned(slot.condition) and (warning := self.luck.news()):
            self.tracker.warn_once(slot.condition, f"in {slot.name}, {warning}")
        last = is_complete(self.search, generation + 1, statistics.get("validation", best))
        details = {"best": best, "mean": statistics["mean"], "validation": self.luck.validation}
        self.tracker.advance(slot.name, 1 + skipped, last=last, generation=generation, **details)
        return not self.scheduler.stop.is_set()
