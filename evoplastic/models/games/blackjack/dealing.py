"""The rules of blackjack, and the kernel in which two of the paper's players play it."""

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

    shoe = np.zeros(1, np.uint64)

    for row in range(game_count):
        game = start + row

        shuffle(shoe, seed, game, GAMBLER)
        gambler_hand = play_hand(gambler, cards, shoe)

        croupier_hand = 0
        if croupier_plays(gambler_hand):
            shuffle(shoe, seed, game, CROUPIER)
            croupier_hand = play_hand(croupier, cards, shoe)

        payoff = gambler_payoff(gambler_hand, croupier_hand)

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
def shuffle(shoe: Array, seed: np.uint64, game: int, seat: int) -> None:
    """Seed the random stream of the cards anew, for one seat in one game.

    So all learners with one world seed are dealt the same cards, however many they drew before.
    """
    shoe[0] = child_seed(seed, 2 * game + seat)


@inline
def draw_card(cards: Array, shoe: Array) -> int:
    """Return the value of the next card."""
    return int(cards[below(shoe, len(cards))])


@inline
def opening_hand(cards: Array, shoe: Array) -> int:
    """Deal up to the lowest of `HANDS`. Below it no card can bust a player, so it is not asked."""
    hand = 0
    while hand < _LOWEST_HAND:
        hand += draw_card(cards, shoe)
    return hand


@inline
def has_choice(hand: int) -> bool:
    """Whether a player is asked on an opening hand, or on one that it has drawn to."""
    return hand <= _HIGHEST_HAND


@inline
def play_hand(player: Player, cards: Array, shoe: Array) -> int:
    """Deal cards to a player until it stops, and return its final hand."""
    hand = opening_hand(cards, shoe)
    while has_choice(hand):
        draws, _ = decide(player, hand - _LOWEST_HAND)
        if not draws:
            break
        hand += draw_card(cards, shoe)
    return hand


@inline
def croupier_plays(gambler_hand: int) -> bool:
    """If the gambler is bust, the croupier wins without playing."""
    return gambler_hand < BUST


@inline
def gambler_payoff(gambler_hand: int, croupier_hand: int) -> float:
    """Return 1 if the gambler wins, and else −1. The bank wins ties."""
    if gambler_hand >= BUST:
        return -1.0
    if gambler_hand > croupier_hand or croupier_hand >= BUST:
        return 1.0
    return -1.0
