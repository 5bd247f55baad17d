"""Score rules that may diverge in the same lifetimes, and compare them lifetime by lifetime."""

import math

import numpy as np

from evoplastic.analysis.grouping import standard_deviation
from evoplastic.common.tables import Array
from evoplastic.evolution.scoring import worst_for_failures
from evoplastic.execution.evaluation import evaluate
from evoplastic.execution.workers import Workers
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds


def scores_and_failures(
    condition: Condition, genes: Array, seeds: Seeds, workers: Workers
) -> tuple[Array, int]:
    """Return one genome's score in each lifetime, and the number of those that failed.

    As in a front's test scores, a failed lifetime counts as the worst of the others. If all have
    failed, all are NaN.
    """
    # A single worker thread would be no faster than this thread.
    is_one_thread = not workers.remote and workers.count == 1
    pool = None if is_one_thread else workers
    result = evaluate(condition.task, genes[np.newaxis], seeds, pool, workers.count)

    scores = np.array(result.fitness, np.float64)
    scores[list(result.failures)] = np.nan
    return worst_for_failures(scores), len(result.failures)


def mean_and_error(values: Array) -> tuple[float | None, float | None]:
    """Return a mean and its standard error, each None if it is not known."""
    if np.isnan(values).any():
        return None, None

    mean = math.fsum(values) / len(values)
    if len(values) < 2:
        return mean, None
    return mean, standard_deviation(values, 1) / math.sqrt(len(values))
