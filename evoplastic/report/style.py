"""One look for every figure, in colours that colour-blind readers can tell apart."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic.common.files import write_file

# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#666666"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, YELLOW)

_SETTINGS: Any = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
    "legend.fontsize": "small",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply the look, as a context or a decorator, without changing the caller's settings."""
    with matplotlib.rc_context(_SETTINGS):
        yield


@styled()
def panels(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure that needs no screen, and its axes. `options` go to `Figure.subplots`."""
    figure = Figure(figsize=(1 + 4.2 * columns, 0.5 + 3 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def axes_or_new(ax: Axes | None) -> Axes:
    """The axes that a `plot_x(data, ax=None)` function draws on."""
    return ax if ax is not None else panels()[1]


def plain(text: str) -> str:
    """A user's text as a label, so that it is never read as mathematics or left out."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the file's ending names."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix.removeprefix("."), dpi=130)
    write_file(path, buffer.getvalue())
