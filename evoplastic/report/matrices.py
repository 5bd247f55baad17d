"""Heat maps of weights, for networks that are too large for a diagram."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from evoplastic.agents.wiring import Matrix, Node, Wiring
from evoplastic.common.tables import Array, Table
from evoplastic.report.style import SIGNED, panels, plain, styled

_MAX_NAMES, _MAX_LAYERS, _MOMENTS = 32, 6, 5
_MAX_NAMES_IN_A_ROW = 12


def draw_matrices(ax: Axes, wiring: Wiring) -> None:
    """Each layer's weights at birth, side by side within one axes."""
    matrices = wiring.matrices()[:_MAX_LAYERS]
    ax.set_axis_off()
    left_out = f"\nThe first {_MAX_LAYERS} layers" * (len(wiring.matrices()) > _MAX_LAYERS)
    ax.set_title(wiring.rule + left_out, fontsize="small")
    width = 0.92 / len(matrices)
    for place, matrix in enumerate(matrices):
        own = ax.inset_axes((0.09 + place * width, 0.12, width - 0.1, 0.8))
        image = _heat_map(own, matrix.weights, wiring.weight_limit)
        own.set_title(matrix.name, fontsize="small")
        _name(own.xaxis, matrix.sources, "From", 90)
        _name(own.yaxis, matrix.targets, "" if place else "To", 0)
    ax.figure.colorbar(image, cax=ax.inset_axes((0.93, 0.12, 0.015, 0.8)), label="Weight at birth")


@styled()
def weights_through_life(samples: Table, at_birth: Sequence[Matrix]) -> Figure:
    """A row for each layer: its weights at a few moments, in one scale of colours."""
    updates, layers = samples["update"], [name for name in samples if name != "update"]
    moments = np.unique(np.linspace(0, len(updates) - 1, _MOMENTS).round().astype(int))
    shown, named = layers[:_MAX_LAYERS], {matrix.name: matrix for matrix in at_birth}
    figure, axes = panels(len(shown), len(moments), (9.5, 0.7 + 1.8 * len(shown)), squeeze=False)
    for name, row in zip(shown, axes, strict=True):
        limit = float(abs(samples[name][moments]).max()) or 1.0
        for moment, ax in zip(moments, row, strict=True):
            image = _heat_map(ax, samples[name][moment], limit)
            ax.set_title(f"Step {updates[moment]}" * (name == shown[0]), fontsize="medium")
            if (matrix := named.get(name)) and max(matrix.weights.shape) <= _MAX_NAMES_IN_A_ROW:
                _name(ax.xaxis, matrix.sources, "", 90)
                _name(ax.yaxis, matrix.targets, "", 0)
            ax.tick_params(labelleft=ax is row[0])
        row[0].set_ylabel(f"{name}: to")
        figure.colorbar(image, ax=row, label="Weight", pad=0.01, aspect=12)
    left_out = f" (the first {len(shown)} of {len(layers)} layers)" * (shown != layers)
    figure.supxlabel(f"From{left_out}", fontsize="medium")
    return figure


def _heat_map(ax: Axes, weights: Array, limit: float) -> AxesImage:
    image = ax.imshow(weights, SIGNED, aspect="auto", vmin=-limit, vmax=limit, interpolation="none")
    ax.locator_params(integer=True, nbins=4, min_n_ticks=1)
    ax.tick_params(labelsize="x-small")
    ax.grid(False)
    return image


def _name(axis: Any, nodes: list[Node], label: str, angle: int) -> None:
    """Names at the ticks if they fit, or at some of them."""
    places = range(0, len(nodes), 1 if len(nodes) <= _MAX_NAMES else -(-len(nodes) // 8))
    axis.set_ticks(places, [plain(nodes[n].name) for n in places], rotation=angle, size="xx-small")
    axis.set_label_text(label, size="small")
