"""The two-step task's signature: how often a choice is repeated."""

import numpy as np

from evoplastic import Findings, View
from evoplastic.common.tables import Table, Tables
from evoplastic.common.text import table_text
from evoplastic.report.style import BLUE, ORANGE, panels


class TwoStepView(View):
    """Stay probabilities. A model-based learner leaves after a reward that a rare move brought."""

    pools_lifetimes = True

    def findings(self, tables: Tables) -> Findings:
        stays = stay_probabilities(tables["trials"])
        figure, ax = panels(size=(4.8, 3.8))
        for offset, move, colour in ((-0.2, "common", BLUE), (0.2, "rare", ORANGE)):
            heights = stays["stay"][stays["move"] == move]
            ax.bar(np.arange(2) + offset, heights, 0.38, color=colour, label=f"{move} move")
        ax.set_xticks([0, 1], ["Rewarded", "Unrewarded"])
        ax.set(xlabel="The trial before", ylabel="Probability of the same choice", ylim=(0, 1))
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
        rows = zip(*(column.tolist() for column in stays.values()), strict=True)
        return Findings(
            {"stays": stays}, {"stay-probabilities": figure}, table_text([*stays], rows)
        )


def stay_probabilities(trials: Table) -> Table:
    """After each kind of trial, the share of the next ones with the same choice."""
    follows = trials["trial"][1:] > 0
    stayed = trials["choice"][1:] == trials["choice"][:-1]
    kinds = (2 * (trials["reward"] == 0) + ~trials["common"])[:-1][follows]
    counts = np.bincount(kinds, minlength=4)
    return {
        "outcome": np.repeat(["rewarded", "unrewarded"], 2),
        "move": np.tile(["common", "rare"], 2),
        "trials": counts,
        "stay": np.bincount(kinds, stayed[follows], 4) / np.where(counts, counts, np.nan),
    }
