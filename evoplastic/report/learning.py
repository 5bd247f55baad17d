"""Learning curves: reward against time within a lifetime, for a champion, controls and rivals."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from evoplastic.analysis.grouping import means
from evoplastic.common.errors import UserError
from evoplastic.common.text import cell_text
from evoplastic.probes.controls import CONTROLS, Controls
from evoplastic.report.style import BLUE, GREEN, ORANGE, axes_or_new, plain, styled, whole_ticks
from evoplastic.tasks.rewards import RewardCurve

_MAX_POINTS = 100
_COLOURS = {"intact": BLUE, "plasticity": ORANGE, "reward": GREEN}
_RIVAL_STYLES = ((0, (1, 1.5)), (0, (5, 2)), (0, (5, 2, 1, 2)))


@styled()
def plot_learning(controls: Controls, ax: Axes | None = None) -> Axes:
    """Mean reward through a lifetime: intact, under each control, and for the task's rivals.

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
    ax, intact = axes_or_new(ax, (7.0, 4.4)), controls.curves["intact"]
    pooled = -(-max(len(curve.rewards) for curve in controls.curves.values()) // _MAX_POINTS)

    def draw(curve: RewardCurve, label: str, score: float | None, **look: object) -> None:
        times = np.arange(len(curve.rewards))
        x, y = (means(times // pooled, values)[1] for values in (times, curve.rewards))
        marker = "." if len(x) < 20 else ""
        ax.plot(x, y, label=f"{label}: {cell_text(score)}", marker=marker, **look)  # type: ignore[arg-type]

    for name, curve in controls.curves.items():
        width = 2.2 if name == "intact" else 1.3
        draw(curve, CONTROLS[name], controls.means[name], color=_COLOURS[name], lw=width)
    for (name, curve), style in zip(controls.rivals.items(), itertools.cycle(_RIVAL_STYLES)):
        draw(curve, plain(name), curve.score, color="black", lw=1, linestyle=style)
    ax.set_xlabel(intact.unit.capitalize() + f" (means of {pooled})" * (pooled > 1))
    ax.set_ylabel(f"Reward (mean of {intact.lifetimes:,} lifetimes)")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2, columnspacing=1)
    whole_ticks(ax)
    return ax


def draw_rivals(ax: Axes, rivals: Mapping[str, RewardCurve]) -> None:
    """Each rival's score as a horizontal line, named at its right end."""
    for (name, curve), style in zip(rivals.items(), itertools.cycle(_RIVAL_STYLES)):
        ax.axhline(curve.score, color="black", lw=0.9, linestyle=style, zorder=1)
        place = {"transform": ax.get_yaxis_transform(), "va": "center", "size": "small"}
        ax.text(1.01, curve.score, plain(name), **place)  # type: ignore[arg-type]
