"""Learners on a task with no evolution: one recorded lifetime for each run of each condition."""

import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from evoplastic.agents.parameters import ParameterEncoding
from evoplastic.common.errors import UserError, failure_text
from evoplastic.common.files import write_file
from evoplastic.common.overrides import overridden
from evoplastic.common.tables import Array, Table, Tables, row_count, stacked
from evoplastic.execution.jobs import Scheduler, TaskFailure
from evoplastic.execution.workers import Workers
from evoplastic.experiment.condition import Condition
from evoplastic.experiment.definition import Experiment
from evoplastic.experiment.evolution import package_versions
from evoplastic.experiment.layout import Slot, slots
from evoplastic.experiment.progress import Callback, Tracker
from evoplastic.numerics.seeds import Seeds
from evoplastic.store.results import read_result, serialise_result
from evoplastic.tasks.task import Lifetime

SIMULATION = "simulation"
LIFETIMES_FOLDER = "lifetimes"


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
    planned = slots(folder / LIFETIMES_FOLDER, experiment.manifest(SIMULATION))
    jobs = {
        slot.path: functools.partial(_live, experiment.conditions[slot.condition], slot)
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
    return {"lifetimes": {"fitness": np.array([lifetime.fitness])}, **lifetime.tables}


def labelled(table: Table, experiment: str, repetition: int) -> Table:
    """One lifetime's table, led by the columns that tell it from the others."""
    rows = row_count(table)
    return {
        "experiment": np.full(rows, experiment),
        "repetition": np.full(rows, repetition),
    } | table


def store_missing(
    folder: Path,
    jobs: Mapping[Path, Callable[[], bytes]],
    workers: Workers,
    callbacks: Sequence[Callback],
) -> None:
    """Have the workers make each file that does not exist yet."""
    tracker = Tracker(folder, {path.stem: (int(path.exists()), 1) for path in jobs}, callbacks)

    scheduler = Scheduler(workers)

    def make(path: Path) -> None:
        write_file(path, scheduler.result(workers.submit(_attempt, jobs[path])))
        tracker.advance(path.stem)

    scheduler.run({path.stem: functools.partial(make, path) for path in jobs if not path.exists()})


def _attempt(job: Callable[[], bytes]) -> bytes:
    try:
        return job()
    except Exception as error:
        raise TaskFailure(f"{failure_text(error)}.") from None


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
