"""Test that a task keeps the promises on which runs, logs and workers rely."""

import contextlib
import pickle
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evoplastic.common.errors import EvoplasticError, failure_text
from evoplastic.common.tables import Array
from evoplastic.execution.evaluation import Scores, evaluate
from evoplastic.execution.processes import Processes
from evoplastic.numerics.global_random import seeded_globals
from evoplastic.numerics.seeds import Seeds, derive_each
from evoplastic.tasks.task import Task

_GENOMES = 20
_NOT_REPEATABLE = (
    "Draw every random number from the generator that the task is given, "
    "and keep no state from one lifetime to the next."
)


@dataclass(frozen=True)
class Check:
    """One property of a task, and whether it holds."""

    name: str
    passed: bool
    problem: str = ""


def check(task: Task[Any]) -> list[Check]:
    """Try the task on random genomes. If it cannot score them, the other checks are left out."""
    genomes = task.encoding.create(derive_each(_GENOMES, "check"))
    seeds = Seeds.derive(_GENOMES, "check")
    with seeded_globals(0):
        before = _global_states()
        first = evaluate(task, genomes, seeds)
        untouched = before == _global_states()
        checks = [_verdict("gives one finite score for each lifetime", lambda: _failure(first))]
        if first.failures:
            return checks

        def differs(again: Callable[[], Array]) -> str:
            other = again()
            for row in np.flatnonzero(other != first.fitness)[:1]:
                scores = f"{first.fitness[row]}, and then {other[row]}"
                return f"Genome {row} scored {scores}. {_NOT_REPEATABLE}"
            return ""

        def one_by_one() -> Array:
            rows = [slice(row, row + 1) for row in reversed(range(_GENOMES))]
            return np.concatenate([evaluate(task, genomes[r], seeds[r]).fitness for r in rows])[
                ::-1
            ]

        def recorded() -> Array:
            return np.array(
                [task.record(g, seeds[r : r + 1]).fitness for r, g in enumerate(genomes)]
            )

        def elsewhere() -> Array:
            with contextlib.closing(Processes(1)) as process:
                return evaluate(task, genomes, seeds, process).fitness

        repeats: dict[str, Callable[[], Array]] = {
            "gives the same scores again": lambda: evaluate(task, genomes, seeds).fitness,
            "scores a lifetime alone as it does in a batch": one_by_one,
            "records the score that it evaluates": recorded,
            "gives the same scores in another process": elsewhere,
        }
        kind = type(task)
        if (
            kind.evaluate_descriptors != Task.evaluate_descriptors
            or kind.evaluate_feats != Task.evaluate_feats
        ):
            with_descriptors = partial(evaluate, task, genomes, seeds, descriptors=True)
            repeats["gives the same scores with its behaviour descriptors"] = lambda: (
                with_descriptors().fitness
            )
        checks += [_verdict(name, partial(differs, again)) for name, again in repeats.items()]
    problem = "" if untouched else f"It draws from `random` or `numpy.random`. {_NOT_REPEATABLE}"
    return [*checks, Check("leaves the global random generators alone", untouched, problem)]


def _verdict(name: str, find_problem: Callable[[], str]) -> Check:
    try:
        problem = find_problem()
    except EvoplasticError as error:
        problem = str(error)
    except Exception as error:
        problem = failure_text(error)
    return Check(name, not problem, problem)


def _failure(scores: Scores) -> str:
    return next((f"For genome {row}, {reason}." for row, reason in scores.failures.items()), "")


def _global_states() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))
