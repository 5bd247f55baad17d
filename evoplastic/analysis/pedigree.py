"""Descent by first parent. An individual's id is its position in `parents`."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.analysis.grouping import means
from evoplastic.common.tables import Array, Table, stacked

JUMP_SHARE = 0.03
"""The share of a line's whole rise by which a score must beat all earlier ones to be a jump."""


def ancestors(parents: Array, individuals: ArrayLike) -> Iterator[Array]:
    """Some individuals of one generation, then their ancestors in each earlier one."""
    living = np.unique(individuals)
    while len(living):
        yield living
        living = np.unique(parents[living])
        living = living[living >= 0]


def line_of_descent(parents: Array, individual: int) -> Array:
    """An individual's ancestors from its founder on, and then itself."""
    return np.concatenate(list(ancestors(parents, [individual])))[::-1]


def common_ancestor(parents: Array, first: int, second: int) -> int | None:
    """The last individual in both lines of descent, which may be one of the two."""
    shared = np.intersect1d(line_of_descent(parents, first), line_of_descent(parents, second))
    return int(shared[-1]) if len(shared) else None


def ancestor_of_all(parents: Array, generation: Array) -> int | None:
    """The last ancestor of a whole generation, if it has one."""
    for ids in ancestors(parents, generation):
        if len(ids) == 1:
            return int(ids[0])
        if (parents[ids] < 0).any():
            break
    return None


def jumps(scores: Array) -> Array:
    """The positions in a line of descent at which the score jumps."""
    record = np.maximum.accumulate(scores)
    gains = np.diff(record)
    return np.flatnonzero((gains > 0) & (gains >= JUMP_SHARE * (record[-1] - record[0]))) + 1


def family_tree(parents: Array, generation: Array, *others: int) -> Table:
    """A generation and all its ancestors by `id`, each at a `height` at which no branches cross.

    The lines of some `others`, from any generation, are added.
    """
    ids = np.unique(np.concatenate([*ancestors(parents, [*generation, *others])]))
    levels = np.split(ids, np.flatnonzero(np.diff(ids // len(generation))) + 1)
    height = np.zeros(len(parents))
    for level in levels:  # Siblings go side by side, in the order of their parents.
        order = np.argsort(
            np.where(parents[level] < 0, np.inf, height[parents[level]]), kind="stable"
        )
        height[level[order]] = np.arange(len(level))
    for level in levels[:0:-1]:
        born = level[parents[level] >= 0]
        elders, middles = means(parents[born], height[born])
        height[elders] = middles
    return stacked({"id": level, "height": height[level]} for level in levels)
