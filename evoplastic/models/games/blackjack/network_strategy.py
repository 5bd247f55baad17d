"""Measure a network's strategy: its probability of drawing on each hand in its next game.

A network may remember how it came to a hand. So copies of it play every series of hands that a
game can bring, and each series counts by its probability. The resulting strategy ends on each
hand exactly as often as the network would, and so has the same payoff.
"""

import copy
from collections import Counter
from collections.abc import Sequence

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.games.blackjack.network_inputs import INPUTS, show_hand
from evoplastic.models.games.blackjack.odds import HANDS, final_hands, stopping_rule
from evoplastic.models.games.network_game import act_probability, choice_input
from evoplastic.networks.stepped import Network


def measure_network_strategy(network: Network, cards: Sequence[int]) -> Array:
    """Return the strategy of a network that has just had its deal step. It is left unchanged."""
    reach_chances = dict.fromkeys(HANDS, 0.0)
    draw_chances = dict.fromkeys(HANDS, 0.0)

    def play_from(before: Network, hand: int, choice: float, chance: float) -> float:
        """Follow every way on from a hand. Return the probability of drawing on it."""
        inputs = np.empty(len(INPUTS))
        show_hand(inputs, hand, choice)
        after = copy.deepcopy(before)
        probability = act_probability(after.step(inputs)[0])

        draw_chance = chance * probability
        reach_chances[hand] += chance
        draw_chances[hand] += draw_chance

        for card, count in Counter(cards).items():
            if draw_chance > 0 and hand + card in HANDS:
                next_chance = draw_chance * count / len(cards)
                play_from(after, hand + card, choice_input(True), next_chance)
        return probability

    # A player who never draws by choice ends on its opening hand.
    opening_chances = final_hands(stopping_rule(HANDS[0]), cards)

    # Hands only grow, so all ways to a hand are counted by the time that its turn comes.
    strategy = []
    for hand in HANDS:
        as_opening_hand = play_from(network, hand, 0.0, opening_chances[hand])
        if reach_chances[hand] > 0:
            strategy.append(draw_chances[hand] / reach_chances[hand])
        else:
            strategy.append(as_opening_hand)
    return np.array(strategy)
