"""Blackjack as a task: a gambler and a croupier, either of which may learn."""

import functools
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from evoplastic import Lifetime, Seeds
from evoplastic.common.tables import Array, Table, Tables, stack_tables
from evoplastic.models.games.blackjack.dealing import (
    CROUPIER,
    GAMBLER,
    PAYOFF_SIGNS,
    Games,
    join_games,
    play_games,
)
from evoplastic.models.games.blackjack.odds import (
    COIN,
    DECKS,
    HANDS,
    STOPS,
    Strategy,
    bank_payoff,
    minimax_stops,
    stopping_rule,
)
from evoplastic.models.games.players.fixed import FixedThreshold
from evoplastic.models.games.players.learner import ACT, NO_CHOICE, Role
from evoplastic.models.games.players.measurements import measure_strategy
from evoplastic.models.games.players.player import Player
from evoplastic.models.games.players.spiking import SpikingPopulation
from evoplastic.models.games.two_player import GameSettings, TwoPlayerGame

# How often each hand is presented to a population, to measure its final strategy.
_PRESENTATIONS = 50

# The hands for which a spiking learner's raster is recorded.
_RASTER_HANDS = (11, 15, 19)


class BlackjackSettings(GameSettings):
    """The table, the cards and what counts as playing well."""

    seats = ("gambler", "croupier")
    fixed_player = FixedThreshold

    seat: Literal["gambler", "croupier"] = "gambler"
    """The controller's seat."""
    trials: int = Field(10_000, ge=1, le=1_000_000)
    """Games in a lifetime."""
    deck: Literal[52, 32] = 52
    """Two to ace, or seven to ace. Court cards count 10, aces 11, and cards are put back."""
    cards: list[Annotated[int, Field(ge=1, le=11)]] = Field(default_factory=list, max_length=100)
    """Equally likely card values from 1 to 11, to use instead of the deck."""
    fitness: Literal["payoff", "nash"] = "payoff"
    """The mean payoff, or minus the share of decisions that depart from the minimax rule."""
    window: int = Field(250, ge=1, le=1_000_000)
    """Games in each row of the recorded tables."""

    @property
    def card_values(self) -> tuple[int, ...]:
        """The values from which each card is drawn."""
        return tuple(self.cards) or DECKS[self.deck]

    def expected_payoff(self, seat: int, strategies: Sequence[Strategy]) -> float:
        """Return one seat's exact mean payoff, given the strategies of both seats in order."""
        gambler, croupier = strategies
        gambler_payoff = -bank_payoff(gambler, croupier, self.card_values)
        return PAYOFF_SIGNS[seat] * gambler_payoff

    def role(self, seat: int) -> Role:
        chance_payoff = self.expected_payoff(seat, [COIN, COIN])
        return Role(states=HANDS, lowest_payoff=-1.0, chance_payoff=chance_payoff)


class Blackjack(TwoPlayerGame[BlackjackSettings]):
    """Learn when to stop drawing cards, as the gambler or as the croupier."""

    settings_type = BlackjackSettings
    controllers = (SpikingPopulation, FixedThreshold)

    def play_lifetime(self, players: Sequence[Player], world_seed: int) -> float:
        games = self._play(players, world_seed, start=0, stop=self.settings.trials)
        return self._score(games)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        players = self.new_players(genome, seeds)
        play = functools.partial(self._play, players, int(seeds.world[0]))
        chunks, weights = self.play_in_chunks(players, self.settings.trials, play)
        games = join_games(chunks)

        # Both measurements use up the players' random numbers, so their order affects the results.
        strategies = [measure_strategy(player, _PRESENTATIONS) for player in players]
        stimuli = {HANDS.index(hand): f"hand of {hand}" for hand in _RASTER_HANDS}
        rasters = self.record_rasters(genome, seeds, players, stimuli)

        tables = {
            **self._window_tables(games),
            "final_strategy": self._final_strategy_table(strategies),
            "outcome": self._outcome_table(strategies),
            **rasters,
        }
        each_game = {
            "gambler_hand": games.hands[:, GAMBLER],
            "croupier_hand": games.hands[:, CROUPIER],
            "gambler_payoff": games.payoffs,
        }
        return Lifetime(self._score(games), tables, {"games": each_game, "weights": weights})

    @functools.cached_property
    def _minimax_strategies(self) -> Array:
        """[seat, hand]: 1 where the seat's minimax rule draws, and else 0."""
        stops = minimax_stops(self.settings.card_values)
        return np.array([stopping_rule(stop) for stop in stops])

    def _play(self, players: Sequence[Player], world_seed: int, start: int, stop: int) -> Games:
        gambler, croupier = players
        cards = np.array(self.settings.card_values)
        return play_games(gambler, croupier, cards, start, stop, np.uint64(world_seed))

    def _score(self, games: Games) -> float:
        seat = self.settings.own_seat

        if self.settings.fitness == "payoff":
            total = PAYOFF_SIGNS[seat] * int(games.payoffs.sum())
            return total / len(games.payoffs)

        choices = games.choices[:, seat]
        wrong_choices = 1 - self._minimax_strategies[seat]
        departure_count = int(np.count_nonzero(choices == wrong_choices))
        decision_count = int(np.count_nonzero(choices != NO_CHOICE))

        # A player may never be asked, as when the gambler always goes bust.
        return -departure_count / max(1, decision_count)

    def _window_tables(self, games: Games) -> Tables:
        """Return the tables `payoffs` and `strategy`, which sum up each window of games."""
        starts = np.arange(0, self.settings.trials, self.settings.window)
        ends = np.append(starts[1:], self.settings.trials)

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
            "seat": np.array(self.settings.seats)[seat_index],
            "hand": np.array(HANDS)[hand_index],
            "decisions": decisions.ravel(),
            "draws": draws.ravel(),
        }
        return {"payoffs": payoffs, "strategy": strategy}

    def _final_strategy_table(self, strategies: Sequence[Array]) -> Table:
        """Return each seat's final probability of drawing on each hand, beside the minimax rule."""
        tables = []
        for seat, name in enumerate(self.settings.seats):
            table = {
                "seat": np.full(len(HANDS), name),
                "hand": np.array(HANDS),
                "draw_probability": strategies[seat],
                "minimax": self._minimax_strategies[seat],
            }
            tables.append(table)
        return stack_tables(tables)

    def _outcome_table(self, strategies: Sequence[Array]) -> Table:
        """Return the exact payoffs of the learner's final strategy and of its best stopping rule.

        Both are against the opponent's final strategy.
        """
        seat = self.settings.own_seat

        def payoff_of_stop(stop: int) -> float:
            pair: list[Strategy] = list(strategies)
            pair[seat] = stopping_rule(stop)
            return self.settings.expected_payoff(seat, pair)

        best_stop = max(STOPS, key=payoff_of_stop)
        return {
            "seat": np.array([self.settings.seat]),
            "expected_payoff": np.array([self.settings.expected_payoff(seat, strategies)]),
            "best_stop": np.array([best_stop]),
            "best_payoff": np.array([payoff_of_stop(best_stop)]),
        }
