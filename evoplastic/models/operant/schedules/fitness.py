"""Schedules as a fitness function."""

import math
from collections.abc import Sequence

import numpy as np

from evoplastic.common.tables import Table, from_rows, stacked
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS, fit
from evoplastic.models.operant.organisms.organism import USUAL_FDF_MEAN
from evoplastic.models.operant.schedules.settings import Arrangement, Goal
from evoplastic.models.operant.schedules.tallies import Tallies, block_totals, schedule_totals

WORST_ERROR = 100.0
"""The relative error of a statistic that cannot be measured, and the most that any can have."""


def earnings(arrangements: Sequence[Arrangement], tallies: Sequence[Tallies]) -> float:
    """Reinforcers in 500 ticks, each weighted by its magnitude."""
    earned = math.fsum(
        int(tally.reinforcers[:, number].sum()) * USUAL_FDF_MEAN / reinforcer.fdf_mean
        for arrangement, tally in zip(arrangements, tallies, strict=True)
        for number, reinforcer in enumerate(arrangement.reinforcers, 1)
    )
    return RATE_TICKS * earned / sum(int(tally.responses.sum()) for tally in tallies)


def closeness(goal: Goal, arrangements: Sequence[Arrangement], tallies: Sequence[Tallies]) -> float:
    """Minus the root mean square of the statistics' relative errors."""
    blocks = list(map(block_totals, tallies))
    totals = stacked(from_rows([row]) for row in map(schedule_totals, arrangements, tallies))
    errors = []
    for name, wanted in goal.table().items():
        error = abs(_statistic(name, totals, blocks) / wanted - 1)
        errors.append(error if error < WORST_ERROR else WORST_ERROR)
    return -math.sqrt(math.fsum(error * error for error in errors) / len(errors))


def _statistic(name: str, totals: Table, blocks: Sequence[Table]) -> float:
    if name == "responses":
        return float(RATE_TICKS * (totals["B1"] + totals["B2"]).sum() / totals["ticks"].sum())
    if name == "preference":
        counts = np.hstack([(table["B1"], table["B2"]) for table in blocks])
        counts = counts[:, counts.any(axis=0)]
        shares = (counts.max(axis=0) / counts.sum(axis=0)).tolist()
        return math.fsum(shares) / len(shares) if shares else math.nan
    return fit(totals, "quadric" if name == "G" else "concatenated").coefficient(name)
