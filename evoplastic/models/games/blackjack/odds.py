"""Exact payoffs in blackjack with an infinite deck (Tables 1 and 3).

A strategy is the probability of drawing on each of `HANDS`. Below them a player always draws,
and above them never. As in the paper's tables, a first card of 11 is a hand like any other.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from evoplastic.common.tables import Array

HANDS = tuple(range(11, 20))
STOPS = tuple(range(11, 21))
"""The hands from which a stopping rule can stop."""
BUST = 22
DECKS = {
    52: (2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 10, 10, 11),
    32: (7, 8, 9, 10, 10, 10, 10, 11),
}
"""The values in one suit."""

Strategy: TypeAlias = Sequence[float] | Array
COIN = (0.5,) * len(HANDS)


def stopping_rule(stop_at: int) -> list[float]:
    """The strategy that draws below a hand, and never from there on."""
    return [float(hand < stop_at) for hand in HANDS]


def final_hands(strategy: Strategy, cards: Sequence[int] = DECKS[52]) -> list[float]:
    """The probability of ending on each hand. The last, `BUST`, stands for all above 21."""
    chances = [1.0] + [0.0] * BUST
    for hand, draws in enumerate([1.0] * HANDS[0] + list(strategy)):
        for card in cards:
            chances[min(hand + card, BUST)] += chances[hand] * draws / len(cards)
        chances[hand] *= 1 - draws
    return chances


def bank_payoff(gambler: Strategy, croupier: Strategy, cards: Sequence[int] = DECKS[52]) -> float:
    """The bank's mean gain in a game, which is the gambler's loss."""
    own, bank = final_hands(gambler, cards), final_hands(croupier, cards)
    wins = math.fsum(own[hand] * math.fsum([*bank[:hand], bank[BUST]]) for hand in range(BUST))
    return 1 - 2 * wins


def payoff_table(cards: Sequence[int] = DECKS[52]) -> Array:
    """The bank's mean gain, with the gambler's `STOPS` as rows and the croupier's as columns."""
    rules = list(map(stopping_rule, STOPS))
    return np.array([[bank_payoff(row, column, cards) for column in rules] for row in rules])


def minimax_stops(cards: Sequence[int] = DECKS[52]) -> tuple[int, int]:
    """Each seat's safest stopping rule. Where there is a pure Nash equilibrium, this is it."""
    table = payoff_table(cards)
    return STOPS[table.max(axis=1).argmin()], STOPS[table.min(axis=0).argmax()]
