"""Figures of runs and studies."""

import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes

from evoplastic.analysis.grouping import means
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array, Table, row_count
from evoplastic.report.style import GREY, PALETTE, axes_or_new, plain, styled, whole_ticks
from evoplastic.results.runs import Run, Target, as_runs, scores_by_condition

Runs: TypeAlias = Target | Run | Iterable[Run]
Histories: TypeAlias = dict[str, list[Table]]
"""The `generations` tables of runs, by condition."""

NEURON_COLUMNS = {"standard_neurons": "standard", "modulatory_neurons": "modulatory"}
MAX_RUNS = 100
"""Of each condition, in a curve."""

_MAX_POINTS = 200
_MAX_BOXES = 40
_LINE_STYLES = ("-", ":", (0, (1, 3)))


@styled()
def plot_fitness(runs: Runs, ax: Axes | None = None) -> Axes:
    """Validation beside training fitness. For several runs: their median and quartiles.

    Args:
        runs: An output folder, a log, or one or more `Run`s.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.plot_fitness(runs).get_ylabel()
        'Fitness'
    """
    return draw_fitness(histories(runs), ax)


@styled()
def plot_neurons(runs: Runs, ax: Axes | None = None) -> Axes:
    """The population's mean numbers of standard neurons, the outputs included, and modulatory.

    Args:
        runs: An output folder, a log, or one or more `Run`s.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.plot_neurons(runs).get_ylabel()
        'Neurons'
    """
    found = of_networks(histories(runs))
    if not found:
        raise UserError("These runs evolve no networks, so there are no neurons to count.")
    return draw_neurons(found, ax)


@styled()
def plot_test_scores(runs: Runs, ax: Axes | None = None) -> Axes:
    """Box plots of the finished runs' test scores by condition, with a dot for each run.

    Args:
        runs: An output folder, a log, or one or more `Run`s.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.plot_test_scores(runs).get_ylabel()
        'Condition (runs)'
    """
    scores = {name: own for name, own in scores_by_condition(as_runs(runs)).items() if own}
    if not scores:
        raise UserError("No run has finished yet, so there are no test scores to compare.")
    shown = dict(list(scores.items())[:_MAX_BOXES])
    ax = axes_or_new(ax, (6.5, max(2.0, 1 + 0.45 * len(shown))))
    for row, values in enumerate(shown.values()):
        spread = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
        ax.plot(values, row + spread, ".", color=PALETTE[row % len(PALETTE)], alpha=0.7)
    ax.boxplot(
        list(shown.values()),
        positions=range(len(shown)),
        tick_labels=[f"{plain(name or 'all runs')} ({len(own)})" for name, own in shown.items()],
        orientation="horizontal",
        widths=0.6,
        showfliers=False,
        medianprops={"color": "black", "linewidth": 2},
    )
    ax.set(xlabel="Test score of a run's champion", ylabel="Condition (runs)")
    ax.set_ylim(len(shown) - 0.5, -0.5)
    if len(shown) < len(scores):
        ax.set_title(f"The first {len(shown)} of {len(scores)} conditions")
    return ax


def histories(runs: Runs) -> Histories:
    """As many conditions and runs as a figure can show."""
    started: dict[str, list[Run]] = {}
    for run in as_runs(runs):
        if run.generations:
            started.setdefault(run.condition, []).append(run)
    if not started:
        raise UserError("No generation has been committed yet.")
    shown = list(started.items())[: len(PALETTE)]
    return {name: [run.table() for run in own[:MAX_RUNS]] for name, own in shown}


def of_networks(found: Histories) -> Histories:
    """The conditions in which networks evolve."""
    return {name: own for name, own in found.items() if own[0].keys() >= NEURON_COLUMNS.keys()}


def draw_fitness(found: Histories, ax: Axes | None = None) -> Axes:
    """`plot_fitness`, for tables that are read already."""
    columns = {"best": "training, best (partly luck)", "mean": "training, mean"}
    tables = [table for own in found.values() for table in own]
    if any(np.isfinite(table.get("validation", math.nan)).any() for table in tables):
        columns = {"validation": "validation (fresh lifetimes)"} | columns
    return _draw_curves(found, columns, "Fitness", ax)


def draw_neurons(found: Histories, ax: Axes | None = None) -> Axes:
    """`plot_neurons`, for tables that are read already."""
    ax = _draw_curves(found, NEURON_COLUMNS, "Neurons", ax)
    ax.update_datalim([(0, 0)])  # Setting a limit would cut off other axes that share it.
    ax.autoscale_view()
    return ax


def _draw_curves(found: Histories, columns: dict[str, str], title: str, ax: Axes | None) -> Axes:
    """Columns against generations, the first boldest. Colours tell conditions apart, or columns."""
    ax, several = axes_or_new(ax), len(found) > 1
    longest = max(len(table["generation"]) for tables in found.values() for table in tables)
    window = -(-longest // _MAX_POINTS)
    for row, (name, tables) in enumerate(found.items()):
        for place, (column, style) in enumerate(zip(columns, _LINE_STYLES, strict=False)):
            x, (low, median, high) = _quartiles(tables, column, longest, window)
            colour, marker = PALETTE[row if several else place], "." if len(x) < 30 else ""
            text = (plain(name) if place == 0 else "") if several else columns[column]
            ax.plot(
                x,
                median,
                linestyle=style,
                color=colour,
                marker=marker,
                label=text,
                lw=1.2 if place else 1.8,
                zorder=3 - place / 4,
            )
            if len(tables) > 1 and not (several and place):
                ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    if several:
        for text, style in zip(columns.values(), _LINE_STYLES, strict=False):
            ax.plot([], [], linestyle=style, color=GREY, label=text)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2, columnspacing=1)
    many = any(len(tables) > 1 for tables in found.values())
    ax.set_ylabel(f"{title} (median, quartiles)" if many else title)
    ax.set_xlabel("Generation" if window == 1 else f"Generation (means of {window})")
    whole_ticks(ax)
    return ax


def _quartiles(tables: list[Table], column: str, longest: int, window: int) -> tuple[Array, Array]:
    """Over runs, of means within windows. A run counts for as long as it lasted."""
    curves = np.full((len(tables), -(-longest // window)), np.nan)
    for row, table in zip(curves, tables, strict=True):
        known = np.isfinite(scores := table.get(column, np.full(row_count(table), np.nan)))
        windows, values = means(table["generation"][known] // window, scores[known])
        row[windows] = values
    reached = np.flatnonzero(~np.isnan(curves).all(axis=0))
    x = np.minimum(reached * window + (window - 1) / 2, longest - 1)
    if not len(reached):  # This condition has no validation.
        return x, np.empty((3, 0))
    return x, np.nanpercentile(curves[:, reached], [25, 50, 75], axis=0)
