"""The kernel that deals and plays games of blackjack."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.games.blackjack.odds import BUST, HANDS
from evoplastic.models.games.players.player import Player, decide, learn
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.streams import below, child_seed

# The seats.
GAMBLER = 0
CROUPIER = 1

PAYOFF_SIGNS = (1, -1)
"""By seat: the factor that turns the gambler's payoff into that seat's own."""

_LOWEST_HAND = HANDS[0]
_HIGHEST_HAND = HANDS[-1]


class Games(NamedTuple):
    """What happened in a series of games."""

    payoffs: Array
    """[game]: the gambler's payoff, 1 or −1."""
    hands: Array
    """[game, seat]: the final hand. The croupier's is 0 if the gambler went bust."""
    choices: Array
    """[game, seat, position in `HANDS`]: `ACT` for a draw, `PASS` or `NO_CHOICE`."""


def join_games(chunks: Sequence[Games]) -> Games:
    """Join consecutive series of games into one."""
    return Games(
        payoffs=np.concatenate([chunk.payoffs for chunk in chunks]),
        hands=np.concatenate([chunk.hands for chunk in chunks]),
        choices=np.concatenate([chunk.choices for chunk in chunks]),
    )


@kernel
def play_games(
    gambler: Player, croupier: Player, cards: Array, start: int, stop: int, seed: np.uint64
) -> Games:
    """Play the games of a lifetime from number `start` up to `stop`. Both players learn.

    Args:
        gambler: The player who draws first.
        croupier: The bank's player.
        cards: Equally likely card values.
        start: The number of the first game.
        stop: The number after that of the last game.
        seed: The world seed, which decides the cards.
    """
    game_count = stop - start
    payoffs = np.empty(game_count, np.int8)
    hands = np.zeros((game_count, 2), np.int8)
    choices = np.empty((game_count, 2, len(HANDS)), np.int8)

    # This random stream is seeded anew for each seat of each game. So all learners with one world
    # seed are dealt the same cards, however many they drew before.
    shoe = np.zeros(1, np.uint64)

    for row in range(game_count):
        game = start + row

        shoe[0] = child_seed(seed, 2 * game + GAMBLER)
        gambler_hand = _play_hand(gambler, cards, shoe)

        # If the gambler is bust, the croupier wins without playing.
        croupier_hand = 0
        payoff = -1.0
        if gambler_hand < BUST:
            shoe[0] = child_seed(seed, 2 * game + CROUPIER)
            croupier_hand = _play_hand(croupier, cards, shoe)
            if gambler_hand > croupier_hand or croupier_hand >= BUST:
                payoff = 1.0

        # Record the choices first, because learning clears them.
        payoffs[row] = payoff
        hands[row, GAMBLER] = gambler_hand
        hands[row, CROUPIER] = croupier_hand
        for state in range(len(HANDS)):
            choices[row, GAMBLER, state] = gambler.choices[state]
            choices[row, CROUPIER, state] = croupier.choices[state]

        learn(gambler, payoff)
        learn(croupier, -payoff)

    return Games(payoffs, hands, choices)


@inline
def _play_hand(player: Player, cards: Array, shoe: Array) -> int:
    """Deal cards to a player until it stops, and return its final hand."""
    hand = 0
    while hand <= _HIGHEST_HAND:
        # Below the lowest of `HANDS`, no card can bust the player, so it is not asked.
        if hand >= _LOWEST_HAND:
            draws, _ = decide(player, hand - _LOWEST_HAND)
            if not draws:
                break
        hand += cards[below(shoe, len(cards))]
    return hand
