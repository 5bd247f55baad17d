"""One look for every figure, in colours that colour-blind readers can tell apart."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any, cast

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from evoplastic.common.files import FileName, write_file
from evoplastic.common.outputs import FIGURE_ENDINGS, MARK, output_path
from evoplastic.common.text import cell_text, shortened

# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#666666"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, YELLOW)

# Without its palest end, which is hard to see on white.
SEQUENTIAL = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, 128)))
SIGNED = LinearSegmentedColormap.from_list("signed", [VERMILION, "white", BLUE], N=255)

MAX_PANELS = 12
"""Conditions in one figure. The CSV files hold them all."""

_LABEL_LENGTH = 48
_DOTS_AN_INCH = 130
# Without dates and random ids, the same figure is the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": MARK},
    "svg": {"Creator": MARK, "Date": None},
    "pdf": {"Creator": MARK, "CreationDate": None},
}
_SETTINGS: Any = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
    "legend.fontsize": "small",
    "pdf.fonttype": 42,
    "svg.hashsalt": "evoplastic",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply the look, as a context or a decorator, without changing the caller's settings."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@styled()
def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure that needs no screen, and its axes. `options` go to `Figure.subplots`."""
    figure = Figure(figsize=size or (1 + 4.2 * columns, 0.5 + 3 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def panel_grid(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure with any number of panels, at most three in a row."""
    columns = 2 if count == 4 else min(count, 3)
    figure, axes = panels(-(-count // columns), columns, squeeze=False, **options)
    for ax in axes.flat[count:]:
        ax.remove()
    return figure, list(axes.flat[:count])


def axes_or_new(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """The axes that a `plot_x(data, ax=None)` function draws on."""
    return ax if ax is not None else panels(size=size)[1]


def whole_ticks(ax: Axes) -> None:
    """Mark only whole numbers on the x axis."""
    locator = MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    ax.xaxis.set_major_locator(locator)


def plain(text: str) -> str:
    """A user's text as a short label, which is never read as mathematics or left out."""
    escaped = shortened(cell_text(text), _LABEL_LENGTH).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def whole_figure(part: Figure | Axes) -> Figure:
    """A figure, or the one that holds some axes."""
    return cast(Figure, part.get_figure(root=True))


@styled()
def figure_bytes(figure: Figure | Axes, kind: str) -> bytes:
    """The content of a `png`, `svg` or `pdf` file."""
    buffer, whole = io.BytesIO(), whole_figure(figure)
    whole.savefig(buffer, format=kind, dpi=_DOTS_AN_INCH, metadata=_METADATA[kind])
    return buffer.getvalue()


def save_figure(figure: Figure | Axes, path: FileName) -> None:
    """Write a figure to a file.

    Args:
        figure: A matplotlib figure, or some of its axes.
        path: A file that ends in `.png`, `.svg` or `.pdf`. It is replaced if it exists.

    Example:
        >>> evoplastic.save_figure(evoplastic.plot_network("single-tmaze"), "network.pdf")
    """
    file = output_path(path, *FIGURE_ENDINGS, whoever_owns_it=True)
    write_file(file, figure_bytes(figure, file.suffix.lower().removeprefix(".")))
