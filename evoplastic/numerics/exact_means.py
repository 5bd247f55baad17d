"""Means with the same bits on every machine. NumPy adds in an order that differs by processor."""

import math

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline, kernel


def row_means(values: Array) -> Array:
    """Return `math.fsum(row) / len(row)` for each row of a float64 matrix."""
    rows, columns = values.shape
    if columns == 1:
        return values[:, 0].copy()

    sums = np.empty(rows)
    if not _sum_rows(np.ascontiguousarray(values), sums):
        sums = np.array([math.fsum(row) for row in values.tolist()])
    return np.asarray(sums / columns)


@kernel
def _sum_rows(values: Array, sums: Array) -> bool:
    """Write each row's exact sum, rounded once. Return False if two floats cannot hold one.

    That takes numbers of vastly different sizes, or one that is not finite.
    """
    for row in range(len(values)):
        total = 0.0
        lost = 0.0  # All that rounding has taken from the total.

        for column in range(values.shape[1]):
            total, error = _two_sum(total, values[row, column])
            lost, error = _two_sum(lost, error)
            if error != 0:
                return False

        sums[row] = total + lost
    return True


@inline
def _two_sum(first: float, second: float) -> tuple[float, float]:
    """Return a rounded sum, and exactly what the rounding took from it (Knuth's TwoSum)."""
    total = first + second
    second_share = total - first
    first_share = total - second_share
    return total, (first - first_share) + (second - second_share)
