"""Figures of descent: the scores along one lineage, and the family tree of a run."""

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
    figure_style,
    use_integer_ticks,
)
from evoplastic.results.run import Run
from evoplastic.results.targets import Target, as_runs, choose_run

_JUMP_MARKERS = "o^sDvP"
_JUMP_COLOURS = PALETTE[1:]  # Without the blue of the line itself.
# More branches than this would make an SVG or PDF file large, so they are drawn as pixels.
_MAX_VECTOR_BRANCHES = 2000


@figure_style()
def plot_descent(lineage: Lineage, ax: Axes | None = None) -> Axes:
    """Plot the score along a line of descent, with the operators behind each jump.

    Args:
        lineage: What `lineage` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> ax = evoplastic.plot_descent(evoplastic.lineage("maze"))
        >>> evoplastic.save_figure(ax, "descent.png")
    """
    ax = axes_or_new(ax)
    ancestors = lineage.table
    generations = ancestors["generation"]

    ax.plot(generations, ancestors["fitness"], ".", ms=2, color=SKY, label="logged fitness")
    if lineage.lifetimes:
        label = f"mean of {lineage.lifetimes} new lifetimes"
        ax.plot(generations, ancestors["score"], color=BLUE, linewidth=1, label=label)
    _mark_jumps(ax, lineage)

    ax.set(xlabel="Generation", ylabel=f"Score of the ancestors of {ancestors['id'][-1]}")
    use_integer_ticks(ax)
    ax.legend()
    return ax


@figure_style()
def plot_family_tree(
    target: Target | Run, ax: Axes | None = None, *, run: str | None = None
) -> Axes:
    """Plot a run's last generation and all its ancestors, following each first parent.

    Args:
        target: An output folder, a log or a `Run`.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        run: The name of one run of a study. By default, the best, as in `load_genome`.

    Example:
        >>> runs = evoplastic.run("single-tmaze", "maze", overrides={"search.generations": 5})
        >>> evoplastic.save_figure(evoplastic.plot_family_tree("maze"), "tree.png")
    """
    chosen_run = choose_run(as_runs(target), run)
    champion_id = chosen_run.champion.origin.id or 0
    individuals = chosen_run.table("individuals")
    population = len(individuals["id"]) // chosen_run.generations

    # Indexed by id. An individual without a parent has -1.
    parents = individuals["parents"][:, 0]
    if parents.max() < 0:
        raise UserError("This run's individuals have no parents: they were sampled, not bred.")

    last_generation = individuals["id"][-population:]
    tree = pedigree.family_tree(parents, last_generation, champion_id)
    # An id is generation × population + position.
    points = np.column_stack([tree["id"] // population, tree["height"]])

    def points_of(ids: Array) -> Array:
        """The (x, y) of some individuals of the tree, one a row."""
        return points[np.searchsorted(tree["id"], ids)]

    ax = axes_or_new(ax)
    children = tree["id"][parents[tree["id"]] >= 0]
    _draw_branches(
        ax, points_of(parents[children]), points_of(children), individuals["fitness"][children]
    )

    x, y = points_of(pedigree.line_of_descent(parents, champion_id)).T
    ax.plot(x, y, color=VERMILION, lw=4, alpha=0.45, zorder=1, label="the champion's line")

    ancestor_id = pedigree.ancestor_of_all(parents, last_generation)
    if ancestor_id is not None:
        x, y = points_of(np.array([ancestor_id])).T
        ax.plot(x, y, "*", color="black", markersize=11, label="last common ancestor")

    ax.set(xlabel="Generation", ylabel="Ancestors of the last generation", yticks=[])
    use_integer_ticks(ax)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2)
    return ax


def _mark_jumps(ax: Axes, lineage: Lineage) -> None:
    """Mark the jumps in score, with one marker and colour for each combination of operators."""
    combinations = dict.fromkeys(jump["operators"] for jump in lineage.jumps)

    for number, operators in enumerate(combinations):
        jumps = [jump for jump in lineage.jumps if jump["operators"] == operators]
        ax.plot(
            [jump["generation"] for jump in jumps],
            [jump["after"] for jump in jumps],
            _JUMP_MARKERS[number % len(_JUMP_MARKERS)],
            color=_JUMP_COLOURS[number % len(_JUMP_COLOURS)],
            markeredgecolor="black",
            label=f"jump: {operators}",
        )


def _draw_branches(ax: Axes, starts: Array, ends: Array, fitness: Array) -> None:
    """Draw a line from each parent's point to its child's, coloured by the child's fitness."""
    branches = LineCollection(
        list(np.stack([starts, ends], axis=1)),
        array=fitness,
        cmap=SEQUENTIAL,
        linewidths=0.8,
        rasterized=len(fitness) > _MAX_VECTOR_BRANCHES,
    )
    ax.add_collection(branches)
    ax.figure.colorbar(branches, ax=ax, label="Fitness", aspect=30)
