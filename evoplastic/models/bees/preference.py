"""Preferences among flowers: measured from `visits` tables, and predicted by theory."""

from collections.abc import Callable

import numpy as np

from evoplastic.analysis.grouping import ratio
from evoplastic.common.tables import Array, Table

# The formula enumerates every sequence of this many rewards, which makes 2¹⁴ sequences.
_ENUMERATED_VISITS = 14


def share_by_group(groups: Array, hits: Array, counted: Array) -> Array:
    """Return each group's share of hits among its counted rows, or NaN if none of them counts.

    Args:
        groups: Each row's group, numbered from zero.
        hits: Whether each row is a hit.
        counted: Whether each row counts at all.
    """
    hit_counts = np.bincount(groups, hits & counted)
    row_counts = np.bincount(groups, counted)
    return ratio(hit_counts, row_counts)


def kind_a_share(visits: Table) -> float:
    """Return the share of flower visits that went to kind A. Neutral ground does not count."""
    flower_visits = np.count_nonzero(visits["kind"] != "")
    if flower_visits == 0:
        return np.nan
    return float(np.count_nonzero(visits["kind"] == "A") / flower_visits)


def blue_share_by_trial(visits: Table) -> Array:
    """Return the share of each trial's flower visits that went to blue."""
    is_blue = visits["colour"] == "blue"
    is_flower = visits["kind"] != ""
    return share_by_group(visits["trial"], is_blue, is_flower)


def variable_flower_frequency(
    choice: Callable[[Array], Array], learning_rate: float, reward: float, probability: float
) -> float:
    """Return the long-run share of visits to variable flowers.

    This is equation A3 of Niv et al. (2002), f = 1 / E[1 / p(W)]. The variable flower's weight W
    is the exponentially weighted mean of its rewards (equation 8).

    Args:
        choice: p(W), the probability of choosing a variable flower, for an array of weights.
        learning_rate: η of equation 8.
        reward: The reward of a variable flower that is full.
        probability: The probability that it is full.
    """
    # The distribution of W, as values with their probabilities. Visits before the enumerated ones
    # are replaced by their mean.
    weights = np.array([reward * probability])
    chances = np.ones(1)

    for _ in range(_ENUMERATED_VISITS):
        after_empty = (1 - learning_rate) * weights
        after_full = after_empty + learning_rate * reward
        weights = np.concatenate([after_full, after_empty])
        chances = np.concatenate([chances * probability, chances * (1 - probability)])

    return float(1 / np.sum(chances / choice(weights)))
