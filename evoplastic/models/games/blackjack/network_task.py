"""Blackjack as a task for a network, which takes one of the seats.

A game opens with a *deal* step, on which the network sees the last game's payoff and its output
is ignored. Then it gets one step for each decision, of which there may be none.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from evoplastic import Lifetime, RewardCurve, Seeds
from evoplastic.common.tables import Array
from evoplastic.models.games.blackjack.dealing import (
    CROUPIER,
    GAMBLER,
    PAYOFF_SIGNS,
    Games,
    croupier_plays,
    draw_card,
    gambler_payoff,
    has_choice,
    opening_hand,
    play_hand,
    shuffle,
)
from evoplastic.models.games.blackjack.network_inputs import INPUTS, show_deal, show_hand
from evoplastic.models.games.blackjack.network_strategy import measure_network_strategy
from evoplastic.models.games.blackjack.odds import HANDS, minimax_strategies
from evoplastic.models.games.blackjack.settings import MAX_GAMES, BlackjackSettings
from evoplastic.models.games.blackjack.tables import PRESENTATIONS, game_table, summary_tables
from evoplastic.models.games.network_game import (
    OPPONENT_NUMBERS,
    NetworkGame,
    choice_input,
    network_acts,
    reset_opponent,
    tabular_opponent,
)
from evoplastic.models.games.players.learner import NO_CHOICE
from evoplastic.models.games.players.measurements import measure_strategy
from evoplastic.models.games.players.player import Player, learn
from evoplastic.numerics.compiler import inline, kernel

_HAND_COUNT = len(HANDS)
_LOWEST_HAND = HANDS[0]

# Positions in the world's state. The first three hold a row of `Games`.
_PAYOFF = 0
_HANDS = 1
_CHOICES = 3
_GAME = _CHOICES + 2 * _HAND_COUNT  # How many games are finished.
_IS_DECIDING = _GAME + 1
_DECISIONS = _GAME + 2
_DEPARTURES = _GAME + 3  # The decisions that departed from the minimax rule.
_WORLD_SEED = _GAME + 4  # This and the next are uint64.
_SHOE = _GAME + 5
_OWN_NUMBERS = _GAME + 6  # The opponent comes after them.


@inline
def _step_against(
    opponent: Player, settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
) -> tuple[float, bool]:
    """Take one step. The other arguments and the result are those of `CompiledWorld.step`."""
    seat = settings.seat
    cards = settings.cards
    game = int(state[_GAME])
    hands = state[_HANDS:_CHOICES]
    words = state.view(np.uint64)
    seed = words[_WORLD_SEED]
    shoe = words[_SHOE : _SHOE + 1]

    if state[_IS_DECIDING]:
        plays_on = network_acts(outputs, stream)
        choice = choice_input(plays_on)
        _note_decision(settings, state, int(hands[seat]), plays_on)
        if plays_on:
            hands[seat] += draw_card(cards, shoe)
    else:
        choice = 0.0
        _clear_game(state)
        if seat == CROUPIER:
            shuffle(shoe, seed, game, GAMBLER)
            hands[GAMBLER] = play_hand(opponent, cards, shoe)

        plays_on = seat == GAMBLER or croupier_plays(int(hands[GAMBLER]))
        if plays_on:
            shuffle(shoe, seed, game, seat)
            hands[seat] = opening_hand(cards, shoe)

    state[_IS_DECIDING] = plays_on and has_choice(int(hands[seat]))
    if state[_IS_DECIDING]:
        show_hand(inputs, int(hands[seat]), choice)
        return 0.0, False

    if seat == GAMBLER and croupier_plays(int(hands[GAMBLER])):
        shuffle(shoe, seed, game, CROUPIER)
        hands[CROUPIER] = play_hand(opponent, cards, shoe)

    payoff = _settle_game(opponent, seat, state)
    show_deal(inputs, choice, payoff)

    is_over = state[_GAME] == settings.trials
    return _reward(settings, state, payoff, is_over), is_over


@inline
def _clear_game(state: Array) -> None:
    state[_HANDS + GAMBLER] = 0
    state[_HANDS + CROUPIER] = 0
    for position in range(_CHOICES, _GAME):
        state[position] = NO_CHOICE


@inline
def _note_decision(settings: Any, state: Array, hand: int, draws: bool) -> None:
    position = hand - _LOWEST_HAND
    state[_CHOICES + settings.seat * _HAND_COUNT + position] = draws
    state[_DECISIONS] += 1
    if draws != settings.minimax_rule[position]:
        state[_DEPARTURES] += 1


@inline
def _settle_game(opponent: Player, seat: int, state: Array) -> float:
    """End a game in which both hands are final. Return the network's payoff."""
    state[_PAYOFF] = gambler_payoff(int(state[_HANDS + GAMBLER]), int(state[_HANDS + CROUPIER]))
    state[_GAME] += 1

    # Record the opponent's choices first, because learning clears them.
    opponent_seat = 1 - seat
    for position in range(_HAND_COUNT):
        state[_CHOICES + opponent_seat * _HAND_COUNT + position] = opponent.choices[position]

    payoff: float = PAYOFF_SIGNS[seat] * state[_PAYOFF]
    learn(opponent, -payoff)
    return payoff


@inline
def _reward(settings: Any, state: Array, payoff: float, is_over: bool) -> float:
    """Return what a finished game adds to the fitness."""
    if not settings.scores_nash:
        return float(payoff / settings.trials)

    # The share of departures is known only once all decisions are counted.
    if is_over:
        return float(-state[_DEPARTURES] / max(1.0, state[_DECISIONS]))
    return 0.0


class BlackjackForNetworks(NetworkGame[BlackjackSettings]):
    """Learn when to stop drawing cards, as the gambler or as the croupier."""

    settings_type = BlackjackSettings
    inputs = INPUTS
    outputs = ("draw",)
    state_size = _OWN_NUMBERS + OPPONENT_NUMBERS * _HAND_COUNT
    marked: ClassVar[Mapping[str, int]] = {"trial": _GAME}
    step_against = staticmethod(kernel(_step_against))

    # The most games that the settings allow, each with a deal and a decision on every hand.
    max_steps = MAX_GAMES * (1 + _HAND_COUNT)

    def constants(self) -> Mapping[str, ArrayLike]:
        minimax_rule = minimax_strategies(self.settings.card_values)[self.settings.own_seat]
        return {
            **super().constants(),
            "cards": self.settings.card_values,
            "trials": self.settings.trials,
            "scores_nash": self.settings.fitness == "nash",
            "minimax_rule": minimax_rule,
        }

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        reset_opponent(tabular_opponent(settings, state, stream), settings.table)

        # The cards come from the world seed as they do for the paper's players, who therefore
        # get the same ones. The stream has not yet moved on from that seed.
        state.view(np.uint64)[_WORLD_SEED] = stream[0]
        show_deal(inputs, 0.0, 0.0)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        opponent = tabular_opponent(settings, state, stream)
        return _step_against(opponent, settings, state, stream, outputs, inputs)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        log = np.empty((self.settings.trials, _GAME), np.int8)
        aftermath = self._record_trials(genome, seeds, log)
        games = Games(
            payoffs=log[:, _PAYOFF],
            hands=log[:, _HANDS:_CHOICES],
            choices=log[:, _CHOICES:].reshape(-1, 2, _HAND_COUNT),
        )

        # The network learns from its last game on the deal step of the next.
        aftermath.network.step(aftermath.next_inputs)
        own_strategy = measure_network_strategy(aftermath.network, self.settings.card_values)
        strategies = [measure_strategy(aftermath.opponent, PRESENTATIONS)]
        strategies.insert(self.settings.own_seat, own_strategy)

        tables = summary_tables(self.settings, games, strategies)
        return Lifetime(aftermath.fitness, tables, {"games": game_table(games), **aftermath.traces})

    def reward_curve(self, genome: Array, seeds: Seeds) -> RewardCurve | None:
        if self.settings.fitness == "nash":  # It scores a whole lifetime, and not single games.
            return None
        return super().reward_curve(genome, seeds)
