"""Bring every run of an output folder to its end."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evoplastic.agents.encoding import Batch
from evoplastic.execution.evaluation import Scores, evaluate
from evoplastic.execution.jobs import Scheduler
from evoplastic.execution.workers import Workers
from evoplastic.experiment.condition import Condition
from evoplastic.experiment.definition import Experiment
from evoplastic.experiment.evolution import CheckpointInterval, Outcome, run_interval
from evoplastic.experiment.layout import Slot, slots
from evoplastic.experiment.luck import luck_warning
from evoplastic.experiment.progress import Callback, Tracker
from evoplastic.experiment.rebuilding import catch_up
from evoplastic.experiment.stored import EVOLUTION, Run, is_complete
from evoplastic.numerics.seeds import Seeds
from evoplastic.search.algorithm import AskAndTell
from evoplastic.store.log import Log, serialise_joined

# A short first interval gives an early commit, and shows what a generation costs.
_FIRST_INTERVAL_SECONDS = 1.0
# How many times the least worthwhile work a worker must get before its share is cut finer.
_AMPLE_WORK = 30


def evolve(
    experiment: Experiment, folder: Path, workers: Workers, callbacks: Sequence[Callback] = ()
) -> None:
    """Run what is missing. The caller holds the folder's lock."""
    manifest = experiment.manifest(EVOLUTION)
    counts, waiting = {}, []
    for slot in slots(folder, manifest):
        settings = manifest["conditions"][slot.condition]
        run, planned = Run(slot, settings), settings["search"]["generations"]
        run.verify()
        finished = run.status == "finished"
        counts[slot.name] = (planned if finished else run.generations, planned)
        if not finished or Log(slot.path).parts.exists():
            waiting.append(slot)
    scheduler, tracker = Scheduler(workers), Tracker(folder, counts, callbacks)
    # Run zero of every condition comes first, so that a study can be compared early.
    waiting.sort(key=lambda slot: slot.run)
    scheduler.run(
        {
            s.name: _Driver(experiment.conditions[s.condition], s, scheduler, tracker)
            for s in waiting
        }
    )


class _Driver:
    """Takes one run from commit to commit. The log is its only state."""

    def __init__(
        self, condition: Condition, slot: Slot, scheduler: Scheduler, tracker: Tracker
    ) -> None:
        self.condition, self.slot = condition, slot
        self.scheduler, self.tracker = scheduler, tracker
        self.task_seconds = math.inf
        self.validation: float | None = None
        self.history: dict[str, list[float]] = {}
        """The columns that show whether selection rewards luck."""

    @functools.cached_property
    def search(self) -> dict[str, Any]:
        assert self.condition.search is not None
        return self.condition.search.table()

    def __call__(self) -> None:
        log, breeder = Log(self.slot.path), self.condition.breeder()
        logged = log.table("generations")
        self.history = {key: list(logged.get(key, [])) for key in ("best", "mean", "validation")}
        seconds = min(_FIRST_INTERVAL_SECONDS, self.condition.sections.log.commit_seconds)
        while not self.scheduler.stop.is_set():
            start = log.checkpoint()
            first = start.generations if start else 0
            if start and is_complete(self.search, first, start.target_score):
                self.history = {}
                log.finish(self._join_on_a_worker if self.scheduler.workers.remote else None)
                return
            interval = CheckpointInterval(
                self.condition, self.slot, start, seconds, log.next_commit_after(first)
            )
            workers = self.scheduler.workers
            holds_state = isinstance(breeder, AskAndTell)
            if isinstance(breeder, AskAndTell) and start and breeder.generations != first:
                catch_up(breeder, self.condition, self.slot.run, log, start)
            whole_interval_remote = workers.remote and self._share() == 1 and not holds_state
            outcome: Outcome
            if whole_interval_remote:
                outcome = self.scheduler.result(workers.submit(run_interval, interval))
            else:
                outcome = run_interval(interval, self._evaluate, self._report, breeder)
            if outcome.segment:
                log.commit(first, first + len(outcome.statistics), outcome.segment)
            if whole_interval_remote:
                for statistics in outcome.statistics:
                    self._report(statistics)
            if outcome.error:
                raise outcome.error
            if breeder.samples and log.is_bloated() and interval.end is None:
                log.finish()
            self.task_seconds = outcome.task_seconds
            seconds = self.condition.sections.log.commit_seconds

    def _join_on_a_worker(self, segments: dict[str, bytes]) -> bytes | None:
        return self.scheduler.result(self.scheduler.workers.submit(serialise_joined, segments))

    def _share(self, generations: float = 1.0) -> int:
        """How many workers the work of so many generations should be spread over."""
        useful = generations * self.task_seconds / self.scheduler.workers.least_seconds
        return max(1, int(min(self.scheduler.share(), useful)))

    def _evaluate(self, genomes: Batch, seeds: Seeds) -> Scores:
        training = self.search["population"] * self.search["lifetimes"]
        work = len(seeds) / training
        workers, share = self.scheduler.workers, self._share(work)
        # Several parts for each worker even out their loads, if the extra calls hardly count.
        ample = work * self.task_seconds > _AMPLE_WORK * share * workers.least_seconds
        parts = 4 * share if ample and share > 1 else share
        task, descriptors = self.condition.task, self.condition.needs_descriptors
        scores = evaluate(
            task, genomes, seeds, workers, parts, self.scheduler.result, descriptors=descriptors
        )
        self.task_seconds = scores.seconds / len(seeds) * training
        return scores

    def _report(self, statistics: dict[str, Any]) -> bool:
        generation, best = statistics["generation"], statistics["best"]
        for key, column in self.history.items():
            column.append(statistics.get(key, math.nan))
        if math.isfinite(self.history["validation"][-1]):
            self.validation = self.history["validation"][-1]
            table = {key: np.array(column) for key, column in self.history.items()}
            if warning := luck_warning(table, self.search["lifetimes"]):
                self.tracker.warn_once(self.slot.condition, f"in {self.slot.name}, {warning}")
        last = is_complete(self.search, generation + 1, statistics.get("validation", best))
        details = {"best": best, "mean": statistics["mean"], "validation": self.validation}
        self.tracker.advance(self.slot.name, last=last, generation=generation, **details)
        return not self.scheduler.stop.is_set()
