"""Figures of behaviour on schedules. Each takes one experiment's rows of a table."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from evoplastic.analysis.grouping import groups, ratio, summed
from evoplastic.common.tables import Table
from evoplastic.models.operant.analysis.matching import supported_fit
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS
from evoplastic.models.operant.analysis.preference import pooled_preference
from evoplastic.report.style import BLUE, GREY, ORANGE, SEQUENTIAL, axes_or_new, whole_ticks

LOG_BEHAVIOUR = "log(B1/B2)"
LOG_REINFORCERS = "log(R1/R2), obtained"

_DOTS: dict[str, Any] = {"s": 14, "alpha": 0.7, "linewidths": 0}
_GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "linestyle": ":"}
_MAX_DIVIDERS = 60


def plot_matching(schedules: Table, ax: Axes | None = None) -> Axes:
    """Behaviour ratios against reinforcer ratios, with the law's line for each magnitude ratio."""
    ax, result = axes_or_new(ax), supported_fit(schedules, "concatenated")
    colours = _coloured_dots(ax, result.x, result.y, result.observed)
    a_r, a_m, log_b = map(result.coefficient, ("a_r", "a_m", "log_b"))
    if np.isfinite(a_r):
        ends = np.array([result.x.min(), result.x.max()])
        for y, colour in colours.items():
            ax.plot(ends, log_b + a_r * ends + np.nan_to_num(a_m) * y, color=colour, linewidth=1)
        text = f"$a_r$ = {a_r:.2f}\n$a_m$ = {a_m:.2f}" if np.isfinite(a_m) else f"$a$ = {a_r:.2f}"
        ax.text(0.03, 0.97, text, transform=ax.transAxes, va="top")
    ax.set(xlabel=LOG_REINFORCERS, ylabel=LOG_BEHAVIOUR)
    return ax


def plot_changeovers(schedules: Table, ax: Axes | None = None) -> Axes:
    """Changeover rates against reinforcer ratios, with the quadric at equal magnitudes."""
    ax, result = axes_or_new(ax), supported_fit(schedules, "quadric")
    _coloured_dots(ax, result.x, result.y, result.observed)
    if np.isfinite(curve := [result.coefficient(term) for term in "ADG"]).all():
        x = np.linspace(result.x.min(), result.x.max())
        ax.plot(x, np.polyval(curve, x), color="black", linewidth=1)
        ax.text(0.03, 0.97, f"$G$ = {curve[-1]:.2f}", transform=ax.transAxes, va="top")
    ax.set(xlabel=LOG_REINFORCERS, ylabel=f"Changeovers in {RATE_TICKS} ticks")
    return ax


def plot_residuals(residuals: Table, ax: Axes | None = None) -> Axes:
    """Residuals of the matching law against what it predicts."""
    ax = axes_or_new(ax)
    concatenated = np.isfinite(residuals.get("concatenated_residual", np.nan)).any()
    values = residuals["concatenated_residual" if concatenated else "generalised_residual"]
    ax.axhline(0, **_GUIDE)
    ax.scatter(residuals["log_behaviour_ratio"] - values, values, **_DOTS)
    ax.set(xlabel=f"Predicted {LOG_BEHAVIOUR}", ylabel="Residual")
    return ax


def plot_blocks(blocks: Table, ax: Axes | None = None) -> Axes:
    """Response rates, block by block and schedule after schedule, over all repetitions."""
    ax = axes_or_new(ax)
    pooled = summed(blocks, ("schedule", "block"), ("B1", "B2", "ticks"))
    for name, colour in (("B1", BLUE), ("B2", ORANGE)):
        _in_sequence(ax, pooled, RATE_TICKS * pooled[name] / pooled["ticks"], colour, name)
    ax.set(ylabel=f"Responses in {RATE_TICKS} ticks")
    ax.margins(y=0.15)
    ax.legend(loc="upper center", ncols=2)
    return ax


def plot_block_preference(spans: Table, ax: Axes | None = None) -> Axes:
    """Median preference in spans of ten blocks, averaged over repetitions."""
    ax = axes_or_new(ax)
    known = np.isfinite(spans["preference"])
    counted = spans | {"preference": np.nan_to_num(spans["preference"]), "known": known * 1.0}
    pooled = summed(counted, ("schedule", "span"), ("preference", "known"))
    means = ratio(pooled["preference"], pooled["known"])
    _in_sequence(ax, pooled, means, BLUE)
    ax.set(ylabel="Share on the preferred alternative", ylim=(0.48, 1.02))
    return ax


def plot_acquisition(by_reinforcer: Table, ax: Axes | None = None) -> Axes:
    """Preference against the number of reinforcers so far, with a line for each schedule."""
    ax = axes_or_new(ax)
    pooled = pooled_preference(by_reinforcer, "schedule", "reinforcers")
    _line_for_each_schedule(ax, pooled, "reinforcers", "log_behaviour_ratio")
    ax.set(xlabel="Reinforcers so far", ylabel=LOG_BEHAVIOUR)
    return ax


def plot_serial_correlation(correlations: Table, ax: Axes | None = None) -> Axes:
    """Correlation with the first tick after a reinforcer, with a line for each schedule."""
    ax = axes_or_new(ax)
    later = {name: column[correlations["lag"] > 0] for name, column in correlations.items()}
    _line_for_each_schedule(ax, later, "lag", "correlation")
    ax.set(xlabel="Lag (ticks)", ylabel="Serial correlation")
    return ax


def plot_sequences(by_sequence: Table, ax: Axes | None = None) -> Axes:
    """The tree of preference after each sequence of reinforcers, over all schedules."""
    ax, pooled = axes_or_new(ax), pooled_preference(by_sequence, "sequence")
    values = dict(zip(pooled["sequence"].tolist(), pooled["log_behaviour_ratio"], strict=True))
    values[""] = values.pop("all")
    ax.axhline(0, **_GUIDE)
    for side, colour, label in (("L", BLUE, "alternative 1"), ("R", ORANGE, "alternative 2")):
        ends = [sequence for sequence in values if sequence.endswith(side)]
        x = np.array([(len(end) - 1, len(end), np.nan) for end in ends]).ravel()
        y = np.array([(values[end[:-1]], values[end], np.nan) for end in ends]).ravel()
        marks = slice(1, None, 3)
        ax.plot(x, y, "o-", color=colour, markevery=marks, markersize=4, linewidth=1, label=label)
    whole_ticks(ax)
    ax.set(xlabel="Successive reinforcers", ylabel=LOG_BEHAVIOUR)
    ax.margins(y=0.2)
    ax.legend(loc="upper left", ncols=2, columnspacing=1)
    return ax


def _coloured_dots(ax: Axes, x: Any, log_magnitudes: Any, y: Any) -> dict[float, Any]:
    """Dots coloured by magnitude ratio, if that varies. Returns the colour of each ratio."""
    levels = np.unique(log_magnitudes)
    if len(levels) < 2:
        ax.scatter(x, y, color=BLUE, **_DOTS)
        return dict.fromkeys(levels, BLUE)
    scale = _colour_bar(ax, levels[0], levels[-1], "log(M1/M2)")
    ax.scatter(x, y, color=scale.to_rgba(log_magnitudes), **_DOTS)
    return {level: scale.to_rgba(level) for level in levels}


def _line_for_each_schedule(ax: Axes, table: Table, x: str, y: str) -> None:
    last = table["schedule"].max(initial=0)
    scale = _colour_bar(ax, 0, last, "Schedule", MaxNLocator(integer=True)) if last else None
    ax.axhline(0, **_GUIDE)
    for (schedule,), rows in groups(table, "schedule"):
        colour = scale.to_rgba(schedule) if scale else BLUE
        ax.plot(rows[x], rows[y], ".-", color=colour, linewidth=1, markersize=3)
    whole_ticks(ax)


def _colour_bar(ax: Axes, low: float, high: float, label: str, ticks: Any = None) -> ScalarMappable:
    scale = ScalarMappable(Normalize(low, high), SEQUENTIAL)
    ax.figure.colorbar(scale, ax=ax, label=label, ticks=ticks, aspect=30)
    return scale


def _in_sequence(ax: Axes, table: Table, values: Any, colour: str, label: str = "") -> None:
    """Each schedule's values, spread over its own unit of the x axis."""
    schedules, counts = np.unique(table["schedule"], return_counts=True)
    order = np.argsort(table["schedule"], kind="stable")
    x = np.concatenate(
        [s - 0.5 + (np.arange(n) + 0.5) / n for s, n in zip(schedules, counts, strict=True)]
    )
    breaks = np.cumsum(counts)
    x, y = np.insert(x, breaks, np.nan), np.insert(values[order], breaks, np.nan)
    ax.plot(x, y, ".-" if counts.min() < 10 else "-", color=colour, linewidth=0.9, label=label)
    if len(schedules) <= _MAX_DIVIDERS:
        for schedule in schedules[1:]:
            ax.axvline(schedule - 0.5, color="0.9", linewidth=0.6, zorder=0)
    whole_ticks(ax)
    ax.set(xlabel="Schedule, from its start to its end", xlim=(-0.5, schedules[-1] + 0.5))
