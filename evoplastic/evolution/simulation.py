"""Learners on a task with no evolution: one recorded lifetime for each run of each condition."""

import functools
import statistics
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.common.errors import UserError, caused, failure_text
from evoplastic.common.files import write_file
from evoplastic.common.machine import usable_memory
from evoplastic.common.tables import Array, Table, Tables, beside, row_count, stacked
from evoplastic.common.text import distinct
from evoplastic.evolution.loop import package_versions
from evoplastic.evolution.progress import Callback, Tracker
from evoplastic.execution.jobs import Scheduler, TaskFailure
from evoplastic.execution.workers import WorkerLost, Workers
from evoplastic.experiment.condition import Condition
from evoplastic.experiment.definition import Experiment
from evoplastic.numerics.seeds import Seeds
from evoplastic.results.identity import check_belongs
from evoplastic.results.slots import Slot, slots
from evoplastic.settings.overrides import overridden
from evoplastic.store.folder import Folder
from evoplastic.store.results import read_result, read_result_header, result_bytes, serialise_result
from evoplastic.tasks.task import Lifetime

SIMULATION = "simulation"
LIFETIMES_FOLDER = "lifetimes"

_COPIES_IN_JOINING, _SAMPLES = 4, 8


def as_simulation(experiment: Experiment) -> Experiment:
    """The experiment without its search. Learners keep their settings unless genomes are given."""
    conditions = {}
    for name, condition in experiment.conditions.items():
        table = condition.table()
        table.pop("search", None)
        if not condition.sections.start_from:
            if not isinstance(condition.task.encoding, ParameterEncoding):
                raise UserError(
                    f"start_from: the controller {condition.task.controller.name!r} needs a "
                    'genome to be simulated, as in start_from = ["champion.json"].'
                )
            table = overridden(table, {"genome.parameters": {}})
        conditions[name] = Condition.resolve(table)
    return Experiment(conditions)


def simulate(
    experiment: Experiment, folder: Path, workers: Workers, callbacks: Sequence[Callback] = ()
) -> Tables:
    """Run what is missing, and join all lifetimes' tables, in the order of the conditions.

    Each table gains the columns `experiment` (the condition's name) and `repetition`.
    """
    manifest = Folder(folder).manifest()
    planned = slots(folder / LIFETIMES_FOLDER, manifest)
    for slot in planned:
        if slot.path.exists():
            settings = manifest["conditions"][slot.condition]
            check_belongs(slot.path, read_result_header(slot.path), slot, settings)
    jobs = {
        slot.path: (_live, workers.share(experiment.conditions[slot.condition]), slot)
        for slot in planned
    }
    store_missing(folder, jobs, workers, callbacks)
    parts: dict[str, list[Table]] = {}
    for slot in planned:
        for name, table in read_result(slot.path).items():
            label = slot.condition or experiment.name
            parts.setdefault(name, []).append(labelled(table, label, slot.run))
    return {name: stacked(tables) for name, tables in parts.items()}


def lifetime_tables(lifetime: Lifetime) -> Tables:
    """A lifetime's own tables, led by the one that holds its fitness."""
    tables = [{"fitness": np.array([lifetime.fitness])}, *lifetime.tables.values()]
    return dict(zip(distinct(["lifetimes", *lifetime.tables]), tables, strict=True))


def labelled(table: Table, experiment: str, repetition: int) -> Table:
    """One lifetime's table, led by the columns that tell it from the others."""
    rows = row_count(table)
    labels = {"experiment": np.full(rows, experiment), "repetition": np.full(rows, repetition)}
    return beside(labels, table)


def store_missing(
    folder: Path,
    jobs: Mapping[Path, tuple[Any, ...]],
    workers: Workers,
    callbacks: Sequence[Callback],
) -> None:
    """Have the workers make each file that does not exist yet, from a function and arguments."""
    counts = {path.stem: (int(path.exists()), 1) for path in jobs}
    tracker, scheduler = Tracker(folder, counts, callbacks, workers), Scheduler(workers)
    memory, sizes = usable_memory(), list[int]()

    def make(path: Path) -> None:
        try:
            content = scheduler.call(_attempt, *jobs[path])
        except WorkerLost as loss:
            raise TaskFailure(f"it {loss}.") from None
        if scheduler.may_write():
            write_file(path, content)
            tracker.advance(path.stem)
            if len(sizes) < _SAMPLES:
                sizes.append(result_bytes(path))
                _check_room(statistics.median_low(sizes), len(jobs), memory)

    scheduler.run({path.stem: functools.partial(make, path) for path in jobs if not path.exists()})


def _check_room(each: float, count: int, memory: float) -> None:
    """What a lifetime records is known only once one has been lived."""
    if (needed := _COPIES_IN_JOINING * each * count) > memory:
        raise UserError(
            f"runs: to join the tables of {count} lifetimes takes about {needed / 2**30:.1f} GiB, "
            f"and there are {memory / 2**30:.1f}. Simulate fewer at a time, or record less."
        )


def _attempt(job: Callable[..., bytes], *arguments: Any) -> bytes:
    try:
        return job(*arguments)
    except Exception as error:
        reason = failure_text(error)
        raise caused(TaskFailure(f"{reason}."), reason) from None


def _live(condition: Condition, slot: Slot) -> bytes:
    founders = condition.founders()
    genome: Array = np.empty(0) if founders is None else founders[slot.run % len(founders)]
    seeds = Seeds.derive(1, condition.sections.seed, slot.run, "simulate", slot.condition)
    lifetime = condition.task.record(genome, seeds)
    header = {
        "experiment": condition.table(),
        "versions": package_versions(),
        "condition": slot.condition,
        "run": slot.run,
    }
    return serialise_result(header, lifetime_tables(lifetime), lifetime.traces)
