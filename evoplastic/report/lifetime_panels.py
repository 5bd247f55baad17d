"""Draw one panel of a lifetime's figure: its choices, or some of its signals, against trials."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from evoplastic.analysis.grouping import means_by_key
from evoplastic.common.tables import Array, Table
from evoplastic.report.style import BLUE, GREEN, ORANGE, SIGNED, safe_label
from evoplastic.report.trace import NO_OPTION, Choices, Signals

# Choices are a dot for each trial, or in a longer lifetime their shares in bins of trials.
_MAX_DOTS = 300
_CHOICE_BINS = 100
_REWARD_ALPHA = 0.45

# Signals are drawn value by value, or in a longer lifetime as their means in bins of trials.
_MAX_VALUES = 800
_SIGNAL_BINS = 200
# There is a line for each of a few series. More are the rows of a heat map.
_LINE_COLOURS = (BLUE, ORANGE, GREEN)
_MAX_ROWS = 40


class _Steps(NamedTuple):
    """Series as step functions of time."""

    edges: Array
    """The times between which a value holds: one more than there are values."""
    values: Array
    """As [series, step]."""
    trials_per_bin: int
    """The trials that each value is the mean of, or 0 if the values are as recorded."""


def choices_height(choices: Choices) -> float:
    """Return the height in inches that a panel of choices needs."""
    return 0.9 + min(0.2 * len(choices.options), 7)


def signals_height(signals: Signals) -> float:
    """Return the height in inches that a panel of signals needs."""
    rows = min(len(signals.series), _MAX_ROWS)
    return max(1.7, 0.3 + 0.13 * rows)


def draw_choices(choices: Choices, span: range, ax: Axes) -> None:
    """Draw a row for each option, with the choices over a band that shows the better reward."""
    trials = np.array(span)
    chosen = choices.chosen[trials]
    rewarding = choices.rewarding[trials]

    # Trials without a choice get a row of their own.
    options = list(choices.options)
    if (chosen == NO_OPTION).any():
        chosen = np.where(chosen == NO_OPTION, len(options), chosen)
        options.append("none")

    reward_label = choices.reward_label if (rewarding != NO_OPTION).any() else ""
    if len(span) <= _MAX_DOTS:
        _draw_reward_bands(ax, trials, rewarding, reward_label)
        ax.plot(trials, chosen, ".", color="black", markersize=5, label="chosen")
    else:
        trials_per_bin = math.ceil(len(span) / _CHOICE_BINS)
        choice_label = f"chosen (thickness: share of {trials_per_bin})"
        _draw_shares(ax, span, trials_per_bin, rewarding, reward_label, 0.45, ORANGE, _REWARD_ALPHA)
        _draw_shares(ax, span, trials_per_bin, chosen, choice_label, 0.3, "black")

    ax.set_yticks(range(len(options)), options)
    ax.set(ylabel="Choice", ylim=(len(options) - 0.4, -0.6))  # The first option is at the top.
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)


def _draw_reward_bands(ax: Axes, trials: Array, rewarding: Array, label: str) -> None:
    """Draw a bar for each stretch of trials in which one option has the better reward."""
    # What is prepended differs from any option, so the first trial starts a stretch.
    starts = np.flatnonzero(np.diff(rewarding, prepend=NO_OPTION - 1))
    lengths = np.diff(starts, append=len(trials))

    has_option = rewarding[starts] != NO_OPTION
    starts = starts[has_option]
    ax.barh(
        rewarding[starts],
        width=lengths[has_option],
        height=0.8,
        left=trials[starts] - 0.5,
        color=ORANGE,
        alpha=_REWARD_ALPHA,
        linewidth=0,
        label=label,
    )


def _draw_shares(
    ax: Axes,
    span: range,
    trials_per_bin: int,
    option_of_trial: Array,
    label: str,
    max_half_height: float,
    colour: str,
    alpha: float | None = None,
) -> None:
    """Draw a ribbon in each option's row, as thick as its share of the trials in each bin."""
    edges = np.append(span[::trials_per_bin], span.stop) - 0.5
    bin_of_trial = np.arange(len(span)) // trials_per_bin

    for option in np.unique(option_of_trial[option_of_trial != NO_OPTION]):
        _, shares = means_by_key(bin_of_trial, option_of_trial == option)
        half_height = max_half_height * shares
        ax.stairs(
            option + half_height,
            edges,
            baseline=option - half_height,
            fill=True,
            color=colour,
            alpha=alpha,
            linewidth=0,
            label=label,
        )
        label = ""  # The legend needs only one of the ribbons.


def draw_signals(signals: Signals, unit: str, span: range, ax: Axes) -> None:
    """Draw a few series as lines, and more as the rows of a heat map."""
    series = _most_changing(signals.series)
    steps = _as_steps(signals.time, np.array(list(series.values())), span)
    labels = [safe_label(name.replace(":", " → ").replace("_", " ")) for name in series]

    if len(series) <= len(_LINE_COLOURS):
        _draw_lines(ax, steps, labels)
    else:
        _draw_heat_map(ax, steps, labels)

    title = signals.label
    if steps.trials_per_bin == 1:
        title += f"\n(mean of each {unit})"
    elif steps.trials_per_bin > 1:
        title += f"\n(mean of {steps.trials_per_bin} {unit}s)"
    ax.set_ylabel(title, fontsize="small")

    if len(series) < len(signals.series):
        ax.set_title(f"The {len(series)} of {len(signals.series)} that change most")


def _most_changing(series: Table) -> Table:
    """As many series as a heat map can show, in their own order."""
    widest_first = sorted(series, key=lambda name: -np.ptp(series[name]))
    kept = widest_first[:_MAX_ROWS]
    return {name: values for name, values in series.items() if name in kept}


def _draw_lines(ax: Axes, steps: _Steps, labels: list[str]) -> None:
    # A trial is centred on its number, so it begins half a trial earlier.
    edges = steps.edges - 0.5
    for values, label, colour in zip(steps.values, labels, _LINE_COLOURS, strict=False):
        ax.stairs(values, edges, baseline=None, color=colour, label=label)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(_LINE_COLOURS), borderaxespad=0)


def _draw_heat_map(ax: Axes, steps: _Steps, labels: list[str]) -> None:
    limit = np.nanmax(abs(steps.values), initial=1e-9)  # A scale of colours must not be empty.
    row_edges = np.arange(len(labels) + 1) - 0.5

    mesh = ax.pcolormesh(
        steps.edges - 0.5, row_edges, steps.values, cmap=SIGNED, vmin=-limit, vmax=limit
    )
    mesh.set_rasterized(True)  # Thousands of cells would make an SVG or PDF file large.
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.01, 0, 0.015, 1)))

    ax.set_yticks(range(len(labels)), labels, fontsize="x-small")
    ax.set_ylim(row_edges[-1], row_edges[0])


def _as_steps(time: Array, values: Array, span: range) -> _Steps:
    """Cut values in [series, time] to a span of trials, and bin them if they are too many."""
    # A value holds until the next one, and the last for as long as the one before it.
    last_duration = time[-1] - time[-2] if len(time) > 1 else 1
    ends = np.append(time[1:], time[-1] + last_duration)

    in_span = (ends > span.start) & (time < span.stop)
    if not in_span.any():
        # The trace was full before these trials, so the panel stays blank.
        blank = np.full((len(values), 1), np.nan)
        return _Steps(np.array([span.start, span.stop]), blank, 0)

    starts = np.maximum(time[in_span], span.start)
    end = ends[in_span][-1]
    values = values[:, in_span]
    if len(starts) <= _MAX_VALUES:
        return _Steps(np.append(starts, end), values, 0)

    trials_per_bin = math.ceil(len(span) / _SIGNAL_BINS)
    bin_starts = span.start + (starts - span.start) // trials_per_bin * trials_per_bin
    bin_means = np.array([means_by_key(bin_starts, row)[1] for row in values])
    return _Steps(np.append(np.unique(bin_starts), end), bin_means, trials_per_bin)
