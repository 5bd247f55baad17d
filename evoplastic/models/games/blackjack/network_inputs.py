"""What a network sees of blackjack. Like the paper's players, it sees only its own hand."""

from evoplastic.common.tables import Array
from evoplastic.models.games.blackjack.odds import HANDS
from evoplastic.numerics.compiler import inline

# Each hand has an input of its own, as it has an unrelated stimulus in the paper.
INPUTS = ("bias", "deal", "choice", "payoff", *(f"hand_{hand}" for hand in HANDS))

_BIAS = INPUTS.index("bias")
_DEAL = INPUTS.index("deal")
_CHOICE = INPUTS.index("choice")
_PAYOFF = INPUTS.index("payoff")
_HAND_OFFSET = INPUTS.index(f"hand_{HANDS[0]}") - HANDS[0]


@inline
def show_hand(inputs: Array, hand: int, choice: float) -> None:
    """Write the inputs of a decision. `choice` is that of the step before, or 0 if it had none."""
    _show_choice(inputs, choice)
    inputs[_HAND_OFFSET + hand] = 1.0


@inline
def show_deal(inputs: Array, choice: float, payoff: float) -> None:
    """Write the inputs of the step that opens a game, with the payoff of the game before."""
    _show_choice(inputs, choice)
    inputs[_DEAL] = 1.0
    inputs[_PAYOFF] = payoff


@inline
def _show_choice(inputs: Array, choice: float) -> None:
    for index in range(len(inputs)):
        inputs[index] = 0.0
    inputs[_BIAS] = 1.0
    inputs[_CHOICE] = choice
