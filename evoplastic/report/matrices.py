"""Heat maps of weights, for networks that are too large for a diagram."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from evoplastic.agents.wiring import Matrix, Node, Wiring
from evoplastic.common.tables import Array, Table
from evoplastic.report.style import SIGNED, figure_style, panels, safe_label

_MAX_LAYERS = 6
_SNAPSHOTS_PER_LAYER = 5

# An axis with more neurons than this names only a sample of them.
_MAX_NAMES = 32
_SAMPLED_NAMES = 8
# Snapshots are small, so those of a larger layer have numbers at their ticks.
_MAX_NAMES_IN_SNAPSHOT = 12


def draw_matrices(ax: Axes, wiring: Wiring) -> None:
    """Draw each layer's weights at birth, side by side within one axes."""
    all_matrices = wiring.matrices()
    matrices = all_matrices[:_MAX_LAYERS]

    title = wiring.rule
    if len(matrices) < len(all_matrices):
        title += f"\nThe first {_MAX_LAYERS} layers"
    ax.set_axis_off()
    ax.set_title(title, fontsize="small")

    # Insets are (left, bottom, width, height), as shares of the axes. The colour bar is last.
    width = 0.92 / len(matrices)
    for index, matrix in enumerate(matrices):
        inset = ax.inset_axes((0.09 + index * width, 0.12, width - 0.1, 0.8))
        image = _draw_heat_map(inset, matrix.weights, wiring.weight_limit)
        inset.set_title(matrix.name, fontsize="small")
        _name_ticks(inset.xaxis, matrix.sources, "From", rotation=90)
        _name_ticks(inset.yaxis, matrix.targets, "To" if index == 0 else "", rotation=0)

    colour_bar = ax.inset_axes((0.93, 0.12, 0.015, 0.8))
    ax.figure.colorbar(image, cax=colour_bar, label="Weight at birth")


@figure_style()
def plot_weight_snapshots(samples: Table, at_birth: Sequence[Matrix]) -> Figure:
    """Draw a row for each layer, with its weights at a few moments of a lifetime.

    `samples` has the `update` of each sample, and each layer's weights as [sample, post, pre].
    `at_birth` supplies the neurons' names.
    """
    updates = samples["update"]
    evenly_spaced = np.linspace(0, len(updates) - 1, _SNAPSHOTS_PER_LAYER)
    snapshots = np.unique(evenly_spaced.round().astype(int))

    all_layers = [name for name in samples if name != "update"]
    layers = all_layers[:_MAX_LAYERS]
    matrices = {matrix.name: matrix for matrix in at_birth}

    size = (9.5, 0.7 + 1.8 * len(layers))
    figure, axes = panels(len(layers), len(snapshots), size, squeeze=False)
    for layer, row in zip(layers, axes, strict=True):
        image = _draw_snapshots(list(row), samples[layer][snapshots], matrices.get(layer))
        row[0].set_ylabel(f"{layer}: to")
        figure.colorbar(image, ax=row, label="Weight", pad=0.01, aspect=12)

    for ax, update in zip(axes[0], updates[snapshots], strict=True):
        ax.set_title(f"Step {update}", fontsize="medium")

    label = "From"
    if len(layers) < len(all_layers):
        label += f" (the first {len(layers)} of {len(all_layers)} layers)"
    figure.supxlabel(label, fontsize="medium")
    return figure


def _draw_snapshots(row: list[Axes], snapshots: Array, matrix: Matrix | None) -> AxesImage:
    """Draw one layer's snapshots in one scale of colours. Returns an image for the colour bar."""
    limit = float(abs(snapshots).max()) or 1.0

    for ax, weights in zip(row, snapshots, strict=True):
        image = _draw_heat_map(ax, weights, limit)
        if matrix is not None and max(matrix.weights.shape) <= _MAX_NAMES_IN_SNAPSHOT:
            _name_ticks(ax.xaxis, matrix.sources, "", rotation=90)
            _name_ticks(ax.yaxis, matrix.targets, "", rotation=0)
        ax.tick_params(labelleft=ax is row[0])
    return image


def _draw_heat_map(ax: Axes, weights: Array, limit: float) -> AxesImage:
    image = ax.imshow(weights, SIGNED, aspect="auto", vmin=-limit, vmax=limit, interpolation="none")
    ax.locator_params(integer=True, nbins=4, min_n_ticks=1)
    ax.tick_params(labelsize="x-small")
    ax.grid(False)
    return image


def _name_ticks(axis: Axis, nodes: list[Node], label: str, rotation: int) -> None:
    """Put the nodes' names at the ticks: all if they fit, and else an even sample."""
    stride = 1
    if len(nodes) > _MAX_NAMES:
        stride = math.ceil(len(nodes) / _SAMPLED_NAMES)

    positions = range(0, len(nodes), stride)
    names = [safe_label(nodes[position].name) for position in positions]
    axis.set_ticks(positions, names, rotation=rotation, size="xx-small")
    axis.set_label_text(label, size="small")
