"""Friedrich and Senn (2012): spiking populations learn the Nash equilibria of two games."""

from evoplastic.papers.bench import Bench, Paper
from evoplastic.papers.claims import Claim
from evoplastic.papers.friedrich_2012 import blackjack, exact, inspector


def reproduce(bench: Bench) -> list[Claim]:
    """The exact tables, then blackjack, then the inspector game."""
    return [*exact.reproduce(bench), *blackjack.reproduce(bench), *inspector.reproduce(bench)]


PAPER = Paper(
    "Friedrich and Senn 2012: spike-based decision learning of Nash equilibria", reproduce
)
