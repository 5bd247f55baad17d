"""Follow lines of descent through a run, by each individual's first parent.

An individual's id is its position in the run: generation × population size + row. `parents[id]` is
the id of its first parent, or negative for a *founder*, which has none.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.analysis.grouping import means_by_key
from evoplastic.common.tables import Array, Table, stack_tables

JUMP_SHARE = 0.03
"""The share of a line's whole rise by which a score must beat all earlier ones to be a jump."""


def ancestors(parents: Array, individuals: ArrayLike) -> Iterator[Array]:
    """Yield the ids of some individuals, then those of their parents, and so on to the founders."""
    ids = np.unique(individuals)
    while len(ids) > 0:
        yield ids

        parent_ids = np.unique(parents[ids])
        ids = parent_ids[parent_ids >= 0]


def line_of_descent(parents: Array, individual: int) -> Array:
    """Return the ids from an individual's founder down to the individual itself."""
    newest_first = np.concatenate(list(ancestors(parents, [individual])))
    return newest_first[::-1]


def common_ancestor(parents: Array, first: int, second: int) -> int | None:
    """Return the most recent individual in both lines of descent. It may be one of the two."""
    first_line = line_of_descent(parents, first)
    second_line = line_of_descent(parents, second)

    shared = np.intersect1d(first_line, second_line)
    if len(shared) == 0:
        return None
    return int(shared[-1])


def ancestor_of_all(parents: Array, generation: Array) -> int | None:
    """Return the most recent common ancestor of a whole generation, if it has one."""
    ids = np.unique(generation)
    while len(ids) > 1:
        # A parent may be from any earlier generation, so the lines do not keep step. Only the
        # oldest individual could be an ancestor of the others: it waits, and they go back.
        parent_ids = parents[ids[1:]]

        # One line ends in a founder before the lines have met.
        if (parent_ids < 0).any():
            return None
        ids = np.union1d(ids[:1], parent_ids)

    return int(ids[0])


def jumps(scores: Array) -> Array:
    """Return the positions in a line of descent at which the score sets a clear new record."""
    best_so_far = np.maximum.accumulate(scores)
    whole_rise = best_so_far[-1] - best_so_far[0]

    gains = np.diff(best_so_far)
    is_jump = (gains > 0) & (gains >= JUMP_SHARE * whole_rise)
    return np.flatnonzero(is_jump) + 1  # `gains[i]` is the step to position i + 1.


def family_tree(parents: Array, generation: Array, *others: int) -> Table:
    """Lay out a generation and all of its ancestors for drawing.

    Args:
        parents: Each individual's first parent.
        generation: The ids of one whole generation.
        *others: Further individuals, of any generation, whose lines are added.

    Returns:
        The columns `id` and `height`. At these heights no two branches cross, unless one of them
        skips generations.
    """
    tips = [*generation, *others]
    ids = np.unique(np.concatenate(list(ancestors(parents, tips))))

    # A level is the tree's members of one generation. The oldest comes first.
    generation_numbers = ids // len(generation)
    level_starts = np.flatnonzero(np.diff(generation_numbers)) + 1
    levels = np.split(ids, level_starts)

    # Going forward in time, put siblings side by side in their parents' order, and founders last.
    height = np.zeros(len(parents))
    for level in levels:
        is_founder = parents[level] < 0
        parent_heights = np.where(is_founder, np.inf, height[parents[level]])
        order = np.argsort(parent_heights, kind="stable")
        height[level[order]] = np.arange(len(level))

    # Going back in time, move each parent to the middle of its children.
    for level in reversed(levels[1:]):
        children = level[parents[level] >= 0]
        parent_ids, middles = means_by_key(parents[children], height[children])
        height[parent_ids] = middles

    return stack_tables({"id": level, "height": height[level]} for level in levels)
