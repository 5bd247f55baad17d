"""A gambler and a croupier, either of which may learn."""

import functools
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from evoplastic import Lifetime, Seeds
from evoplastic.common.tables import Array, Table, stacked
from evoplastic.models.games.blackjack.odds import (
    BUST,
    COIN,
    DECKS,
    HANDS,
    STOPS,
    bank_payoff,
    minimax_stops,
    stopping_rule,
)
from evoplastic.models.games.players.fixed import FixedThreshold
from evoplastic.models.games.players.learner import UNASKED, Role
from evoplastic.models.games.players.player import Player, decide, learn, strategy
from evoplastic.models.games.players.spiking import SpikingPopulation
from evoplastic.models.games.two_player import GameSettings, TwoPlayerGame
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.streams import below, child_seed, new_stream

_LOWEST, _HIGHEST = HANDS[0], HANDS[-1]
_SIGNS = (1, -1)  # Each seat's share of the gambler's payoff.
_PRESENTATIONS = 50  # Of each hand, to measure a population's final strategy.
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

    def role(self, seat: int) -> Role:
        return Role(HANDS, -1.0, -_SIGNS[seat] * bank_payoff(COIN, COIN, self.card_values))


class Games(NamedTuple):
    """What happened in each game of a lifetime."""

    payoffs: Array
    """The gambler's."""
    hands: Array
    """By seat. The croupier's is 0 if the gambler went bust."""
    choices: Array
    """By seat and hand."""


class Blackjack(TwoPlayerGame[BlackjackSettings]):
    """Learn when to stop drawing cards, as the gambler or as the croupier."""

    settings_type = BlackjackSettings
    controllers = (SpikingPopulation, FixedThreshold)

    def fitness(self, players: Sequence[Player], world_seed: int) -> float:
        return self._score(self._play(players, world_seed, 0, self.settings.trials))

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        players = self.players(genome, seeds)
        play = functools.partial(self._play, players, int(seeds.world[0]))
        parts, weights = self.watch(players, self.settings.trials, play)
        games = Games(*map(np.concatenate, zip(*parts, strict=True)))
        final = [strategy(player, _PRESENTATIONS) for player in players]
        shown = {HANDS.index(hand): f"hand of {hand}" for hand in _RASTER_HANDS}
        tables = {
            **self._over_time(games),
            "final_strategy": self._final_strategy(final),
            "outcome": self._outcome(final),
            **self.rasters(genome, seeds, players, shown),
        }
        trace = {
            "gambler_hand": games.hands[:, 0],
            "croupier_hand": games.hands[:, 1],
            "gambler_payoff": games.payoffs,
        }
        return Lifetime(self._score(games), tables, {"games": trace, "weights": weights})

    @functools.cached_property
    def _minimax_rules(self) -> Array:
        return np.array(list(map(stopping_rule, minimax_stops(self.settings.card_values))))

    def _play(self, players: Sequence[Player], world_seed: int, start: int, stop: int) -> Games:
        cards, seed = np.array(self.settings.card_values), np.uint64(world_seed)
        return _play(players[0], players[1], cards, start, stop - start, seed)

    def _score(self, games: Games) -> float:
        seat = self.settings.own_seat
        if self.settings.fitness == "payoff":
            return _SIGNS[seat] * int(games.payoffs.sum()) / len(games.payoffs)
        choices = games.choices[:, seat]
        departures = int((choices == 1 - self._minimax_rules[seat]).sum())
        return -departures / max(1, int((choices != UNASKED).sum()))

    def _over_time(self, games: Games) -> dict[str, Table]:
        starts = np.arange(0, self.settings.trials, self.settings.window)
        ends = np.append(starts[1:], self.settings.trials)

        def totals(values: Array) -> Array:
            return np.add.reduceat(values, starts, dtype=np.int64)

        decisions, draws = totals(games.choices != UNASKED), totals(games.choices == 1)
        window, seat, hand = np.indices(draws.shape).reshape(3, -1)
        return {
            "payoffs": {"trial": ends, "gambler_payoff": totals(games.payoffs) / (ends - starts)},
            "strategy": {
                "trial": ends[window],
                "seat": np.array(self.settings.seats)[seat],
                "hand": np.array(HANDS)[hand],
                "decisions": decisions.ravel(),
                "draws": draws.ravel(),
            },
        }

    def _final_strategy(self, final: Sequence[Array]) -> Table:
        return stacked(
            {
                "seat": np.full(len(HANDS), seat),
                "hand": np.array(HANDS),
                "draw_probability": chances,
                "minimax": rule,
            }
            for seat, chances, rule in zip(
                self.settings.seats, final, self._minimax_rules, strict=True
            )
        )

    def _outcome(self, final: Sequence[Array]) -> Table:
        """The exact worth of the learner's final strategy, and of its best stopping rule."""
        seat, cards = self.settings.own_seat, self.settings.card_values

        def worth(own: Sequence[float]) -> float:
            gambler, croupier = (own, final[1]) if seat == 0 else (final[0], own)
            return -_SIGNS[seat] * bank_payoff(gambler, croupier, cards)

        best = max(STOPS, key=lambda stop: worth(stopping_rule(stop)))
        return {
            "seat": np.array([self.settings.seat]),
            "expected_payoff": np.array([worth(final[seat].tolist())]),
            "best_stop": np.array([best]),
            "best_payoff": np.array([worth(stopping_rule(best))]),
        }


@kernel
def _play(
    gambler: Player, croupier: Player, cards: Array, first: int, count: int, seed: Any
) -> Games:
    payoffs, hands = np.empty(count, np.int8), np.zeros((count, 2), np.int8)
    choices = np.empty((count, 2, len(HANDS)), np.int8)
    shoe = new_stream(seed)
    for game in range(count):
        # Each hand has its own cards, so that all learners in one world are dealt the same.
        shoe[0] = child_seed(seed, 2 * (first + game))
        own, bank = _draw(gambler, cards, shoe), 0
        if own < BUST:
            shoe[0] = child_seed(seed, 2 * (first + game) + 1)
            bank = _draw(croupier, cards, shoe)
        payoff = 1.0 if own < BUST and (own > bank or bank >= BUST) else -1.0
        payoffs[game], hands[game, 0], hands[game, 1] = payoff, own, bank
        for state in range(len(HANDS)):
            choices[game, 0, state] = gambler.choices[state]
            choices[game, 1, state] = croupier.choices[state]
        learn(gambler, payoff)
        learn(croupier, -payoff)
    return Games(payoffs, hands, choices)


@inline
def _draw(player: Player, cards: Array, shoe: Array) -> int:
    """The hand on which a player ends."""
    hand = 0
    while hand < _LOWEST or (hand <= _HIGHEST and decide(player, hand - _LOWEST)[0]):
        hand += cards[below(shoe, len(cards))]
    return hand
