"""Friedrich and Senn (2012): spiking populations learn the Nash equilibria of two games."""

from evoplastic import Claim, Paper, ReproductionContext
from evoplastic.models.games.friedrich_2012 import (
    blackjack,
    exact,
    inspector,
    short_blocks,
    variations,
)


class Friedrich2012(Paper):
    """Friedrich and Senn 2012: spike-based decision learning of Nash equilibria."""

    def claims(self, context: ReproductionContext) -> list[Claim]:
        """Calculate the exact tables, and then simulate blackjack and the inspector game."""
        return [
            *exact.reproduce(context),
            *blackjack.reproduce(context),
            *inspector.reproduce(context),
            *short_blocks.reproduce(context),
            *variations.reproduce(context),
        ]
