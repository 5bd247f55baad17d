"""Figures 3B, 3C, 4E and 4F: blocks of 150 trials.

The paper compares these with human data, which its text does not give. So only what it says of
the learners themselves is tested.
"""

from collections.abc import Mapping

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.grouping import groups
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.claims.rules import clearly_above, judge
from evoplastic.common.tables import Table
from evoplastic.models.games.friedrich_2012.inspector_figures import short_blocks_figure
from evoplastic.models.games.friedrich_2012.self_play import (
    PRL,
    RE3,
    SHORT_BLOCK,
    simulate_self_play,
)

COSTS = (0.1, 0.3, 0.5, 0.7, 0.9)

_PLAYERS = {"prl": PRL, "td": {"name": "td"}, "re1": {"name": "re1"}, "re3": RE3}
_STATEMENTS = {
    "prl": "In 150 trials, pRL's shirk rate tends towards the cost, but does not reach it",
    "td": "So, roughly, does a TD learner's",
}


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Let each learner play one short block against its own kind, at each cost."""
    runs = 3 if context.quick else 30

    by_learner = {}
    for name, player in _PLAYERS.items():
        tables = simulate_self_play(context, f"{name}-short", player, COSTS, SHORT_BLOCK, runs)
        by_learner[name] = tables["blocks"]

    context.save_figure("figures-3b-3c-4e-4f", short_blocks_figure(by_learner))
    return claims(by_learner)


def claims(by_learner: Mapping[str, Table]) -> list[Claim]:
    """Test Figure 3B on each learner's table `blocks`."""
    return [_slope_claim(name, by_learner[name]) for name in _STATEMENTS]


def _slope_claim(name: str, blocks: Table) -> Claim:
    """Test that shirking rises with the cost, but less steeply than at the equilibrium."""
    slopes = [_shirk_slope(run) for _, run in groups(blocks, "repetition")]
    return judge(
        f"{name}-short-blocks",
        paper=f"{_STATEMENTS[name]} (Figure 3B)",
        measure="Slope of the shirk rate against the cost, which is 1 at the equilibrium",
        measured=mean_estimate(slopes),
        rule=clearly_above(0, below=1),
        calibrated=True,
    )


def _shirk_slope(blocks: Table) -> float:
    """Return the least-squares slope of the shirk rate against the cost."""
    centred_costs = blocks["cost"] - blocks["cost"].mean()
    return float(np.sum(centred_costs * blocks["shirk"]) / np.sum(centred_costs * centred_costs))
