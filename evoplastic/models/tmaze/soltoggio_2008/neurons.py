"""Figure 10: the neurons that networks gain, and those that they keep when they can only lose.

In the first phase, mutation inserts, duplicates and deletes neurons. In the second it only deletes.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure

from evoplastic import Claim, Estimate, ReproductionContext, Run, plot_fitness, plot_neurons
from evoplastic.analysis.intervals import mean_estimate, resampled_estimate
from evoplastic.claims.rules import at_most, between, clearly_above, judge, near
from evoplastic.common.spelling import capitalised
from evoplastic.common.tables import Array, Table, from_rows
from evoplastic.models.tmaze.soltoggio_2008.studies import runs_of
from evoplastic.report.style import GREY, panels

NeuronCounts: TypeAlias = Mapping[str, Array]
"""For each condition, the mean number of hidden neurons in a population, as [run, neuron type]."""

# The neuron types.
_STANDARD = 0
_MODULATORY = 1

_CONDITIONS = ("plastic", "modulatory")

# Keeps a share finite where the first phase ends with no hidden neurons of a type.
_MIN_MEAN_NEURONS = 0.01

_TITLE_PAD = 20  # Leaves room for the legend, which lies just above the axes.


def reproduce(
    context: ReproductionContext, first_phase: list[Run], second_phase: list[Run]
) -> list[Claim]:
    """Save the curves and the numbers of neurons at the end of each phase, and judge them."""
    phase_length = first_phase[0].generations
    context.save_figure("figure-10-neurons", _neurons_figure(second_phase, phase_length))

    grown = _count_hidden_neurons(first_phase, phase_length - 1)
    thinned = _count_hidden_neurons(second_phase, 2 * phase_length - 1)
    context.save_table("hidden-neurons", _counts_table(grown, thinned))
    return neuron_claims(grown, thinned)


def neuron_claims(grown: NeuronCounts, thinned: NeuronCounts) -> list[Claim]:
    """Judge the numbers of neurons after the first phase (`grown`) and the second (`thinned`)."""
    # Modulatory neurons have no effect in the plastic condition, and get a claim of their own.
    shares_kept = [
        _share_kept(grown["plastic"], thinned["plastic"], _STANDARD),
        _share_kept(grown["modulatory"], thinned["modulatory"], _STANDARD),
        _share_kept(grown["modulatory"], thinned["modulatory"], _MODULATORY),
    ]

    return [
        _more_modulatory_claim("plastic", grown["plastic"]),
        _more_modulatory_claim("modulatory", grown["modulatory"]),
        judge(
            "second-phase-slight-fall",
            "With deletion only, all types of neuron fall slightly in number (Figure 10)",
            "Share of hidden neurons that the second phase keeps, for the type and condition that "
            "keeps least, apart from idle modulatory ones",
            shares_kept,
            between(0.5, 1),
            note="Our plastic networks do without hidden neurons, so deletion takes nearly all.",
        ),
        judge(
            "idle-modulatory-neurons-vanish",
            "Modulatory neurons then disappear where they have no effect (Figure 10)",
            "Modulatory neurons in the plastic condition after the second phase",
            mean_estimate(thinned["plastic"][:, _MODULATORY]),
            at_most(0.05),
        ),
        judge(
            "two-modulatory-neurons-stay",
            "Where they have an effect, two stay on average (Figure 10)",
            "Modulatory neurons in the modulatory condition after the second phase",
            mean_estimate(thinned["modulatory"][:, _MODULATORY]),
            near(2, 0.5),
            note="The number differs widely between runs; see hidden-neurons.csv.",
        ),
    ]


def _more_modulatory_claim(condition: str, counts: Array) -> Claim:
    return judge(
        f"more-modulatory-neurons-{condition}",
        f"In the {condition} condition, modulatory neurons outnumber standard ones (Figure 10)",
        "Modulatory minus hidden standard neurons, at the end of the first phase",
        mean_estimate(counts[:, _MODULATORY] - counts[:, _STANDARD]),
        clearly_above(0),
    )


def _share_kept(grown: Array, thinned: Array, neuron_type: int) -> Estimate:
    """Estimate the share of one type's neurons that are left after the second phase."""
    # Only the first runs may have continued. Each run's two counts are resampled together.
    continued = grown[: len(thinned)]
    pairs = np.column_stack([continued[:, neuron_type], thinned[:, neuron_type]])

    def share(sample: Array) -> float:
        before, after = sample.T
        return float(after.mean() / max(before.mean(), _MIN_MEAN_NEURONS))

    return resampled_estimate(share, pairs)


def _count_hidden_neurons(runs: list[Run], generation: int) -> NeuronCounts:
    counts = {}
    for condition in _CONDITIONS:
        rows = []
        for run in runs_of(runs, condition):
            statistics = run.table()
            # The output is a standard neuron, but not a hidden one.
            standard = statistics["standard_neurons"][generation] - 1
            modulatory = statistics["modulatory_neurons"][generation]
            rows.append([standard, modulatory])
        counts[condition] = np.array(rows)
    return counts


def _counts_table(grown: NeuronCounts, thinned: NeuronCounts) -> Table:
    rows = []
    for phase, counts in ((1, grown), (2, thinned)):
        for condition in _CONDITIONS:
            for run, (standard, modulatory) in enumerate(counts[condition]):
                row = {
                    "phase": phase,
                    "condition": condition,
                    "run": run,
                    "standard": standard,
                    "modulatory": modulatory,
                }
                rows.append(row)
    return from_rows(rows)


def _neurons_figure(runs: list[Run], phase_length: int) -> Figure:
    """Draw Figure 10: fitness and neurons over both phases, with a row for each condition."""
    figure, axes = panels(2, 2, sharex=True, sharey="col")

    for (fitness_ax, neurons_ax), condition in zip(axes, _CONDITIONS, strict=True):
        condition_runs = runs_of(runs, condition)

        plot_fitness(condition_runs, fitness_ax)
        title = f"{capitalised(condition)}, {len(condition_runs)} runs"
        fitness_ax.set_title(title, pad=_TITLE_PAD)

        plot_neurons(condition_runs, neurons_ax)
        neurons_ax.set_title("Dashed: growth ends", pad=_TITLE_PAD)

        for ax in (fitness_ax, neurons_ax):
            ax.axvline(phase_length, color=GREY, linestyle="--", linewidth=0.8)

    return figure
