"""Diagrams of networks: inputs down the left, and neurons on an arc to the right."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, PathPatch, Rectangle
from matplotlib.path import Path

from evoplastic.common.overrides import setting
from evoplastic.common.tables import Array
from evoplastic.experiment.genome_file import Genome
from evoplastic.experiment.stored import Run, Target, load_genome
from evoplastic.report.film import Track
from evoplastic.report.style import BLUE, GREY, SIGNED, VERMILION, axes_or_new, plain, styled
from evoplastic.report.wiring import Edge, Node, Wiring, wiring_of

_FILLS = {"input": "#DDDDDD", "standard": "white", "output": "white", "modulatory": "#F7DFA5"}
_HALF_HEIGHT = 2.9
_DASHES = (0, (2.5, 1.2))
_MOST_WEIGHT_LABELS = 24
_LEVELS = 10  # Of a live value, on each side of zero.
_ALONG = np.linspace(0, 1, 41)[:, np.newaxis]
_BEZIER = np.array([1, 3, 3, 1]) * _ALONG ** np.arange(4) * (1 - _ALONG) ** np.arange(3, -1, -1)

# Points are complex numbers: x + iy.


class Diagram(NamedTuple):
    """The patches of a drawn wiring."""

    nodes: dict[Node, Patch]
    edges: dict[Edge, Patch]
    places: dict[Node, complex]
    radius: float


@styled()
def plot_network(genome: Target | Run | Genome, ax: Axes | None = None) -> Axes:
    """A network or a bee at birth: its neurons, the sign and size of its weights, and its rule."""
    loaded = load_genome(genome)
    plasticity = setting(loaded.experiment, "controller.plasticity") or "modulatory"
    wiring = wiring_of(loaded.describe(), str(plasticity).lower())
    ax = axes_or_new(ax, (6.4, 5.2))
    diagram = _draw(ax, wiring)
    if len(wiring.edges) <= _MOST_WEIGHT_LABELS:
        _label_weights(ax, diagram)
    _legend(ax, wiring, [])
    return ax


@styled()
def live_network(ax: Axes, wiring: Wiring, signals: Mapping[str, Array]) -> list[Track]:
    """Draw a wiring that follows `activity_NAME`, `modulation_NAME` and `weight_FROM:TO`."""
    diagram, tracks = _draw(ax, wiring), []
    levels = np.linspace(-1, 1, 2 * _LEVELS + 1)
    # Pale enough for the names on the neurons.
    fills = [{"fill": to_hex(SIGNED(0.5 + 0.35 * level))} for level in levels]
    rings = [{"stroke": _colour(level), "width": 7 * abs(level)} for level in levels]
    for node, patch in diagram.nodes.items():
        tracks.append(Track(patch, fills, _level(signals[f"activity_{node.name}"])))
        if (gate := signals.get(f"modulation_{node.name}")) is not None:
            centre = diagram.places[node]
            ring = Circle((centre.real, centre.imag), diagram.radius * 1.2, fill=False, zorder=2.5)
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


def _draw(ax: Axes, wiring: Wiring) -> Diagram:
    places = _places(wiring.nodes)
    inputs = sum(node.kind == "input" for node in wiring.nodes)
    radius = min(0.45, 4.6 / (len(places) - inputs))
    half_side = min(0.2, 2.4 / max(inputs, 1))
    diagram = Diagram({}, {}, places, radius)
    for edge in wiring.edges:
        diagram.edges[edge] = _draw_edge(ax, edge, diagram, edge.weight / wiring.weight_limit)
    for node, place in places.items():
        x, y, name = place.real, place.imag, plain(node.name.replace("_", " "))
        look: dict[str, Any] = {"facecolor": _FILLS[node.kind], "edgecolor": "black", "zorder": 3}
        patch: Patch
        if node.kind == "input":
            patch = Rectangle((x - half_side, y - half_side), 2 * half_side, 2 * half_side, **look)
            ax.text(
                x - 0.35, y, name, ha="right", va="center", size=min(10, 60 * half_side), zorder=1
            )
        else:
            dashes = _DASHES if node.kind == "modulatory" else "-"
            patch = Circle(
                (x, y), radius, lw=2.2 if node.kind == "output" else 1, ls=dashes, **look
            )
            size = 20 * radius * min(1, 5 / len(name))
            ax.text(x, y, name, ha="center", va="center", size=size, zorder=4)
        diagram.nodes[node] = ax.add_patch(patch)
    longest = max((len(plain(n.name)) for n in wiring.nodes if n.kind == "input"), default=0)
    ax.set(xlim=(-0.6 - 0.15 * longest, 8.3), ylim=(-3.95, 4.35), aspect="equal")
    ax.set_axis_off()
    ax.set_title(wiring.rule, fontsize="small" if "\n" in wiring.rule else "medium", y=0.97)
    return diagram


def _places(nodes: list[Node]) -> dict[Node, complex]:
    """On a convex outline, so that few edges come near a node that is not theirs."""
    inputs, outputs = ([n for n in nodes if n.kind == kind] for kind in ("input", "output"))
    hidden = sorted((n for n in nodes if n not in inputs + outputs), key=lambda node: node.kind)
    above = -(-len(hidden) // 2)
    neurons = [*hidden[:above], *outputs, *hidden[above:]]
    reach = min(1.85, 0.6 * (len(neurons) - 1))
    angles = np.linspace(reach, -reach, len(neurons))
    arc = 3.6 + 3.6 * np.cos(angles) + 1j * _HALF_HEIGHT * np.sin(angles)
    column = 1j * np.linspace(1, -1, len(inputs) + 2)[1:-1] * (_HALF_HEIGHT + 0.4)
    return dict(zip(inputs + neurons, [*column, *arc], strict=True))


def _curve(edge: Edge, diagram: Diagram) -> Array:
    """The four control points of an edge."""
    start, end, radius = diagram.places[edge.source], diagram.places[edge.target], diagram.radius
    if edge.source == edge.target:
        outward = _unit(start - 3.0) * radius
        return np.asarray(
            start + outward * np.array([0.9 + 0.4j, 2.6 + 1.3j, 2.6 - 1.3j, 1.1 - 0.5j])
        )
    # Neurons may be joined both ways, so their edges always bend. Any edge bends to miss a node.
    bends = np.array(
        [0, 0.4, -0.4, 0.8, -0.8] if edge.source.kind == "input" else [0.3, 0.7, -0.6, -1]
    )
    middles = start + (end - start) * (
        np.array([0.4, 0.6]) + 1j * bends[:, np.newaxis] / abs(end - start)
    )
    others = [p for node, p in diagram.places.items() if node.kind != "input" and node not in edge]
    paths = [_BEZIER @ [start, *middle, end] for middle in middles]
    room = [abs(path[:, np.newaxis] - others).min(initial=1.25 * radius) for path in paths]
    first, second = middles[np.argmax(room)]
    gap = 0.2 if edge.source.kind == "input" else radius
    start, end = start + gap * _unit(first - start), end + 1.22 * radius * _unit(second - end)
    return np.array([start, first, second, end])


def _draw_edge(ax: Axes, edge: Edge, diagram: Diagram, strength: float) -> Patch:
    points, codes = list(_curve(edge, diagram)), [Path.MOVETO, *[Path.CURVE4] * 3]
    tip, colour, modulates = points[-1], _colour(strength), edge.source.kind == "modulatory"
    if modulates:
        ax.add_patch(Circle((tip.real, tip.imag), 0.06 + 0.04 * abs(strength), color=colour))
    else:
        back = 0.19 * _unit(points[-2] - tip)
        points += [tip + back * (1 + 0.45j), tip, tip + back * (1 - 0.45j)]
        codes += [Path.MOVETO, Path.LINETO, Path.LINETO]
    path = Path([(point.real, point.imag) for point in points], codes)
    dashes = _DASHES if modulates else "-"
    patch = PathPatch(
        path, fill=False, ec=colour, lw=_width(strength), ls=dashes, joinstyle="round"
    )
    return ax.add_patch(patch)


def _label_weights(ax: Axes, diagram: Diagram) -> None:
    """Each label goes where it is farthest from other edges and labels."""
    curves = {edge: _BEZIER @ _curve(edge, diagram) for edge in diagram.edges}
    labels = list(diagram.places.values())
    for edge, curve in curves.items():
        spots = curve[6:33, np.newaxis]
        others = np.concatenate([[np.inf], *(c for other, c in curves.items() if other != edge)])
        room = np.minimum(abs(spots - others).min(axis=1), abs(spots - labels).min(axis=1) - 0.45)
        labels.append(spot := spots[room.argmax(), 0])
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.9}
        text = f"{edge.weight:+.2g}".replace("-", "−")
        ax.text(spot.real, spot.imag, text, size=8, ha="center", va="center", bbox=box)


def _legend(ax: Axes, wiring: Wiring, extra: list[Line2D]) -> None:
    limit, kinds = f"{wiring.weight_limit:g}", {node.kind for node in wiring.nodes}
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


def _unit(vector: complex) -> complex:
    return vector / abs(vector)
