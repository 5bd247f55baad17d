"""Our versions of the paper's figures."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic.common.tables import Array
from evoplastic.models.bees.figures import plot_preference, plot_weights
from evoplastic.models.bees.learners.genes import BOOLEAN_GENES, ETA, FIRST_REAL, OFFSET, SLOPE
from evoplastic.models.bees.niv_2002.lineages import SUCCESS_MARGIN, Lineage, Probe
from evoplastic.report.style import BLUE, GREEN, GREY, VERMILION, panels

_RATE_LABELS = {
    "evolved": "Evolved rules, η clamped",
    "simple_rule": "Equation 7, in the field",
    "formula": "Equation A3",
}


def fitness(studies: Mapping[str, Sequence[Lineage]]) -> Figure:
    """Figure 2, for every run."""
    figure, axes = panels(-(-len(studies) // 2), 2, sharey=True)
    for ax in axes.flat[len(studies) :]:
        ax.remove()
    for ax, (study, runs) in zip(axes.flat, studies.items(), strict=False):
        for run in runs:
            # The first generations are left as they are, because the first jump is that quick.
            spans = np.minimum(np.arange(len(run.mean)) // 4, 20)
            smooth = [run.mean[end - span : end + 1].mean() for end, span in enumerate(spans)]
            ax.plot(smooth, color=GREEN if run.successful else GREY, linewidth=0.8, alpha=0.8)
        ax.axhline(runs[0].chance_level + SUCCESS_MARGIN, color=VERMILION, linestyle=":")
        successes = sum(run.successful for run in runs)
        ax.set(title=f"{study}: {successes} of {len(runs)} succeed", xlabel="Generation")
    for ax in axes[:, 0]:
        ax.set_ylabel("Mean nectar a trial, smoothed")
    return figure


def genes(runs: Sequence[Lineage]) -> Figure:
    """Figure 3: each run's last generation as a column, the successful ones first."""
    ordered = sorted(runs, key=lambda run: (not run.successful, -run.final_fitness))
    means = np.array([run.bees.mean(axis=0) for run in ordered]).T
    figure, axes = panels(4, 1, sharex=True, height_ratios=[6, 1, 1, 1])
    figure.set_size_inches(8, 6.5)
    image = axes[0].imshow(means[:FIRST_REAL], cmap="Greys", vmin=0, vmax=1, aspect="auto")
    axes[0].set_yticks(range(FIRST_REAL), [name.replace("_", " ") for name in BOOLEAN_GENES])
    figure.colorbar(image, ax=axes[0], label="Share of the last generation")
    colours = [GREEN if run.successful else GREY for run in ordered]
    for ax, name, gene in zip(axes[1:], ("|η|", "m", "b"), (ETA, SLOPE, OFFSET), strict=True):
        ax.bar(range(len(runs)), means[gene], color=colours)
        ax.set_ylabel(name)
    axes[0].axvline(colours.count(GREEN) - 0.5, color=VERMILION)
    axes[-1].set_xticks(range(len(runs)), [run.name.rpartition("-")[2] for run in ordered])
    axes[-1].tick_params(axis="x", labelsize="xx-small", labelrotation=90)
    axes[-1].set_xlabel("Run, by final fitness (green: successful)")
    return figure


def weights(tested: Probe, title: str) -> Figure:
    """Figures 4 and 8: the first lifetime of a test."""
    figure, ax = panels()
    if tested.results:
        plot_weights(tested.results[0]["first"], ax)
    else:
        _say_empty(ax)
    ax.set_title(title)
    return figure


def preferences(tests: Mapping[str, Probe], matching: Sequence[float] = ()) -> Figure:
    """Figures 5 to 7: the mean over runs, within one standard deviation."""
    figure, axes = panels(1, len(tests), sharey=True)
    for ax, (name, tested) in zip(axes, tests.items(), strict=True):
        ax.set_title(f"{name[0].upper()}{name[1:]} ({len(tested.results)} runs)")
        if not tested.results:
            _say_empty(ax)
            continue
        shares = tested.blue_shares()
        mean, spread = shares.mean(axis=0), shares.std(axis=0)
        plot_preference({"Mean over runs": mean}, ax)
        trials = np.arange(len(mean)) + 1
        ax.fill_between(trials, mean - spread, mean + spread, color=BLUE, alpha=0.2, linewidth=0)
    for ax, level in zip(axes, matching, strict=False):
        ax.hlines([level, 1 - level], [1, 51], [50, 100], VERMILION, label="Perfect matching")
        ax.legend()
    return figure


def learning_rates(rates: Array, shares: Mapping[str, Array]) -> Figure:
    """Figure 6c, beside the appendix's formula."""
    figure, ax = panels()
    for name, share in shares.items():
        ax.plot(rates, share, "--" if name == "formula" else "o-", label=_RATE_LABELS[name])
    ax.axhline(0.5, color=GREY, linewidth=0.6, linestyle=":")
    ax.set(xlabel="Learning rate η", ylabel="Share of visits to constant flowers")
    ax.legend()
    return figure


def _say_empty(ax: Axes) -> None:
    ax.text(0.5, 0.5, "Such learning evolved in no run", ha="center", transform=ax.transAxes)
