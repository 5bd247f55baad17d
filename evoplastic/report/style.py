"""One look for every figure, in colours that colour-blind readers can tell apart."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from evoplastic.common.files import FileName, write_file
from evoplastic.common.outputs import FIGURE_ENDINGS, FIGURE_MARK, output_path
from evoplastic.common.spelling import file_ending
from evoplastic.common.text import cell_text, shorten

# The palette of Okabe and Ito, with grey for their black.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
GREY = "#666666"
YELLOW = "#F0E442"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, YELLOW)

# Viridis without its palest end, which is hard to see on white.
SEQUENTIAL = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, 128)))
# With an odd number of colours, zero is exactly white.
SIGNED = LinearSegmentedColormap.from_list("signed", [VERMILION, "white", BLUE], N=255)

MAX_PANELS = 12
"""The most conditions that one figure shows. The CSV files hold them all."""

_MAX_PANELS_PER_ROW = 3
_MAX_LABEL_LENGTH = 48
_DOTS_PER_INCH = 130

# Without dates, the same figure is the same file. The mark tells our files from a user's.
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": FIGURE_MARK},
    "svg": {"Creator": FIGURE_MARK, "Date": None},
    "pdf": {"Creator": FIGURE_MARK, "CreationDate": None},
}
_RC_PARAMS: Any = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
    "legend.fontsize": "small",
    "pdf.fonttype": 42,  # TrueType, in which text stays editable.
    "svg.hashsalt": "evoplastic",  # Otherwise the ids in an SVG file are random.
}


@contextlib.contextmanager
def figure_style() -> Iterator[None]:
    """Apply the look, as a context or a decorator, without changing the caller's settings."""
    with matplotlib.rc_context(_RC_PARAMS), warnings.catch_warnings():
        # Characters that the font lacks show as boxes, so a warning would add nothing.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@figure_style()
def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Create a figure and its axes, as `pyplot.subplots` does, but with no need of a screen.

    `size` is in inches, and `options` go to `Figure.subplots`.
    """
    if size is None:
        size = (1 + 4.2 * columns, 0.5 + 3 * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def panel_grid(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """Create a figure with any number of panels, at most three in a row."""
    columns = min(count, _MAX_PANELS_PER_ROW)
    if count == 4:
        columns = 2  # A square leaves no gaps.
    rows = math.ceil(count / columns)

    figure, axes = panels(rows, columns, squeeze=False, **options)
    for unused in axes.flat[count:]:
        unused.remove()
    return figure, list(axes.flat[:count])


def axes_or_new(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """Return the axes that a plot function was given, or else those of a new figure."""
    if ax is not None:
        return ax
    new_ax: Axes = panels(size=size)[1]
    return new_ax


def use_integer_ticks(ax: Axes) -> None:
    """Mark only whole numbers on the x axis."""
    locator = MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    ax.xaxis.set_major_locator(locator)


def safe_label(text: str) -> str:
    """Turn a user's text into a short label that matplotlib shows as it is."""
    label = shorten(cell_text(text), _MAX_LABEL_LENGTH)

    # matplotlib reads text between dollar signs as mathematics.
    label = label.replace("$", r"\$")
    # A legend leaves out labels that start with an underscore.
    if label.startswith("_"):
        label = f" {label}"
    return label


def root_figure(drawing: Figure | Axes) -> Figure:
    """Return a figure itself, or the figure that holds some axes."""
    figure = drawing.get_figure(root=True)
    assert figure is not None
    return figure


@figure_style()
def figure_bytes(figure: Figure | Axes, figure_format: str) -> bytes:
    """Return the content of a figure's `png`, `svg` or `pdf` file."""
    buffer = io.BytesIO()
    root_figure(figure).savefig(
        buffer, format=figure_format, dpi=_DOTS_PER_INCH, metadata=_METADATA[figure_format]
    )
    return buffer.getvalue()


def save_figure(figure: Figure | Axes, path: FileName) -> None:
    """Write a figure to a file.

    Args:
        figure: A matplotlib figure, or some of its axes.
        path: A file that ends in `.png`, `.svg` or `.pdf`. It is replaced if it exists.

    Example:
        >>> evoplastic.save_figure(evoplastic.plot_network("single-tmaze"), "network.pdf")
    """
    file = output_path(path, *FIGURE_ENDINGS, overwrite_any=True)
    figure_format = file_ending(file).removeprefix(".")
    write_file(file, figure_bytes(figure, figure_format))
