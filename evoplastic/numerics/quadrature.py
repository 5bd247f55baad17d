"""Gauss rules for sums, in plain arithmetic, because LAPACK's last bits differ between machines.

A Gauss rule replaces a sum of f(x) over many points with a weighted sum over a few nodes. The
nodes are the roots of a polynomial from the family p[0], p[1], ... that is orthogonal over the
points. That family follows the recurrence

    p[k+1](x) = (x − centre[k]) p[k](x) − norm_ratio[k] p[k−1](x),  with p[0] = 1 and p[−1] = 0.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

_BISECTIONS = 53  # One for each bit of a float64's precision.


class _RecurrenceTerm(NamedTuple):
    centre: float
    norm_ratio: float
    """The sum of p[k]² over the points, divided by that of p[k−1]². For k = 0, the sum itself."""


def gauss_rule(points: Sequence[float], size: int) -> list[tuple[float, float]]:
    """Return `size` pairs of a node and its weight, which approximate a sum over distinct points.

    The weighted sum over the nodes is exact for polynomials of a degree below 2 × `size`.
    """
    recurrence = _recurrence(points, size)

    rule = []
    for rank in range(size):
        node = _find_root(recurrence, rank, min(points), max(points))
        rule.append((node, _weight(recurrence, node)))
    return rule


def _recurrence(points: Sequence[float], size: int) -> list[_RecurrenceTerm]:
    """Return the terms that lead up to p[size], by Stieltjes' procedure."""
    recurrence: list[_RecurrenceTerm] = []
    previous_norm = 1.0

    for _ in range(size):
        squares = []
        moments = []
        for point in points:
            value = _polynomial_values(recurrence, point)[-1]
            squares.append(value * value)
            moments.append(point * value * value)

        norm = math.fsum(squares)
        centre = math.fsum(moments) / norm
        recurrence.append(_RecurrenceTerm(centre, norm / previous_norm))
        previous_norm = norm

    return recurrence


def _polynomial_values(recurrence: Sequence[_RecurrenceTerm], x: float) -> list[float]:
    """Return p[0](x), p[1](x), and so on, as far as the recurrence goes."""
    values = [0.0, 1.0]
    for centre, norm_ratio in recurrence:
        values.append((x - centre) * values[-1] - norm_ratio * values[-2])
    return values[1:]


def _find_root(recurrence: Sequence[_RecurrenceTerm], rank: int, low: float, high: float) -> float:
    """Return a root of the last polynomial, by bisection. The smallest has the rank 0."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        roots_below = len(recurrence) - _count_roots_above(recurrence, middle)

        if roots_below <= rank:
            low = middle
        else:
            high = middle
    return middle


def _count_roots_above(recurrence: Sequence[_RecurrenceTerm], x: float) -> int:
    # The polynomials form a Sturm sequence, whose sign changes once for each root above x.
    sign_changes = 0
    for value, next_value in itertools.pairwise(_polynomial_values(recurrence, x)):
        if (value < 0) != (next_value < 0):
            sign_changes += 1
    return sign_changes


def _weight(recurrence: Sequence[_RecurrenceTerm], node: float) -> float:
    """Return a node's Christoffel number, 1 / Σ (p[k](node)² / norm[k]) over all k below `size`."""
    values = _polynomial_values(recurrence, node)

    norm = 1.0
    total = 0.0
    for term, value in zip(recurrence, values[:-1], strict=True):
        norm *= term.norm_ratio
        total += value * value / norm
    return 1 / total
