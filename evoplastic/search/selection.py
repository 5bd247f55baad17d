"""The papers' selection operators, in DEAP's form.

They draw only `random.random()`, whose sequence Python keeps the same in every version.
"""

import bisect
import itertools
import random
from collections.abc import Sequence
from typing import Any


def select_segments(individuals: Sequence[Any], k: int, size: int = 5) -> list[Any]:
    """Cut the population, as a ring, at a random offset; each segment's best fills its places."""
    count = len(individuals)
    if k != count:
        raise ValueError(f"Segment selection keeps the population's size: k must be {count}.")
    offset = int(random.random() * min(size, count))
    ring = [*individuals[offset:], *individuals[:offset]]
    chosen: list[Any] = []
    for start in range(0, count, size):
        segment = ring[start : start + size]
        chosen += [max(segment, key=_objective)] * len(segment)
    return chosen[count - offset :] + chosen[: count - offset]


def select_roulette(individuals: Sequence[Any], k: int, shifted: bool = False) -> list[Any]:
    """Draw with replacement in proportion to fitness or, if `shifted`, to its lead on the worst.

    Negative fitness has no share, unless nobody's is positive: then the lead counts anyway.
    """
    values = [_objective(individual) for individual in individuals]
    floor = min(values) if shifted or max(values) <= 0 else 0.0
    edges = list(itertools.accumulate(max(value - floor, 0.0) for value in values))
    if edges[-1] == 0:
        edges = [place + 1.0 for place in range(len(values))]
    last = len(edges) - 1
    draws = (random.random() * edges[-1] for _ in range(k))
    return [individuals[bisect.bisect_right(edges, draw, hi=last)] for draw in draws]


def _objective(individual: Any) -> float:
    value: float = individual.fitness.wvalues[0]
    return value
