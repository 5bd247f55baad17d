"""Learning curves: reward against time within a lifetime, for a champion, controls and rivals."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import LineStyleType

from evoplastic.analysis.grouping import means_by_key
from evoplastic.common.errors import UserError
from evoplastic.common.text import cell_text
from evoplastic.probes.controls import CONTROLS, Controls
from evoplastic.report.style import (
    BLUE,
    GREEN,
    ORANGE,
    axes_or_new,
    figure_style,
    safe_label,
    use_integer_ticks,
)
from evoplastic.tasks.rewards import RewardCurve

# A longer curve shows the means of bins of trials or steps.
_MAX_POINTS = 100
# A shorter curve gets a dot at each point.
_MIN_POINTS_WITHOUT_DOTS = 20

_COLOURS = {"intact": BLUE, "plasticity": ORANGE, "reward": GREEN}
# Dotted, dashed, dash-dotted and with long dashes.
RIVAL_STYLES: tuple[LineStyleType, ...] = (
    (0, (1, 1.5)),
    (0, (5, 2)),
    (0, (5, 2, 1, 2)),
    (0, (12, 3)),
)


@figure_style()
def plot_learning(controls: Controls, ax: Axes | None = None) -> Axes:
    """Plot the mean reward through a lifetime: intact, under each control, and for the rivals.

    Args:
        controls: What `controls` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> ax = evoplastic.plot_learning(evoplastic.controls("association", lifetimes=50))
        >>> ax.get_xlabel()
        'Trial'
    """
    if not controls.curves:
        raise UserError("This task gives one score a lifetime, and no rewards along the way.")

    ax = axes_or_new(ax, (7.0, 4.4))
    longest = max(len(curve.rewards) for curve in controls.curves.values())
    bin_size = math.ceil(longest / _MAX_POINTS)

    for control, curve in controls.curves.items():
        label = f"{CONTROLS[control]}: {cell_text(controls.means[control])}"
        width = 2.2 if control == "intact" else 1.3
        _draw_curve(ax, curve, bin_size, label, _COLOURS[control], width)

    for (rival, curve), style in zip(controls.rivals.items(), itertools.cycle(RIVAL_STYLES)):
        if curve.unit == "lifetime":  # It has a score, but no curve.
            continue
        label = f"{safe_label(rival)}: {cell_text(curve.score)}"
        _draw_curve(ax, curve, bin_size, label, "black", width=1, style=style)

    intact = controls.curves["intact"]
    time_label = intact.unit.capitalize()
    if bin_size > 1:
        time_label += f" (means of {bin_size})"
    ax.set_xlabel(time_label)
    ax.set_ylabel(f"Reward (mean of {intact.lifetimes:,} lifetimes)")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2, columnspacing=1)
    use_integer_ticks(ax)
    return ax


def draw_rivals(ax: Axes, rivals: Mapping[str, RewardCurve]) -> None:
    """Draw each rival's score as a horizontal line, with its name at the right end."""
    for (rival, curve), style in zip(rivals.items(), itertools.cycle(RIVAL_STYLES)):
        ax.axhline(curve.score, color="black", linewidth=0.9, linestyle=style, zorder=1)

        # In this transform x is a share of the axes' width, and y is a score.
        transform = ax.get_yaxis_transform()
        ax.text(
            1.01, curve.score, safe_label(rival), transform=transform, va="center", size="small"
        )


def _draw_curve(
    ax: Axes,
    curve: RewardCurve,
    bin_size: int,
    label: str,
    colour: str,
    width: float,
    style: LineStyleType = "-",
) -> None:
    """Draw the mean reward of each bin against its mean time."""
    times = np.arange(len(curve.rewards))
    bins = times // bin_size
    _, mean_times = means_by_key(bins, times)
    _, mean_rewards = means_by_key(bins, curve.rewards)

    ax.plot(
        mean_times,
        mean_rewards,
        label=label,
        marker="." if len(mean_times) < _MIN_POINTS_WITHOUT_DOTS else "",
        color=colour,
        linewidth=width,
        linestyle=style,
    )
