"""Exact payoffs in blackjack with an infinite deck (Tables 1 and 3).

A *strategy* is the probability of drawing on each of `HANDS`. Below them a player always draws,
and above them never. As in the paper's tables, a first card of 11 is a hand like any other.
"""

import functools
import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from evoplastic.common.tables import Array

HANDS = tuple(range(11, 20))
"""The hands on which a player has a choice."""
STOPS = tuple(range(11, 21))
"""The hands at which a stopping rule can stop."""
BUST = 22
"""The lowest hand that is bust."""
DECKS = {
    52: (2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 10, 10, 11),
    32: (7, 8, 9, 10, 10, 10, 10, 11),
}
"""The values in one suit, by the size of the deck."""

Strategy: TypeAlias = Sequence[float] | Array

COIN = (0.5,) * len(HANDS)
"""The strategy of a player who tosses a coin."""


def stopping_rule(stop_at: int) -> list[float]:
    """Return the strategy that draws below a hand, and never from there on.

    Args:
        stop_at: The lowest hand on which it draws no more.
    """
    return [1.0 if hand < stop_at else 0.0 for hand in HANDS]


def final_hands(strategy: Strategy, cards: Sequence[int] = DECKS[52]) -> list[float]:
    """Return the probability of ending on each hand from 0 to `BUST`, which covers all above 21.

    Args:
        strategy: The probability of drawing on each of `HANDS`.
        cards: Equally likely card values.
    """
    always_draws = [1.0] * HANDS[0]
    draw_probabilities = [*always_draws, *strategy]

    # The player starts with an empty hand.
    probabilities = [0.0] * (BUST + 1)
    probabilities[0] = 1.0

    # A hand only grows, so all ways of reaching it are counted by the time that its turn comes.
    for hand, draw_probability in enumerate(draw_probabilities):
        for card in cards:
            next_hand = min(hand + card, BUST)
            probabilities[next_hand] += probabilities[hand] * draw_probability / len(cards)
        probabilities[hand] *= 1 - draw_probability

    return probabilities


def bank_payoff(gambler: Strategy, croupier: Strategy, cards: Sequence[int] = DECKS[52]) -> float:
    """Return the bank's mean gain in a game, which is the gambler's mean loss.

    Args:
        gambler: The gambler's strategy.
        croupier: The croupier's strategy.
        cards: Equally likely card values.
    """
    gambler_hands = final_hands(gambler, cards)
    croupier_hands = final_hands(croupier, cards)

    # A gambler who is not bust wins if the croupier has less or is bust. The bank wins ties.
    wins_by_hand = []
    for hand in range(BUST):
        croupier_loses = math.fsum([*croupier_hands[:hand], croupier_hands[BUST]])
        wins_by_hand.append(gambler_hands[hand] * croupier_loses)

    # The winner gains 1, and the loser loses 1.
    gambler_wins = math.fsum(wins_by_hand)
    return 1 - 2 * gambler_wins


def payoff_table(cards: Sequence[int] = DECKS[52]) -> Array:
    """Return the bank's mean gain for all pairs of `STOPS`, with the gambler's as rows.

    Args:
        cards: Equally likely card values.
    """
    rules = [stopping_rule(stop) for stop in STOPS]

    rows = []
    for gambler in rules:
        rows.append([bank_payoff(gambler, croupier, cards) for croupier in rules])
    return np.array(rows)


def minimax_stops(cards: Sequence[int] = DECKS[52]) -> tuple[int, int]:
    """Return the gambler's and the croupier's safest stop.

    Where there is a pure Nash equilibrium, this is it.

    Args:
        cards: Equally likely card values.
    """
    table = payoff_table(cards)
    gambler_worst_losses = table.max(axis=1)
    croupier_worst_gains = table.min(axis=0)
    return STOPS[gambler_worst_losses.argmin()], STOPS[croupier_worst_gains.argmax()]


@functools.cache
def minimax_strategies(cards: tuple[int, ...]) -> Array:
    """Return an array [seat, hand] that is 1 where the seat's minimax rule draws, and else 0.

    Args:
        cards: Equally likely card values.
    """
    strategies = np.array([stopping_rule(stop) for stop in minimax_stops(cards)])
    strategies.flags.writeable = False  # All callers share it.
    return strategies
