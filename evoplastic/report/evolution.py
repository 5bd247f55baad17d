"""Figures of runs and studies: curves over generations, and box plots of test scores."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import LineStyleType

from evoplastic.analysis.grouping import means_by_key
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array, Table
from evoplastic.report.style import (
    GREY,
    PALETTE,
    axes_or_new,
    figure_style,
    safe_label,
    use_integer_ticks,
)
from evoplastic.results.run import Run
from evoplastic.results.targets import Target, as_runs, scores_by_condition

Runs: TypeAlias = Target | Run | Iterable[Run]
Histories: TypeAlias = dict[str, list[Table]]
"""The `generations` tables of runs, by condition."""

MAX_CONDITIONS = len(PALETTE)
"""The most conditions that get a curve, since each needs a colour."""
MAX_RUNS = 100
"""The most runs of a condition that go into its curve."""

# A longer curve shows the means of bins of generations.
_MAX_POINTS = 200
# A shorter curve gets a dot at each point.
_MIN_POINTS_WITHOUT_DOTS = 30
_MAX_BOXES = 40

# Columns of the `generations` table, with their labels.
_NEURON_COLUMNS = {"standard_neurons": "standard", "modulatory_neurons": "modulatory"}
_TRAINING_COLUMNS = {"best": "training, best (partly luck)", "mean": "training, mean"}
_VALIDATION_COLUMNS = {"validation": "validation (fresh lifetimes)"}

# Solid, dotted and sparsely dotted, for a figure's first, second and third column.
_LINE_STYLES: tuple[LineStyleType, ...] = ("-", ":", (0, (1, 3)))


class _Quartiles(NamedTuple):
    """The quartiles of a column over runs, in each generation or bin of generations."""

    generations: Array
    lower_quartile: Array
    median: Array
    upper_quartile: Array


@figure_style()
def plot_fitness(runs: Runs, ax: Axes | None = None) -> Axes:
    """Plot validation and training fitness. Several runs give their median and quartiles.

    Args:
        runs: An output folder, a log, a `Run` or a list of runs.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.plot_fitness(runs).get_ylabel()
        'Fitness'
    """
    return draw_fitness(load_histories(runs), ax)


@figure_style()
def plot_neurons(runs: Runs, ax: Axes | None = None) -> Axes:
    """Plot the population's mean numbers of standard and modulatory neurons.

    Outputs count as standard neurons.

    Args:
        runs: An output folder, a log, a `Run` or a list of runs.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.plot_neurons(runs).get_ylabel()
        'Neurons'
    """
    histories = with_neuron_counts(load_histories(runs))
    if not histories:
        raise UserError("These runs evolve no networks, so there are no neurons to count.")
    return draw_neurons(histories, ax)


@figure_style()
def plot_test_scores(runs: Runs, ax: Axes | None = None) -> Axes:
    """Draw box plots of the finished runs' test scores by condition, with a dot for each run.

    Args:
        runs: An output folder, a log, a `Run` or a list of runs.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.plot_test_scores(runs).get_ylabel()
        'Condition (runs)'
    """
    all_scores = scores_by_condition(as_runs(runs))
    finished = [condition for condition, scores in all_scores.items() if scores]
    if not finished:
        raise UserError("No run has finished yet, so there are no test scores to compare.")

    conditions = finished[:_MAX_BOXES]
    height = max(2.0, 1 + 0.45 * len(conditions))
    ax = axes_or_new(ax, (6.5, height))

    labels = []
    for row, condition in enumerate(conditions):
        scores = all_scores[condition]
        labels.append(f"{safe_label(condition or 'all runs')} ({len(scores)})")

        # The dots are spread across their row, so that equal scores do not hide each other.
        offsets = np.linspace(-0.2, 0.2, len(scores) + 2)[1:-1]
        ax.plot(scores, row + offsets, ".", color=PALETTE[row % len(PALETTE)], alpha=0.7)

    ax.boxplot(
        [all_scores[condition] for condition in conditions],
        positions=range(len(conditions)),
        tick_labels=labels,
        orientation="horizontal",
        widths=0.6,
        showfliers=False,  # Every run has its dot already.
        medianprops={"color": "black", "linewidth": 2},
    )

    ax.set(xlabel="Test score of a run's champion", ylabel="Condition (runs)")
    ax.set_ylim(len(conditions) - 0.5, -0.5)  # The first condition is at the top.
    if len(conditions) < len(finished):
        ax.set_title(f"The first {len(conditions)} of {len(finished)} conditions")
    return ax


def load_histories(runs: Runs) -> Histories:
    """Read the `generations` tables of as many conditions and runs as a figure can show."""
    started_runs: dict[str, list[Run]] = {}
    for run in as_runs(runs):
        if run.generations:
            started_runs.setdefault(run.condition, []).append(run)
    if not started_runs:
        raise UserError("No generation has been committed yet.")

    histories = {}
    for condition in list(started_runs)[:MAX_CONDITIONS]:
        histories[condition] = [run.table() for run in started_runs[condition][:MAX_RUNS]]
    return histories


def with_neuron_counts(histories: Histories) -> Histories:
    """Return the histories of those conditions whose logs count neurons."""
    counted = {}
    for condition, tables in histories.items():
        if all(column in tables[0] for column in _NEURON_COLUMNS):
            counted[condition] = tables
    return counted


def draw_fitness(histories: Histories, ax: Axes | None = None) -> Axes:
    """Draw the curves of `plot_fitness` from tables that are read already."""
    columns = _TRAINING_COLUMNS
    if _has_validation(histories):
        columns = _VALIDATION_COLUMNS | _TRAINING_COLUMNS
    return _draw_curves(histories, columns, "Fitness", ax)


def draw_neurons(histories: Histories, ax: Axes | None = None) -> Axes:
    """Draw the curves of `plot_neurons` from tables that are read already."""
    ax = _draw_curves(histories, _NEURON_COLUMNS, "Neurons", ax)

    # The y axis should reach zero, but setting a limit would cut off other axes that share it.
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    return ax


def _has_validation(histories: Histories) -> bool:
    """Whether any run has a validation score."""
    for tables in histories.values():
        for table in tables:
            if "validation" in table and np.isfinite(table["validation"]).any():
                return True
    return False


def _draw_curves(
    histories: Histories, columns: dict[str, str], quantity: str, ax: Axes | None
) -> Axes:
    """Draw columns against generations. `columns` has their labels, the most important first."""
    ax = axes_or_new(ax)

    longest = 0
    for tables in histories.values():
        for table in tables:
            longest = max(longest, len(table["generation"]))
    bin_size = math.ceil(longest / _MAX_POINTS)

    if len(histories) == 1:
        (tables,) = histories.values()
        _draw_one_condition(ax, tables, columns, longest, bin_size)
    else:
        _draw_conditions(ax, histories, columns, longest, bin_size)

    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2, columnspacing=1)
    has_several_runs = any(len(tables) > 1 for tables in histories.values())
    ax.set_ylabel(f"{quantity} (median, quartiles)" if has_several_runs else quantity)
    ax.set_xlabel("Generation" if bin_size == 1 else f"Generation (means of {bin_size})")
    use_integer_ticks(ax)
    return ax


def _draw_one_condition(
    ax: Axes, tables: list[Table], columns: dict[str, str], longest: int, bin_size: int
) -> None:
    """Draw each column in a colour of its own."""
    for rank, (column, label) in enumerate(columns.items()):
        quartiles = _quartiles(tables, column, longest, bin_size)
        _draw_median(ax, quartiles, rank, PALETTE[rank], label)
        if len(tables) > 1:
            _draw_band(ax, quartiles, PALETTE[rank])


def _draw_conditions(
    ax: Axes, histories: Histories, columns: dict[str, str], longest: int, bin_size: int
) -> None:
    """Draw each condition in a colour of its own. Only its first column has a label and a band."""
    for colour, (condition, tables) in zip(PALETTE, histories.items(), strict=False):
        for rank, column in enumerate(columns):
            quartiles = _quartiles(tables, column, longest, bin_size)
            label = safe_label(condition) if rank == 0 else ""
            _draw_median(ax, quartiles, rank, colour, label)
            if rank == 0 and len(tables) > 1:
                _draw_band(ax, quartiles, colour)

    # Empty lines put the columns' line styles into the legend.
    for rank, label in enumerate(columns.values()):
        ax.plot([], [], linestyle=_LINE_STYLES[rank], color=GREY, label=label)


def _draw_median(ax: Axes, quartiles: _Quartiles, rank: int, colour: str, label: str) -> None:
    """Draw a column's median. That of rank 0 is the boldest, and lies on top."""
    ax.plot(
        quartiles.generations,
        quartiles.median,
        linestyle=_LINE_STYLES[rank],
        color=colour,
        marker="." if len(quartiles.generations) < _MIN_POINTS_WITHOUT_DOTS else "",
        label=label,
        linewidth=1.8 if rank == 0 else 1.2,
        zorder=3 - rank / 4,
    )


def _draw_band(ax: Axes, quartiles: _Quartiles, colour: str) -> None:
    """Shade the range between the lower and the upper quartile."""
    ax.fill_between(
        quartiles.generations,
        quartiles.lower_quartile,
        quartiles.upper_quartile,
        color=colour,
        alpha=0.18,
        linewidth=0,
    )


def _quartiles(tables: list[Table], column: str, longest: int, bin_size: int) -> _Quartiles:
    """Average each run's column within bins of generations, and take the quartiles over runs."""
    # As [run, bin]. A bin in which a run has no value stays NaN, so that the run is not counted.
    curves = np.full((len(tables), math.ceil(longest / bin_size)), np.nan)
    for curve, table in zip(curves, tables, strict=True):
        if column in table:
            is_known = np.isfinite(table[column])
            bin_of_value = table["generation"][is_known] // bin_size
            bins, bin_means = means_by_key(bin_of_value, table[column][is_known])
            curve[bins] = bin_means

    filled_bins = np.flatnonzero(~np.isnan(curves).all(axis=0))
    if not len(filled_bins):
        # This condition has no validation, although another has.
        empty = np.empty(0)
        return _Quartiles(empty, empty, empty, empty)

    # The last bin may be short, and its centre must not lie beyond the last generation.
    centres = np.minimum(filled_bins * bin_size + (bin_size - 1) / 2, longest - 1)
    lower, median, upper = np.nanpercentile(curves[:, filled_bins], [25, 50, 75], axis=0)
    return _Quartiles(centres, lower, median, upper)
