"""How the ETBD picks parents after a reinforcer.

The model draws a distance from the fitness density function (FDF), and draws again until some
behaviour lies at that distance from the reinforced one. So each distance that occurs is picked in
proportion to its probability, however many behaviours share it. That distribution is sampled here
directly. Weights are whole numbers, which makes their sums exact.
"""

import functools
from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.operant.organisms.organism import Density
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import exp
from evoplastic.numerics.streams import below

_CERTAINTY = 2**44
_NOBODY = -1


class Lottery(NamedTuple):
    """The rules of selection, and room to work."""

    first_match: bool
    """Whether the first behaviour at a distance is taken, and never as both parents."""
    circumference: int
    distances: Array
    """By behaviour."""
    candidates: Array
    """The behaviours that hold tickets."""
    ends: Array
    """Candidate i holds the tickets from ends[i] up to ends[i + 1]."""
    tickets: Array
    """By child: the ticket drawn."""
    holders: Array
    """By child: the candidate who holds it."""
    crowds: Array
    """By distance: how many behaviours lie there."""
    runners_up: Array
    """By distance: the second behaviour that lies there."""


def new_lottery(population: int, bits: int, circumference: int, first_match: bool) -> Lottery:
    """A lottery for a population."""
    # Unsigned indices spare each access numba's test for a negative one.
    distances, candidates, holders = np.zeros((3, population), np.uint64)
    ends, tickets = np.zeros(population + 1, int), np.zeros(population, int)
    by_distance = np.zeros((2, 2**bits), int)
    return Lottery(
        first_match, circumference, distances, candidates, ends, tickets, holders, *by_distance
    )


@functools.lru_cache(maxsize=64)
def distance_weights(density: Density, mean: float, bits: int, shift: int) -> Array:
    """For each distance, the chance that a draw, rounded and less `shift`, equals it."""
    edges = np.maximum(np.arange(2**bits + 1) + shift - 0.5, 0)
    if density == "exponential":
        beyond = np.cumprod([exp(-edges[0] / mean), exp((edges[0] - edges[1]) / mean)])
        beyond = np.append(beyond, beyond[1] * np.cumprod(np.full(2**bits - 1, exp(-1 / mean))))
    elif density == "linear":
        beyond = np.square(np.maximum(1 - edges / (3 * mean), 0))
    else:
        beyond = np.maximum(1 - edges / (2 * mean), 0)
    return np.asarray((beyond[:-1] - beyond[1:]) * _CERTAINTY, np.int64)


@inline
def deal_tickets(
    lottery: Lottery, population: Array, reinforced: int, weights: Array, outcome: int
) -> int:
    """Share each distance's weight among its behaviours. Returns the number of candidates."""
    distances, crowds, runners_up = lottery.distances, lottery.crowds, lottery.runners_up
    for index in range(len(population)):
        gap = abs(population[index] - reinforced)
        distances[index] = min(gap, lottery.circumference - gap)
        crowds[distances[index]], runners_up[distances[index]] = 0, _NOBODY
    if not lottery.first_match:
        for index in range(len(population)):
            crowds[distances[index]] += 1
    count = dealt = 0
    for index in range(len(population)):
        distance = distances[index]
        if lottery.first_match:
            crowds[distance] += 1
            runners_up[distance] += (crowds[distance] == 2) * (index - _NOBODY)
            share = weights[outcome, distance] * (crowds[distance] == 1)
        else:
            share = int(weights[outcome, distance] / crowds[distance])
        dealt += share
        lottery.candidates[count], lottery.ends[count + 1] = index, dealt
        count += share > 0
    return count


@inline
def draw_parents(lottery: Lottery, count: int, stream: Array, parents: Array) -> bool:
    """Fill rows 0 and 1 of `parents` with indices. False if no behaviour has a mate in reach."""
    ends, tickets, holders = lottery.ends, lottery.tickets, lottery.holders
    total = ends[count]
    if count == 0 or _withdrawn(lottery, np.uint64(0)) == total:
        return False
    for child in range(len(tickets)):
        tickets[child] = below(stream, total)
    _find_holders(lottery, count)
    for child in range(len(tickets)):
        parents[0, child] = lottery.candidates[holders[child]]
        withdrawn = _withdrawn(lottery, holders[child])
        ticket = below(stream, total - withdrawn)
        tickets[child] = ticket + withdrawn * (ticket >= ends[holders[child]])
    _find_holders(lottery, count)
    for child in range(len(tickets)):
        mother = lottery.candidates[holders[child]]
        parents[1, child] = mother
        if lottery.first_match & (parents[1, child] == parents[0, child]):
            parents[1, child] = lottery.runners_up[lottery.distances[mother]]
    return True


@inline
def _withdrawn(lottery: Lottery, father: np.uint64) -> int:
    """A father who is alone at his distance takes his tickets out of the mother's draw."""
    alone = lottery.crowds[lottery.distances[lottery.candidates[father]]] == 1
    held = lottery.ends[father + np.uint64(1)] - lottery.ends[father]
    return int(held * (alone & lottery.first_match))


@inline
def _find_holders(lottery: Lottery, count: int) -> None:
    """Binary searches side by side, with no branch to mispredict."""
    holders = lottery.holders
    for child in range(len(holders)):
        holders[child] = 0
    while count > 1:
        half = count >> 1
        for child in range(len(holders)):
            passed = lottery.ends[holders[child] + np.uint64(half)] <= lottery.tickets[child]
            holders[child] += np.uint64(half) * np.uint64(passed)
        count -= half
