import functools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoplastic.models.games.blackjack.odds import (
    DECKS,
    STOPS,
    final_hands,
    minimax_stops,
    payoff_table,
)


def exact_bank_payoff(gambler_stop, croupier_stop, cards):
    """The whole game tree, in fractions."""

    @functools.cache
    def value(own, bank):
        if own > 21:
            return Fraction(1)
        if own < gambler_stop:
            return sum(value(own + card, bank) for card in cards) / len(cards)
        if bank < croupier_stop:
            return sum(value(own, bank + card) for card in cards) / len(cards)
        return Fraction(1 if own <= bank <= 21 else -1)

    return value(0, 0)


@pytest.mark.parametrize("deck", DECKS)
def test_the_table_equals_the_game_tree(deck):
    expected = [[float(exact_bank_payoff(g, c, DECKS[deck])) for c in STOPS] for g in STOPS]
    np.testing.assert_allclose(payoff_table(DECKS[deck]), expected, atol=1e-12)


def test_the_equilibrium_is_15_and_16():
    assert minimax_stops() == (15, 16)


@given(
    st.lists(st.floats(0, 1), min_size=9, max_size=9),
    st.lists(st.integers(1, 11), min_size=1, max_size=8),
)
def test_final_hands_are_a_distribution_from_11_up(strategy, cards):
    chances = final_hands(strategy, cards)
    assert sum(chances[11:]) == pytest.approx(1)
    assert min(chances) == max(chances[:11]) == 0
