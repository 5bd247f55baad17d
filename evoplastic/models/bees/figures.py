"""Plots of a bee's preference and weights, for the flower tasks and for both papers."""

import numpy as np
from matplotlib.axes import Axes

from evoplastic.analysis.grouping import means_by_key
from evoplastic.common.tables import Array, Table
from evoplastic.report.style import BLUE, GREY, ORANGE, axes_or_new, safe_label, use_integer_ticks

FLOWER_COLOURS = {"blue": BLUE, "yellow": ORANGE, "neutral": GREY}

# With more than these, a legend or the markers would hide the lines.
_MAX_LEGEND_ENTRIES = 8
_MAX_MARKERS = 40

_MARKS_HEIGHT = 0.98  # As a share of the axes' height.


def plot_preference(shares: dict[str, Array], ax: Axes | None = None, block: int = 1) -> Axes:
    """Plot the share of visits to blue against the trial.

    Args:
        shares: For each line's name, one share for each trial. NaN leaves a trial out.
        ax: The axes to draw on. By default, those of a new figure.
        block: How many trials are averaged into one point.
    """
    ax = axes_or_new(ax)

    for name, share in shares.items():
        trials = np.flatnonzero(~np.isnan(share))
        blocks = trials // block
        _, x = means_by_key(blocks, trials + 1)  # The papers count trials from 1.
        _, y = means_by_key(blocks, share[trials])
        marker = "o" if len(x) <= _MAX_MARKERS else ""
        ax.plot(x, y, marker=marker, markersize=3, label=safe_label(name))

    # The level of indifference.
    ax.axhline(0.5, color=GREY, linewidth=0.6, linestyle=":")

    ax.set(ylabel="Share of visits to blue", ylim=(-0.02, 1.02))
    ax.set_xlabel("Trial" if block == 1 else f"Trial (means of {block})")
    use_integer_ticks(ax)
    if 1 < len(shares) <= _MAX_LEGEND_ENTRIES:
        ax.legend()
    return ax


def plot_weights(visits: Table, ax: Axes | None = None) -> Axes:
    """Plot the two flower weights after each visit, under marks for the colours chosen.

    Args:
        visits: One lifetime's `visits` table. A column `number` gives the visits' places on the
            x-axis, which otherwise count from 1.
        ax: The axes to draw on. By default, those of a new figure.
    """
    ax = axes_or_new(ax)
    visit_count = len(visits["colour"])
    numbers = visits.get("number", np.arange(visit_count) + 1)

    for colour in ("blue", "yellow"):
        weights = visits[f"weight_{colour}"]
        ax.plot(numbers, weights, drawstyle="steps-post", color=FLOWER_COLOURS[colour])

    ax.scatter(
        numbers,
        np.full(visit_count, _MARKS_HEIGHT),
        c=[FLOWER_COLOURS[colour] for colour in visits["colour"]],
        marker="|",
        transform=ax.get_xaxis_transform(),
    )
    for last_before_switch in np.flatnonzero(np.diff(visits["swapped"])):
        ax.axvline(numbers[last_before_switch] + 0.5, color=GREY, linewidth=0.8, linestyle="--")

    ax.set(xlabel="Visit (dashed: the switch)", ylabel="Weights of blue and yellow")
    ax.set_ymargin(0.15)  # Leaves room for the marks.
    ax.autoscale_view()
    use_integer_ticks(ax)
    return ax
