"""Figures of behaviour on schedules.

Each `plot_` function takes one experiment's rows of a table. It draws on `ax`, or on a new figure
if there is none, and returns the axes.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import Locator, MaxNLocator
from matplotlib.typing import ColorType

from evoplastic.analysis.grouping import groups, ratio, sum_by_group
from evoplastic.common.tables import Array, Table, select_rows
from evoplastic.models.operant.analysis.matching import fit_across_schedules
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS, Fit
from evoplastic.models.operant.analysis.preference import pooled_preference
from evoplastic.report.style import BLUE, GREY, ORANGE, SEQUENTIAL, axes_or_new, use_integer_ticks

_LOG_BEHAVIOUR_RATIO = "log(B1/B2)"
_LOG_REINFORCER_RATIO = "log(R1/R2), obtained"

# With more schedules than this, no lines are drawn between them.
_MAX_DIVIDED_SCHEDULES = 60
# If a schedule has fewer points than this, points are marked. A single one would make no line.
_FEW_POINTS = 10


def plot_matching(schedules: Table, ax: Axes | None = None) -> Axes:
    """Plot behaviour ratios against reinforcer ratios, with a fitted line for each magnitude."""
    ax = axes_or_new(ax)
    fit = fit_across_schedules(schedules, "concatenated")
    colours = _scatter_by_magnitude(ax, fit)

    a_r = fit.coefficient("a_r")
    a_m = fit.coefficient("a_m")  # NaN if magnitudes do not vary.
    log_b = fit.coefficient("log_b")
    if np.isfinite(a_r):
        ends = np.array([fit.x.min(), fit.x.max()])
        for log_magnitude_ratio, colour in colours.items():
            predicted = log_b + a_r * ends + np.nan_to_num(a_m) * log_magnitude_ratio
            ax.plot(ends, predicted, color=colour, linewidth=1)

        if np.isfinite(a_m):
            _corner_text(ax, f"$a_r$ = {a_r:.2f}\n$a_m$ = {a_m:.2f}")
        else:
            _corner_text(ax, f"$a$ = {a_r:.2f}")

    ax.set(xlabel=_LOG_REINFORCER_RATIO, ylabel=_LOG_BEHAVIOUR_RATIO)
    return ax


def plot_changeovers(schedules: Table, ax: Axes | None = None) -> Axes:
    """Plot changeover rates against reinforcer ratios, with the quadric at equal magnitudes."""
    ax = axes_or_new(ax)
    fit = fit_across_schedules(schedules, "quadric")
    _scatter_by_magnitude(ax, fit)

    # At equal magnitudes y is 0, which leaves A x² + D x + G.
    parabola = [fit.coefficient(term) for term in ("A", "D", "G")]
    if np.isfinite(parabola).all():
        x = np.linspace(fit.x.min(), fit.x.max())
        ax.plot(x, np.polyval(parabola, x), color="black", linewidth=1)
        _corner_text(ax, f"$G$ = {fit.coefficient('G'):.2f}")

    ax.set(xlabel=_LOG_REINFORCER_RATIO, ylabel=f"Changeovers in {RATE_TICKS} ticks")
    return ax


def plot_residuals(residuals: Table, ax: Axes | None = None) -> Axes:
    """Plot the residuals of the matching law against what it predicts."""
    ax = axes_or_new(ax)

    # The concatenated law is fitted only where magnitudes vary.
    errors = residuals.get("concatenated_residual")
    if errors is None or not np.isfinite(errors).any():
        errors = residuals["generalised_residual"]
    predicted = residuals["log_behaviour_ratio"] - errors

    _zero_line(ax)
    _scatter(ax, predicted, errors)
    ax.set(xlabel=f"Predicted {_LOG_BEHAVIOUR_RATIO}", ylabel="Residual")
    return ax


def plot_blocks(blocks: Table, ax: Axes | None = None) -> Axes:
    """Plot response rates block by block and schedule after schedule, pooling the repetitions."""
    ax = axes_or_new(ax)
    pooled = sum_by_group(blocks, ("schedule", "block"), ("B1", "B2", "ticks"))
    for column, colour in (("B1", BLUE), ("B2", ORANGE)):
        rates = RATE_TICKS * pooled[column] / pooled["ticks"]
        _plot_across_schedules(ax, pooled["schedule"], rates, colour, label=column)

    ax.set(ylabel=f"Responses in {RATE_TICKS} ticks")
    ax.margins(y=0.15)
    ax.legend(loc="upper center", ncols=2)
    return ax


def plot_block_preference(spans: Table, ax: Axes | None = None) -> Axes:
    """Plot the median preference in spans of ten blocks, averaged over repetitions."""
    ax = axes_or_new(ax)

    # A span without responses has a preference of NaN, which is left out of the mean.
    summable = spans | {
        "preference": np.nan_to_num(spans["preference"]),
        "measured": np.isfinite(spans["preference"]).astype(float),
    }
    pooled = sum_by_group(summable, ("schedule", "span"), ("preference", "measured"))
    means = ratio(pooled["preference"], pooled["measured"])

    _plot_across_schedules(ax, pooled["schedule"], means, BLUE)
    ax.set(ylabel="Share on the preferred alternative", ylim=(0.48, 1.02))
    return ax


def plot_acquisition(by_reinforcer: Table, ax: Axes | None = None) -> Axes:
    """Plot preference against the number of reinforcers so far, with a line for each schedule."""
    ax = axes_or_new(ax)
    pooled = pooled_preference(by_reinforcer, "schedule", "reinforcers")
    _plot_each_schedule(ax, pooled, "reinforcers", "log_behaviour_ratio")
    ax.set(xlabel="Reinforcers so far", ylabel=_LOG_BEHAVIOUR_RATIO)
    return ax


def plot_serial_correlation(correlations: Table, ax: Axes | None = None) -> Axes:
    """Plot the correlation with the first tick after a reinforcer, for each schedule."""
    ax = axes_or_new(ax)
    # At lag 0 a tick is compared with itself.
    later_ticks = select_rows(correlations, correlations["lag"] > 0)
    _plot_each_schedule(ax, later_ticks, "lag", "correlation")
    ax.set(xlabel="Lag (ticks)", ylabel="Serial correlation")
    return ax


def plot_sequences(by_sequence: Table, ax: Axes | None = None) -> Axes:
    """Plot the tree of preference after each sequence of reinforcers, pooling the schedules."""
    ax = axes_or_new(ax)
    pooled = pooled_preference(by_sequence, "sequence")
    preference = dict(zip(pooled["sequence"].tolist(), pooled["log_behaviour_ratio"], strict=True))
    preference[""] = preference.pop("all")  # The root of the tree is the empty sequence.

    _zero_line(ax)
    for side, colour, label in (("L", BLUE, "alternative 1"), ("R", ORANGE, "alternative 2")):
        # Each branch is three points: its parent, its tip, and a NaN that breaks the line.
        x: list[float] = []
        y: list[float] = []
        for sequence in preference:
            if sequence.endswith(side):
                parent = sequence[:-1]
                x += [len(parent), len(sequence), np.nan]
                y += [preference[parent], preference[sequence], np.nan]

        tips = slice(1, None, 3)
        ax.plot(x, y, "o-", color=colour, markevery=tips, markersize=4, linewidth=1, label=label)

    use_integer_ticks(ax)
    ax.set(xlabel="Successive reinforcers", ylabel=_LOG_BEHAVIOUR_RATIO)
    ax.margins(y=0.2)
    ax.legend(loc="upper left", ncols=2, columnspacing=1)
    return ax


def _scatter_by_magnitude(ax: Axes, fit: Fit) -> dict[float, ColorType]:
    """Draw the points of a fit, and return the colour that each log magnitude ratio got."""
    levels = np.unique(fit.y)
    if len(levels) < 2:
        _scatter(ax, fit.x, fit.observed, BLUE)
        return dict.fromkeys(levels, BLUE)

    scale = _add_colour_bar(ax, levels[0], levels[-1], "log(M1/M2)")
    _scatter(ax, fit.x, fit.observed, scale.to_rgba(fit.y))
    return {level: tuple(scale.to_rgba(level)) for level in levels}


def _plot_each_schedule(ax: Axes, table: Table, x_column: str, y_column: str) -> None:
    """Draw a line for each schedule, coloured by its number if there are several."""
    last_schedule = table["schedule"].max(initial=0)
    scale = None
    if last_schedule > 0:
        scale = _add_colour_bar(ax, 0, last_schedule, "Schedule", MaxNLocator(integer=True))

    _zero_line(ax)
    for (schedule,), rows in groups(table, "schedule"):
        colour = BLUE if scale is None else scale.to_rgba(schedule)
        ax.plot(rows[x_column], rows[y_column], ".-", color=colour, linewidth=1, markersize=3)
    use_integer_ticks(ax)


def _plot_across_schedules(
    ax: Axes, schedule_of_value: Array, values: Array, colour: str, label: str = ""
) -> None:
    """Draw values in time order, with those of schedule n spread from n − 0.5 to n + 0.5."""
    schedules, counts = np.unique(schedule_of_value, return_counts=True)

    positions = []
    for schedule, count in zip(schedules, counts, strict=True):
        positions.append(schedule - 0.5 + (np.arange(count) + 0.5) / count)
    in_order = values[np.argsort(schedule_of_value, kind="stable")]

    # A NaN after each schedule breaks the line.
    breaks = np.cumsum(counts)
    x = np.insert(np.concatenate(positions), breaks, np.nan)
    y = np.insert(in_order, breaks, np.nan)
    style = ".-" if counts.min() < _FEW_POINTS else "-"
    ax.plot(x, y, style, color=colour, linewidth=0.9, label=label)

    if len(schedules) <= _MAX_DIVIDED_SCHEDULES:
        for schedule in schedules[1:]:
            ax.axvline(schedule - 0.5, color="0.9", linewidth=0.6, zorder=0)
    use_integer_ticks(ax)
    ax.set(xlabel="Schedule, from its start to its end", xlim=(-0.5, schedules[-1] + 0.5))


def _add_colour_bar(
    ax: Axes, low: float, high: float, label: str, ticks: Locator | None = None
) -> ScalarMappable:
    """Draw a colour bar beside the axes, and return its scale."""
    scale = ScalarMappable(Normalize(low, high), SEQUENTIAL)
    ax.figure.colorbar(scale, ax=ax, label=label, ticks=ticks, aspect=30)
    return scale


def _scatter(ax: Axes, x: Array, y: Array, colour: str | Array | None = None) -> None:
    ax.scatter(x, y, color=colour, s=14, alpha=0.7, linewidths=0)


def _zero_line(ax: Axes) -> None:
    ax.axhline(0, color=GREY, linewidth=0.7, linestyle=":")


def _corner_text(ax: Axes, text: str) -> None:
    ax.text(0.03, 0.97, text, transform=ax.transAxes, va="top")
