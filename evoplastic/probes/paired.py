"""Score rules that may diverge in the same lifetimes, and compare them lifetime by lifetime."""

import math

import numpy as np

from evoplastic.analysis.grouping import standard_deviation
from evoplastic.common.tables import Array
from evoplastic.execution.evaluation import evaluate
from evoplastic.execution.workers import Workers
from evoplastic.experiment.condition import Condition
from evoplastic.numerics.seeds import Seeds


def lifetime_scores(condition: Condition, genes: Array, seeds: Seeds, workers: Workers) -> Array:
    """Return one genome's score in each lifetime, with NaN where one has failed."""
    # A single worker thread would be no faster than this thread.
    is_one_thread = not workers.remote and workers.count == 1
    pool = None if is_one_thread else workers
    result = evaluate(condition.task, genes[np.newaxis], seeds, pool, workers.count)

    scores = np.array(result.fitness, np.float64)
    scores[list(result.failures)] = np.nan
    return scores


def failures_as_worst(scores: Array) -> Array:
    """Give each failed lifetime in [genome, lifetime] the worst score that any genome has had.

    A genome's own worst would flatter one that survives only its luckiest lifetimes. One that has
    failed in all stays NaN.
    """
    failed = np.isnan(scores)
    if failed.all():
        return scores

    has_a_score = ~failed.all(axis=1, keepdims=True)
    return np.where(failed & has_a_score, scores[~failed].min(), scores)


def mean_and_error(values: Array) -> tuple[float | None, float | None]:
    """Return a mean and its standard error, each None if it is not known."""
    if np.isnan(values).any():
        return None, None

    mean = math.fsum(values) / len(values)
    if len(values) < 2:
        return mean, None
    return mean, standard_deviation(values, 1) / math.sqrt(len(values))
