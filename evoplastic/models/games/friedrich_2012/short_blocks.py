"""Figures 3B, 3C, 4E and 4F: blocks of 150 trials. The human data are not in the text."""

from collections.abc import Mapping

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.grouping import groups
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import clearly_above, judge
from evoplastic.common.tables import Table
from evoplastic.models.games.friedrich_2012.inspector_figures import short_figure
from evoplastic.models.games.friedrich_2012.self_play import PRL, RE3, SHORT, self_play

COSTS = (0.1, 0.3, 0.5, 0.7, 0.9)
_PLAYERS = {"prl": PRL, "td": {"name": "td"}, "re1": {"name": "re1"}, "re3": RE3}


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Each learner against its own kind, from birth."""
    runs = 3 if context.quick else 30
    blocks = {
        name: self_play(context, f"{name}-short", player, COSTS, SHORT, runs)["blocks"]
        for name, player in _PLAYERS.items()
    }
    context.save_figure("figures-3b-3c-4e-4f", short_figure(blocks))
    return claims(blocks)


def claims(blocks: Mapping[str, Table]) -> list[Claim]:
    """What the text says of these figures without reference to the human data."""
    statements = {
        "prl": "In 150 trials, pRL's shirk rate tends towards the cost, but does not reach it",
        "td": "So, roughly, does a TD learner's",
    }
    return [
        judge(
            f"{name}-short-blocks",
            f"{statement} (Figure 3B)",
            "Slope of the shirk rate against the cost, which is 1 at the equilibrium",
            mean_estimate([_slope(run) for _, run in groups(blocks[name], "repetition")]),
            clearly_above(0, below=1),
            calibrated=True,
        )
        for name, statement in statements.items()
    ]


def _slope(blocks: Table) -> float:
    costs = blocks["cost"] - blocks["cost"].mean()
    return float(np.sum(costs * blocks["shirk"]) / np.sum(costs * costs))
