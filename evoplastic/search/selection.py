"""The papers' selection operators, in DEAP's form.

They draw only `random.random()`, whose sequence Python keeps the same in every version.
"""

import bisect
import itertools
import random
from collections.abc import Sequence
from typing import Protocol, TypeVar

from deap import base


class HasFitness(Protocol):
    """Any DEAP individual."""

    fitness: base.Fitness


AnyIndividual = TypeVar("AnyIndividual", bound=HasFitness)


def select_segments(
    individuals: Sequence[AnyIndividual], k: int, size: int = 5
) -> list[AnyIndividual]:
    """Segment selection: the best of every `size` neighbours takes all their positions.

    The population is a ring, and the first cut falls at a random offset. A good genome therefore
    spreads only slowly along the ring. If `k` is not the population's size, evenly spaced positions
    of the new ring are taken.
    """
    count = len(individuals)
    offset = int(random.random() * min(size, count))
    ring = [*individuals[offset:], *individuals[:offset]]

    chosen: list[AnyIndividual] = []
    for start in range(0, count, size):
        neighbours = ring[start : start + size]
        winner = max(neighbours, key=objective)
        chosen += [winner] * len(neighbours)

    # Turn the ring back, so that each winner stays where it was.
    chosen = chosen[count - offset :] + chosen[: count - offset]
    if k == count:
        return chosen
    return [chosen[place * count // k] for place in range(k)]


def select_roulette(
    individuals: Sequence[AnyIndividual], k: int, shifted: bool = False
) -> list[AnyIndividual]:
    """Draw with replacement in proportion to fitness or, if `shifted`, to its lead on the worst.

    Negative fitness has no share, unless nobody's is positive: then the lead counts anyway.
    """
    scores = [objective(individual) for individual in individuals]
    baseline = 0.0
    if shifted or max(scores) <= 0:
        baseline = min(scores)

    shares = [max(score - baseline, 0.0) for score in scores]
    if not any(shares):  # All are equally fit.
        shares = [1.0] * len(scores)
    edges = list(itertools.accumulate(shares))

    # A draw that rounds up to the last edge must not fall off the wheel.
    last = len(edges) - 1
    chosen = []
    for _ in range(k):
        draw = random.random() * edges[-1]
        chosen.append(individuals[bisect.bisect_right(edges, draw, hi=last)])
    return chosen


def objective(individual: HasFitness) -> float:
    """An individual's first objective, weighted so that higher is better."""
    score: float = individual.fitness.wvalues[0]
    return score
