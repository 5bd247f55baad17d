"""The usual analysis of the two-step task: how often a choice is repeated."""

import numpy as np
from matplotlib.figure import Figure

from evoplastic import Findings, View
from evoplastic.common.tables import Table, Tables, from_rows, row_count
from evoplastic.common.text import table_text
from evoplastic.report.style import BLUE, ORANGE, panels


class TwoStepView(View):
    """Stay probabilities. A model-based learner switches after a rare transition that paid."""

    pools_lifetimes = True

    def findings(self, tables: Tables) -> Findings:
        stays = stay_probabilities(tables["trials"])

        rows = []
        for row in range(row_count(stays)):
            rows.append([column[row].item() for column in stays.values()])
        summary = table_text(list(stays), rows)

        return Findings({"stays": stays}, {"stay-probabilities": _bar_chart(stays)}, summary)


def stay_probabilities(trials: Table) -> Table:
    """For each outcome and transition of a trial, the share of next trials with the same choice.

    `trials` may hold several lifetimes, one after another.
    """
    # Each of these has one entry for each pair of successive rows.
    same_lifetime = trials["trial"][1:] > 0
    stayed = trials["choice"][1:] == trials["choice"][:-1]
    rewarded = trials["reward"][:-1] != 0
    common = trials["common"][:-1]

    rows = []
    for outcome, has_outcome in (("rewarded", rewarded), ("unrewarded", ~rewarded)):
        for move, has_move in (("common", common), ("rare", ~common)):
            sample = stayed[same_lifetime & has_outcome & has_move]
            share = sample.mean() if len(sample) else np.nan
            rows.append({"outcome": outcome, "move": move, "trials": len(sample), "stay": share})
    return from_rows(rows)


def _bar_chart(stays: Table) -> Figure:
    """A pair of bars, for common and rare transitions, at each of the two outcomes."""
    figure, ax = panels(size=(4.8, 3.8))
    outcomes = np.arange(2)
    for offset, move, colour in ((-0.2, "common", BLUE), (0.2, "rare", ORANGE)):
        heights = stays["stay"][stays["move"] == move]
        ax.bar(outcomes + offset, heights, width=0.38, color=colour, label=f"{move} move")

    ax.set_xticks(outcomes, ["Rewarded", "Unrewarded"])
    ax.set(xlabel="The trial before", ylabel="Probability of the same choice", ylim=(0, 1))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    return figure
