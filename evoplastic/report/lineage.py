"""Figures of descent."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from evoplastic.analysis import pedigree
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.probes.lineage import Lineage
from evoplastic.report.style import (
    BLUE,
    PALETTE,
    SEQUENTIAL,
    SKY,
    VERMILION,
    axes_or_new,
    styled,
    whole_ticks,
)
from evoplastic.results.runs import Run, Target, as_runs, choose_run

NO_PARENTS = "This run's individuals have no parents: they were drawn, not bred."

_JUMP_MARKERS = "o^sDvP"


@styled()
def plot_descent(lineage: Lineage, ax: Axes | None = None) -> Axes:
    """The score along a line of descent, with the operators behind each jump.

    Args:
        lineage: What `lineage` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> ax = evoplastic.plot_descent(evoplastic.lineage("maze"))
        >>> evoplastic.save_figure(ax, "descent.png")
    """
    ax, line = axes_or_new(ax), lineage.table
    ax.plot(line["generation"], line["fitness"], ".", ms=2, color=SKY, label="logged fitness")
    if lineage.lifetimes:
        text = f"mean of {lineage.lifetimes} new lifetimes"
        ax.plot(line["generation"], line["score"], color=BLUE, linewidth=1, label=text)
    kinds = list(dict.fromkeys(jump["operators"] for jump in lineage.jumps))
    for number, kind in enumerate(kinds):
        own = [(j["generation"], j["after"]) for j in lineage.jumps if j["operators"] == kind]
        marker, colour = _JUMP_MARKERS[number % len(_JUMP_MARKERS)], PALETTE[1 + number % 7]
        ax.plot(*zip(*own, strict=True), marker, color=colour, mec="black", label=f"jump: {kind}")
    ax.set(xlabel="Generation", ylabel=f"Score of the ancestors of {line['id'][-1]}")
    whole_ticks(ax)
    ax.legend()
    return ax


@styled()
def plot_family_tree(
    target: Target | Run, ax: Axes | None = None, *, run: str | None = None
) -> Axes:
    """The last generation of a run, or of a study's best, and all its ancestors by first parent.

    Args:
        target: An output folder, a log or a `Run`.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        run: The name of one run of a study. By default, the one whose champion tests best.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.save_figure(evoplastic.plot_family_tree("maze"), "tree.png")
    """
    chosen = choose_run(as_runs(target), run)
    champion, individuals = chosen.champion.origin.id, chosen.table("individuals")
    parents, population = individuals["parents"][:, 0], len(individuals["id"]) // chosen.generations
    if parents.max() < 0:
        raise UserError(NO_PARENTS)
    last = individuals["id"][-population:]
    tree = pedigree.family_tree(parents, last, champion or 0)
    points = np.column_stack([tree["id"] // population, tree["height"]])

    def places(ids: Array) -> Array:
        return points[np.searchsorted(tree["id"], ids)]

    ax, children = axes_or_new(ax), tree["id"][parents[tree["id"]] >= 0]
    branches = LineCollection(
        list(np.stack([places(parents[children]), places(children)], axis=1)),
        array=individuals["fitness"][children],
        cmap=SEQUENTIAL,
        linewidths=0.8,
        rasterized=len(children) > 2000,
    )
    ax.add_collection(branches)
    ax.figure.colorbar(branches, ax=ax, label="Fitness", aspect=30)
    line = places(pedigree.line_of_descent(parents, champion or 0))
    ax.plot(*line.T, color=VERMILION, lw=4, alpha=0.45, zorder=1, label="the champion's line")
    if (ancestor := pedigree.ancestor_of_all(parents, last)) is not None:
        point = places(np.array([ancestor])).T
        ax.plot(*point, "*", color="black", markersize=11, label="last common ancestor")
    ax.set(xlabel="Generation", ylabel="Ancestors of the last generation", yticks=[])
    whole_ticks(ax)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2)
    return ax
