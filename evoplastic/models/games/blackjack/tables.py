"""The tables of a recorded lifetime of blackjack, whoever played it."""

from collections.abc import Sequence

import numpy as np

from evoplastic.common.tables import Array, Table, Tables, stack_tables
from evoplastic.models.games.blackjack.dealing import CROUPIER, GAMBLER, Games
from evoplastic.models.games.blackjack.odds import (
    HANDS,
    STOPS,
    Strategy,
    minimax_strategies,
    stopping_rule,
)
from evoplastic.models.games.blackjack.settings import BlackjackSettings
from evoplastic.models.games.players.learner import ACT, NO_CHOICE

PRESENTATIONS = 50
"""How often each hand is presented to a population, to measure its final strategy."""


def game_table(games: Games) -> Table:
    """Return a row for each game."""
    return {
        "gambler_hand": games.hands[:, GAMBLER],
        "croupier_hand": games.hands[:, CROUPIER],
        "gambler_payoff": games.payoffs,
    }


def summary_tables(
    settings: BlackjackSettings, games: Games, strategies: Sequence[Array]
) -> Tables:
    """Sum up a lifetime's games, and the final strategies of both seats, given in their order."""
    return {
        **_window_tables(settings, games),
        "final_strategy": _final_strategy_table(settings, strategies),
        "outcome": _outcome_table(settings, strategies),
    }


def _window_tables(settings: BlackjackSettings, games: Games) -> Tables:
    """Return the tables `payoffs` and `strategy`, which sum up each window of games."""
    starts = np.arange(0, settings.trials, settings.window)
    ends = np.append(starts[1:], settings.trials)

    def window_totals(values: Array) -> Array:
        return np.add.reduceat(values, starts, dtype=np.int64)

    mean_payoffs = window_totals(games.payoffs) / (ends - starts)
    payoffs = {"trial": ends, "gambler_payoff": mean_payoffs}

    # These counts have the axes [window, seat, hand], and the table has a row for each cell.
    decisions = window_totals(games.choices != NO_CHOICE)
    draws = window_totals(games.choices == ACT)
    window_index, seat_index, hand_index = np.indices(draws.shape).reshape(3, -1)
    strategy = {
        "trial": ends[window_index],
        "seat": np.array(settings.seats)[seat_index],
        "hand": np.array(HANDS)[hand_index],
        "decisions": decisions.ravel(),
        "draws": draws.ravel(),
    }
    return {"payoffs": payoffs, "strategy": strategy}


def _final_strategy_table(settings: BlackjackSettings, strategies: Sequence[Array]) -> Table:
    """Return each seat's final probability of drawing on each hand, beside the minimax rule."""
    tables = []
    for seat, name in enumerate(settings.seats):
        table = {
            "seat": np.full(len(HANDS), name),
            "hand": np.array(HANDS),
            "draw_probability": strategies[seat],
            "minimax": minimax_strategies(settings.card_values)[seat],
        }
        tables.append(table)
    return stack_tables(tables)


def _outcome_table(settings: BlackjackSettings, strategies: Sequence[Array]) -> Table:
    """Return the exact payoffs of the learner's final strategy and of its best stopping rule.

    Both are against the opponent's final strategy.
    """
    seat = settings.own_seat

    def payoff_of_stop(stop: int) -> float:
        pair: list[Strategy] = list(strategies)
        pair[seat] = stopping_rule(stop)
        return settings.expected_payoff(seat, pair)

    best_stop = max(STOPS, key=payoff_of_stop)
    return {
        "seat": np.array([settings.seat]),
        "expected_payoff": np.array([settings.expected_payoff(seat, strategies)]),
        "best_stop": np.array([best_stop]),
        "best_payoff": np.array([payoff_of_stop(best_stop)]),
    }
