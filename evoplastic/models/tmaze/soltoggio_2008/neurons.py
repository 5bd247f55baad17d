"""Figure 10: the neurons that networks gain, and those that they keep when they can only lose."""

import numpy as np

from evoplastic import Claim, ReproductionContext, Run, plot_fitness, plot_neurons
from evoplastic.analysis.intervals import mean_estimate
from evoplastic.common.tables import Array, from_rows
from evoplastic.report.style import GREY, panels

from .studies import of_kind

_KINDS = ("plastic", "modulatory")


def reproduce(context: ReproductionContext, first: list[Run], second: list[Run]) -> list[Claim]:
    """Write the curves and the final counts, and judge them."""
    length = first[0].generations
    figure, axes = panels(2, 2, sharex=True, sharey="col")
    for (fitness, neurons), kind in zip(axes, _KINDS, strict=True):
        runs = of_kind(second, kind)
        plot_fitness(runs, fitness).set_title(f"{kind.capitalize()}, {len(runs)} runs", loc="right")
        plot_neurons(runs, neurons).set_title("Dashed: growth ends", loc="right")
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
    excess = {kind: mean_estimate(counts[:, 1] - counts[:, 0]) for kind, counts in grown.items()}
    left = {kind: mean_estimate(counts[:, 1]) for kind, counts in thinned.items()}
    change = mean_estimate(
        np.concatenate([(own - grown[k][: len(own)]).sum(axis=1) for k, own in thinned.items()])
    )
    return [
        *(
            Claim(
                f"more-modulatory-neurons-{kind}",
                f"In the {kind} condition, modulatory neurons outnumber standard ones (Figure 10)",
                "Modulatory minus hidden standard neurons, at the end of the first phase: above 0",
                excess[kind],
                excess[kind].value > 0,
            )
            for kind in _KINDS
        ),
        Claim(
            "second-phase-shrinks",
            "With deletion only, the number of neurons falls (Figure 10)",
            "Change in the number of neurons over the second phase, in both conditions: below 0",
            change,
            change.value < 0,
        ),
        Claim(
            "idle-modulatory-neurons-vanish",
            "Modulatory neurons then disappear where they have no effect (Figure 10)",
            "Modulatory neurons in the plastic condition after the second phase: below 0.05",
            left["plastic"],
            left["plastic"].value < 0.05,
        ),
        Claim(
            "two-modulatory-neurons-stay",
            "Where they have an effect, two stay on average (Figure 10)",
            "Modulatory neurons in the modulatory condition after the second phase: 2 ± 0.5",
            left["modulatory"],
            abs(left["modulatory"].value - 2) <= 0.5,
            note="The number differs widely between runs; see hidden-neurons.csv.",
        ),
    ]
