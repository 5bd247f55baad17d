"""Test that a task meets the requirements on which runs, logs and workers rely."""

import contextlib
import functools
import pickle
import random
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evoplastic.common.errors import EvoplasticError, failure_text
from evoplastic.common.tables import Array
from evoplastic.execution.evaluation import evaluate
from evoplastic.execution.processes import Processes
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.numerics.seeds import Seeds, derive_each
from evoplastic.tasks.task import Task, TaskSettings

_GENOME_COUNT = 20

_GIVES_FINITE_SCORES = "gives one finite score for each lifetime"
_LEAVES_GENERATORS_ALONE = "leaves the global random generators alone"
_HOW_TO_BE_REPEATABLE = (
    "Draw every random number from the generator that the task is given, "
    "and keep no state from one lifetime to the next."
)


@dataclass(frozen=True)
class Check:
    """One requirement on a task, and whether the task meets it."""

    name: str
    passed: bool
    problem: str = ""
    """What went wrong, if it did not pass."""


def run_checks(task: Task[TaskSettings]) -> list[Check]:
    """Try a task on random genomes. If it cannot score them, the other tests are left out."""
    # This refuses, among others, a task whose lifetimes would never end.
    task.check_before_evolving()

    # A task that wraps somebody else's code has advice of its own.
    advice = getattr(task, "_how_to_be_repeatable", _HOW_TO_BE_REPEATABLE)

    genomes = task.encoding.create(derive_each(_GENOME_COUNT, "check"))
    seeds = Seeds.derive(_GENOME_COUNT, "check")

    with seeded_globals(0):
        states_before = _global_random_states()
        scores = evaluate(task, genomes, seeds)
        uses_global_generators = _global_random_states() != states_before

        if scores.failures:
            row = min(scores.failures)
            problem = f"For genome {row}, {scores.failures[row]}."
            return [Check(_GIVES_FINITE_SCORES, False, problem)]

        checks = [Check(_GIVES_FINITE_SCORES, True)]
        for name, method in _scoring_methods(task).items():
            score_again = functools.partial(method, task, genomes, seeds)
            problem = _find_difference(scores.fitness, score_again, advice)
            checks.append(Check(name, not problem, problem))

    if uses_global_generators:
        problem = f"It draws from `random` or `numpy.random`. {advice}"
        checks.append(Check(_LEAVES_GENERATORS_ALONE, False, problem))
    else:
        checks.append(Check(_LEAVES_GENERATORS_ALONE, True))

    return checks


def _scoring_methods(
    task: Task[TaskSettings],
) -> dict[str, Callable[[Task[TaskSettings], Array, Seeds], Array]]:
    """The ways to score the same lifetimes that must all agree, by the requirement each tests."""
    methods: dict[str, Callable[[Task[TaskSettings], Array, Seeds], Array]] = {
        "gives the same scores again": _score_as_a_batch,
        "scores a lifetime alone as it does in a batch": _score_one_by_one,
        "records the score that it evaluates": _score_by_recording,
        "gives the same scores in another process": _score_in_another_process,
    }

    task_type = type(task)
    has_descriptors = (
        task_type.evaluate_descriptors != Task.evaluate_descriptors
        or task_type.evaluate_feats != Task.evaluate_feats
    )
    if has_descriptors:
        methods["gives the same scores with its behaviour descriptors"] = _score_with_descriptors

    return methods


def _score_as_a_batch(task: Task[TaskSettings], genomes: Array, seeds: Seeds) -> Array:
    return evaluate(task, genomes, seeds).fitness


def _score_one_by_one(task: Task[TaskSettings], genomes: Array, seeds: Seeds) -> Array:
    fitness = np.empty(len(genomes))

    # Going backwards exposes a task that keeps state from one lifetime to the next.
    for row in reversed(range(len(genomes))):
        alone = slice(row, row + 1)
        fitness[alone] = evaluate(task, genomes[alone], seeds[alone]).fitness
    return fitness


def _score_by_recording(task: Task[TaskSettings], genomes: Array, seeds: Seeds) -> Array:
    fitness = []
    for row, genome in enumerate(genomes):
        lifetime = task.record(genome, seeds[row : row + 1])
        fitness.append(lifetime.fitness)
    return np.array(fitness)


def _score_in_another_process(task: Task[TaskSettings], genomes: Array, seeds: Seeds) -> Array:
    with contextlib.closing(Processes(1)) as workers:
        return evaluate(task, genomes, seeds, workers).fitness


def _score_with_descriptors(task: Task[TaskSettings], genomes: Array, seeds: Seeds) -> Array:
    return evaluate(task, genomes, seeds, descriptors=True).fitness


def _find_difference(expected: Array, score_again: Callable[[], Array], advice: str) -> str:
    """Describe the first score that differs, or the error that was raised. Empty if all agree."""
    try:
        actual = score_again()
        differing_rows = np.flatnonzero(actual != expected)
        if len(differing_rows) == 0:
            return ""

        row = differing_rows[0]
        return f"Genome {row} scored {expected[row]}, and then {actual[row]}. {advice}"
    except EvoplasticError as error:
        return str(error)
    except Exception as error:
        return failure_text(error)


def _global_random_states() -> bytes:
    """The states of Python's and NumPy's global generators, in a form that can be compared."""
    return pickle.dumps((random.getstate(), np.random.get_state()))
