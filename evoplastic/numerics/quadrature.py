"""Gauss rules for sums, in plain arithmetic, because LAPACK's last bits differ between machines."""

import math
from collections.abc import Sequence


def gauss_rule(points: Sequence[float], size: int) -> list[tuple[float, float]]:
    """`size` pairs of node and weight that stand for a sum over distinct `points`.

    The weighted sum over the nodes is exact for polynomials of a degree below 2 × `size`.
    """
    recurrence = _recurrence(points, size)
    rule = []
    for rank in range(size):
        low, high = min(points), max(points)
        for _ in range(53):
            node = (low + high) / 2
            values = _polynomials(recurrence, node)
            # Orthogonal polynomials change sign once for each root above the node.
            above = sum((values[k] < 0) != (values[k + 1] < 0) for k in range(size))
            low, high = (node, high) if above >= size - rank else (low, node)
        norm, christoffel = 1.0, 0.0
        for (_, ratio), value in zip(recurrence, values, strict=False):
            norm *= ratio
            christoffel += value * value / norm
        rule.append((node, 1 / christoffel))
    return rule


def _recurrence(points: Sequence[float], size: int) -> list[tuple[float, float]]:
    """Stieltjes' procedure: the terms (a, b) of p[k+1] = (x − a) p[k] − b p[k−1]."""
    recurrence: list[tuple[float, float]] = []
    previous_norm = 1.0
    for _ in range(size):
        values = [_polynomials(recurrence, point)[-1] for point in points]
        norm = math.fsum(value * value for value in values)
        moment = math.fsum(x * value * value for x, value in zip(points, values, strict=True))
        recurrence.append((moment / norm, norm / previous_norm))
        previous_norm = norm
    return recurrence


def _polynomials(recurrence: Sequence[tuple[float, float]], x: float) -> list[float]:
    values = [0.0, 1.0]
    for centre, ratio in recurrence:
        values.append((x - centre) * values[-1] - ratio * values[-2])
    return values[1:]
