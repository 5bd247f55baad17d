"""The two fitness functions by which an organism's settings or a network can be evolved.

Both take each schedule's arrangement and its tallies, in the same order.
"""

import math
from collections.abc import Sequence

import numpy as np

from evoplastic.common.tables import Table, from_rows, stack_tables
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS, fit_model
from evoplastic.models.operant.organisms.organism import DEFAULT_FDF_MEAN
from evoplastic.models.operant.schedules.settings import Arrangement, Goal
from evoplastic.models.operant.schedules.tables import block_totals, schedule_totals
from evoplastic.models.operant.schedules.tallies import Tallies

WORST_ERROR = 100.0
"""The relative error of a statistic that cannot be measured, and the most that any can have."""


def fitness_of(
    goal: Goal | None, arrangements: Sequence[Arrangement], tallies: Sequence[Tallies]
) -> float:
    """Closeness to the goal if there is one, and otherwise the reinforcement earned."""
    if goal is None:
        return reinforcement_earned(arrangements, tallies)
    return closeness_to_goal(goal, arrangements, tallies)


def reinforcement_earned(arrangements: Sequence[Arrangement], tallies: Sequence[Tallies]) -> float:
    """Reinforcers in 500 ticks, each weighted by its magnitude."""
    earnings = []
    ticks = 0
    for arrangement, counts in zip(arrangements, tallies, strict=True):
        ticks += counts.ticks()
        for alternative, reinforcer in enumerate(arrangement.reinforcers, 1):
            obtained = int(counts.reinforcers[:, alternative].sum())
            earnings.append(obtained * DEFAULT_FDF_MEAN / reinforcer.fdf_mean)

    return RATE_TICKS * math.fsum(earnings) / ticks


def closeness_to_goal(
    goal: Goal, arrangements: Sequence[Arrangement], tallies: Sequence[Tallies]
) -> float:
    """Minus the root mean square of the relative errors of the statistics that `goal` names."""
    # Rows are stacked, because schedules with more alternatives have more columns.
    totals = stack_tables(
        from_rows([schedule_totals(arrangement, counts)])
        for arrangement, counts in zip(arrangements, tallies, strict=True)
    )

    squared_errors = []
    for name, wanted in goal.table().items():
        error = abs(_statistic(name, totals, tallies) / wanted - 1)
        if math.isnan(error) or error > WORST_ERROR:
            error = WORST_ERROR
        squared_errors.append(error * error)

    return -math.sqrt(math.fsum(squared_errors) / len(squared_errors))


def _statistic(name: str, totals: Table, tallies: Sequence[Tallies]) -> float:
    """Measure one field of `Goal`. It is NaN if the data do not determine it."""
    if name == "responses":
        responses = (totals["B1"] + totals["B2"]).sum()
        return float(RATE_TICKS * responses / totals["ticks"].sum())
    if name == "preference":
        return _mean_preference(tallies)
    if name == "G":
        return fit_model(totals, "quadric").coefficient(name)
    return fit_model(totals, "concatenated").coefficient(name)


def _mean_preference(tallies: Sequence[Tallies]) -> float:
    """The preferred alternative's share of responses, averaged over the blocks that have any."""
    shares = []
    for counts in tallies:
        blocks = block_totals(counts)
        responses = blocks["B1"] + blocks["B2"]
        preferred = np.maximum(blocks["B1"], blocks["B2"])
        has_responses = responses > 0
        shares.extend((preferred[has_responses] / responses[has_responses]).tolist())

    if not shares:
        return math.nan
    return math.fsum(shares) / len(shares)
