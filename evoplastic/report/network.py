"""Diagrams of networks, at birth and alive."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, PathPatch, Rectangle
from matplotlib.path import Path

from evoplastic.agents.wiring import Edge, Node, Wiring
from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.report.film import Track
from evoplastic.report.matrices import draw_matrices
from evoplastic.report.network_layout import Layout, unit
from evoplastic.report.style import BLUE, GREY, SIGNED, VERMILION, axes_or_new, plain, styled
from evoplastic.results.genome import Genome, wiring_of
from evoplastic.results.runs import Run, Target, load_genome

_FILLS = {"input": "#DDDDDD", "standard": "white", "output": "white", "modulatory": "#F7DFA5"}
_DASHES = (0, (2.5, 1.2))
_MAX_IDLE_INPUTS, _MAX_WEIGHT_LABELS = 12, 24
_LEVELS = 10  # Of a live value, on each side of zero.


class Diagram(NamedTuple):
    """The patches of a drawn wiring."""

    nodes: dict[Node, Patch]
    edges: dict[Edge, Patch]
    layout: Layout


@styled()
def plot_network(genome: Target | Run | Genome, ax: Axes | None = None) -> Axes:
    """A network at birth: its neurons, the sign and size of its weights, and its rule.

    With more than 160 connections, the weights are drawn as matrices.

    Args:
        genome: An output folder, a log, a genome file, a shipped genome's name, a `Run` or a
            `Genome`.
        ax: The matplotlib axes to draw on. By default, those of a new figure.

    Example:
        >>> evoplastic.save_figure(evoplastic.plot_network("single-tmaze"), "network.pdf")
    """
    whole = wiring_of(load_genome(genome))
    if whole is None:
        raise UserError("This genome holds settings, not a network. `inspect` lists them.")
    if matrices := whole.matrices():
        ax = axes_or_new(ax, (min(11, 4.5 + 2.2 * len(matrices)), 5.2))
        draw_matrices(ax, whole)
        return ax
    wiring = _legible(whole)
    ax = axes_or_new(ax, (6.4, 5.2))
    diagram = _draw(ax, wiring)
    if len(wiring.edges) <= _MAX_WEIGHT_LABELS:
        _label_weights(ax, wiring.edges, diagram.layout)
    _legend(ax, wiring, [])
    return ax


@styled()
def live_network(ax: Axes, wiring: Wiring | None, signals: Mapping[str, Array]) -> list[Track]:
    """Draw a wiring that follows `activity_NAME`, `modulation_NAME` and `weight_FROM:TO`."""
    if wiring is None:
        ax.set_axis_off()
        return []
    if wiring.matrices():
        draw_matrices(ax, wiring)
        return []
    diagram, tracks = _draw(ax, wiring := _legible(wiring)), []
    levels = np.linspace(-1, 1, 2 * _LEVELS + 1)
    # Pale enough for the names on the neurons.
    fills = [{"fill": to_hex(SIGNED(0.5 + 0.35 * level))} for level in levels]
    rings = [{"stroke": _colour(level), "width": 7 * abs(level)} for level in levels]
    for node, patch in diagram.nodes.items():
        tracks.append(Track(patch, fills, _level(signals[f"activity_{node.name}"])))
        if (gate := signals.get(f"modulation_{node.name}")) is not None:
            centre, radius = _xy(diagram.layout.places[node]), diagram.layout.radius
            ring = Circle(centre, 1.2 * radius, fill=False, zorder=2.5)
            tracks.append(Track(ax.add_patch(ring), rings, _level(gate)))
    strokes = [{"stroke": _colour(level), "width": _width(level)} for level in levels]
    for edge, patch in diagram.edges.items():
        if (weight := signals.get(f"weight_{edge.source.name}:{edge.target.name}")) is not None:
            patch.set_zorder(2)
            tracks.append(Track(patch, strokes, _level(weight / wiring.weight_limit)))
    extra = [_marker("o", to_hex(SIGNED(0.85)), "fill: activity")]
    if any(name.startswith("modulation_") for name in signals):
        extra.append(_marker("o", "white", "ring: modulation", mec=BLUE, mew=2.5))
    _legend(ax, wiring, extra)
    return tracks


def _legible(wiring: Wiring) -> Wiring:
    """Without the neurons that have no connection."""
    used = {node for edge in wiring.edges for node in (edge.source, edge.target)}
    few_inputs = sum(node.kind == "input" for node in wiring.nodes) <= _MAX_IDLE_INPUTS
    always = ("input", "output") if few_inputs else ("output",)
    return wiring._replace(
        nodes=[node for node in wiring.nodes if node in used or node.kind in always],
        edges=sorted(wiring.edges, key=lambda edge: abs(edge.weight)),
    )


def _draw(ax: Axes, wiring: Wiring) -> Diagram:
    layout, limit = Layout.of(wiring.nodes), wiring.weight_limit
    edges = {edge: _draw_edge(ax, edge, layout, edge.weight / limit) for edge in wiring.edges}
    nodes = {node: _draw_node(ax, node, layout) for node in wiring.nodes}
    longest = max((len(plain(n.name)) for n in wiring.nodes if n.kind == "input"), default=0)
    ax.set(xlim=(-0.6 - 0.15 * longest, 8.3), ylim=(-3.95, 4.55), aspect="equal")
    ax.set_axis_off()
    ax.set_title(wiring.rule, fontsize="small" if "\n" in wiring.rule else "medium", y=0.95)
    return Diagram(nodes, edges, layout)


def _draw_node(ax: Axes, node: Node, layout: Layout) -> Patch:
    x, y, name = *_xy(layout.places[node]), plain(node.name.replace("_", " "))
    look: dict[str, Any] = {"facecolor": _FILLS[node.kind], "edgecolor": "black", "zorder": 3}
    if node.kind == "input":
        half = layout.half_side
        ax.text(x - 0.35, y, name, ha="right", va="center", size=min(10, 60 * half), zorder=1)
        return ax.add_patch(Rectangle((x - half, y - half), 2 * half, 2 * half, **look))
    look["linewidth"] = 2.2 if node.kind == "output" else 1
    look["linestyle"] = _DASHES if node.kind == "modulatory" else "-"
    size = 20 * layout.radius * 5 / max(5, len(name))
    ax.text(x, y, name, ha="center", va="center", size=size, zorder=4)
    return ax.add_patch(Circle((x, y), layout.radius, **look))


def _draw_edge(ax: Axes, edge: Edge, layout: Layout, strength: float) -> Patch:
    points, codes = list(layout.curve(edge)), [Path.MOVETO, *[Path.CURVE4] * 3]
    tip, colour = points[-1], _colour(strength)
    look: dict[str, Any] = {"edgecolor": colour, "linewidth": _width(strength)}
    if edge.source.kind == "modulatory":
        look["linestyle"] = _DASHES
        ax.add_patch(Circle(_xy(tip), 0.06 + 0.04 * abs(strength), color=colour))
    else:
        back = 0.19 * unit(points[-2] - tip)
        points += [tip + back * (1 + 0.45j), tip, tip + back * (1 - 0.45j)]
        codes += [Path.MOVETO, Path.LINETO, Path.LINETO]
    path = Path(list(map(_xy, points)), codes)
    return ax.add_patch(PathPatch(path, fill=False, joinstyle="round", **look))


def _label_weights(ax: Axes, edges: list[Edge], layout: Layout) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.9}
    for edge, spot in zip(edges, layout.label_places(edges), strict=True):
        text = f"{edge.weight:+.2g}".replace("-", "−")
        ax.text(*_xy(spot), text, size=8, ha="center", va="center", bbox=box)


def _legend(ax: Axes, wiring: Wiring, extra: list[Line2D]) -> None:
    limit, kinds = f"{wiring.weight_limit:.3g}", {node.kind for node in wiring.nodes}
    handles = [
        Line2D([], [], color=BLUE, lw=_width(1), label=f"weight +{limit}"),
        Line2D([], [], color=VERMILION, lw=_width(1), label=f"weight −{limit}"),
    ]
    if "modulatory" in kinds:
        handles.append(Line2D([], [], color=GREY, lw=2, ls=_DASHES, label="modulates"))
    handles += extra or [
        _marker("s" if kind == "input" else "o", fill, kind, mew=2 if kind == "output" else 1)
        for kind, fill in _FILLS.items()
        if kind in kinds
    ]
    columns = -(-len(handles) // 2)
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=columns)


def _marker(shape: str, fill: str, text: str, **more: Any) -> Line2D:
    look = {"mec": "black", **more}
    return Line2D([], [], ls="", marker=shape, markersize=9, mfc=fill, label=text, **look)


def _colour(value: float) -> str:
    return VERMILION if value < 0 else BLUE


def _width(strength: float) -> float:
    return 0.3 + 2.9 * abs(strength)


def _level(values: Array) -> Array:
    return np.asarray(np.rint((np.clip(values, -1, 1) + 1) * _LEVELS), np.int64)


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
