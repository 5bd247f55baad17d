"""Preferences among flowers, from `visits` tables and from theory."""

from collections.abc import Callable

import numpy as np

from evoplastic.analysis.grouping import ratio
from evoplastic.common.tables import Array, Table

_REMEMBERED_VISITS = 14


def share_by(groups: Array, hits: Array, counted: Array) -> Array:
    """For each group number from 0 on, the share of its counted rows that are hits, or NaN."""
    return ratio(np.bincount(groups, hits & counted), np.bincount(groups, counted))


def kind_a_share(visits: Table) -> float:
    """The share of flower visits that went to kind A. Landings on neutral ground do not count."""
    flowers = np.count_nonzero(visits["kind"] != "")
    return float(np.count_nonzero(visits["kind"] == "A") / flowers) if flowers else np.nan


def blue_share_by_trial(visits: Table) -> Array:
    """The share of each trial's flower visits that went to blue."""
    return share_by(visits["trial"], visits["colour"] == "blue", visits["kind"] != "")


def variable_flower_frequency(
    choice: Callable[[Array], Array], learning_rate: float, reward: float, probability: float
) -> float:
    """Equation A3 of Niv et al. (2002): the long-run share of visits to variable flowers.

    `choice` gives the probability of choosing them, from their weight. That weight is the
    exponentially weighted mean of their rewards (equation 8), whose last 14 are enumerated; the
    earlier ones are replaced by their mean.
    """
    weights, chances = np.array([reward * probability]), np.ones(1)
    for _ in range(_REMEMBERED_VISITS):
        kept = (1 - learning_rate) * weights
        weights = np.concatenate([kept + learning_rate * reward, kept])
        chances = np.concatenate([chances * probability, chances * (1 - probability)])
    return float(1 / np.sum(chances / choice(weights)))
