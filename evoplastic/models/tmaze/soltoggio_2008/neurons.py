"""Figure 10: the neurons that networks gain, and those that they keep when they can only lose."""

import numpy as np

from evoplastic import Claim, Estimate, ReproductionContext, Run, plot_fitness, plot_neurons
from evoplastic.analysis.intervals import mean_estimate, resampled_estimate
from evoplastic.claims.rules import at_most, between, clearly_above, judge, near
from evoplastic.common.tables import Array, from_rows
from evoplastic.models.tmaze.soltoggio_2008.studies import of_kind
from evoplastic.report.style import GREY, panels

_KINDS = ("plastic", "modulatory")
_FEW = 0.01


def reproduce(context: ReproductionContext, first: list[Run], second: list[Run]) -> list[Claim]:
    """Write the curves and the final counts, and judge them."""
    length = first[0].generations
    figure, axes = panels(2, 2, sharex=True, sharey="col")
    for (fitness, neurons), kind in zip(axes, _KINDS, strict=True):
        runs = of_kind(second, kind)
        # The legend lies just above the axes.
        plot_fitness(runs, fitness).set_title(f"{kind.capitalize()}, {len(runs)} runs", pad=20)
        plot_neurons(runs, neurons).set_title("Dashed: growth ends", pad=20)
        for ax in (fitness, neurons):
            ax.axvline(length, color=GREY, linestyle="--", linewidth=0.8)
    context.save_figure("figure-10-neurons", figure)
    grown, thinned = (
        {kind: hidden_neurons(of_kind(runs, kind), generation) for kind in _KINDS}
        for runs, generation in ((first, length - 1), (second, 2 * length - 1))
    )
    rows = [
        {"phase": phase, "condition": kind, "run": run, "standard": row[0], "modulatory": row[1]}
        for phase, counts in ((1, grown), (2, thinned))
        for kind in _KINDS
        for run, row in enumerate(counts[kind])
    ]
    context.save_table("hidden-neurons", from_rows(rows))
    return claims(grown, thinned)


def hidden_neurons(runs: list[Run], generation: int) -> Array:
    """For each run, its population's mean numbers of hidden standard and modulatory neurons."""
    tables = [run.table() for run in runs]
    columns = ("standard_neurons", "modulatory_neurons")
    counts = [[table[name][generation] for name in columns] for table in tables]
    return np.subtract(counts, [1, 0])  # Without the output.


def claims(grown: dict[str, Array], thinned: dict[str, Array]) -> list[Claim]:
    """Judge `hidden_neurons` by condition, at the end of each phase."""
    totals = [
        np.column_stack([grown[kind][: len(thinned[kind])], thinned[kind]]) for kind in _KINDS
    ]
    return [
        *(
            judge(
                f"more-modulatory-neurons-{kind}",
                f"In the {kind} condition, modulatory neurons outnumber standard ones (Figure 10)",
                "Modulatory minus hidden standard neurons, at the end of the first phase",
                mean_estimate(grown[kind][:, 1] - grown[kind][:, 0]),
                clearly_above(0),
            )
            for kind in _KINDS
        ),
        judge(
            "second-phase-slight-fall",
            "With deletion only, all types of neuron fall slightly in number (Figure 10)",
            "Share of hidden neurons that the second phase keeps, for the type and condition that "
            "keeps least, apart from idle modulatory ones",
            [_kept(totals[0], 0), _kept(totals[1], 0), _kept(totals[1], 1)],
            between(0.5, 1),
            note="Our plastic networks do without hidden neurons, so deletion takes nearly all.",
        ),
        judge(
            "idle-modulatory-neurons-vanish",
            "Modulatory neurons then disappear where they have no effect (Figure 10)",
            "Modulatory neurons in the plastic condition after the second phase",
            mean_estimate(thinned["plastic"][:, 1]),
            at_most(0.05),
        ),
        judge(
            "two-modulatory-neurons-stay",
            "Where they have an effect, two stay on average (Figure 10)",
            "Modulatory neurons in the modulatory condition after the second phase",
            mean_estimate(thinned["modulatory"][:, 1]),
            near(2, 0.5),
            note="The number differs widely between runs; see hidden-neurons.csv.",
        ),
    ]


def _kept(counts: Array, kind: int) -> Estimate:
    """From each run's two counts after the first phase, and then its two after the second."""
    return resampled_estimate(
        lambda runs: runs[:, 2 + kind].mean() / max(runs[:, kind].mean(), _FEW), counts
    )
