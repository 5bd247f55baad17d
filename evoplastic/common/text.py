"""Values and tables as plain text."""

import math
import re
import sys
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# From here on, four significant digits would drop decimals, and soon need an exponent.
_LARGE_NUMBER = 1000
_SPACES_BETWEEN_COLUMNS = 2
# All of them but the tab and the line feed.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Listing(NamedTuple):
    """A table with a title, for the terminal or the report."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def cell_text(value: object) -> str:
    """Format a table's cell: a number with about four digits, or one line of printable text."""
    if value is None:
        return "-"

    if isinstance(value, float):
        if math.isnan(value):
            return "-"
        if abs(value) < _LARGE_NUMBER:
            return f"{value:.4g}"
        return f"{value:.1f}"

    return "".join(character if character.isprintable() else "?" for character in str(value))


def table_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Lay out a table with Rich, with text to the left and numbers to the right.

    The result is the same for any terminal, pipe or notebook: it has no colours or borders, and
    no cell is wrapped or cut off. A header that is all blank is left out.
    """
    # Imported late, so that commands without a table need not wait for Rich.
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    columns: list[list[object]] = [[] for _ in header]
    for row in rows:
        for column, value in zip(columns, row, strict=True):
            column.append(value)

    table = Table(
        box=None,
        show_header=any(header),
        padding=(0, _SPACES_BETWEEN_COLUMNS, 0, 0),
        pad_edge=False,
    )

    # Rich reads a `str` for markup and emoji codes, but prints a `Text` as it is.
    cells = []
    for name, column in zip(header, columns, strict=True):
        is_text = any(isinstance(value, str) for value in column)
        table.add_column(
            Text(cell_text(name)), justify="left" if is_text else "right", no_wrap=True
        )
        cells.append(Text("\n".join(cell_text(value) for value in column)))

    # Rich's time goes with the number of cells, and a study may have thousands of runs. So each
    # column is one cell with a line for each row, which looks the same and is much faster.
    if any(columns):
        table.add_row(*cells)

    # Rich shrinks a table to fit its console, so this one has no limit and is no terminal.
    console = Console(width=sys.maxsize, force_terminal=False, force_jupyter=False)
    text = "".join(piece.text for piece in console.render(table))
    return "\n".join(line.rstrip() for line in text.splitlines())


def shorten(text: str, length: int) -> str:
    """Cut text to at most `length` characters. An ellipsis shows that something is missing."""
    if len(text) <= length:
        return text
    return f"{text[: length - 1]}…"


def make_unique(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Make names unique: one that is repeated or `taken` gets `_2`, `_3` and so on."""
    names = list(names)
    used = set(taken)
    # A numbered name must not take the place of one that comes later.
    reserved = set(names)

    unique_names = []
    for name in names:
        unique_name = name
        if name in used:
            number = 2
            while f"{name}_{number}" in used or f"{name}_{number}" in reserved:
                number += 1
            unique_name = f"{name}_{number}"

        used.add(unique_name)
        unique_names.append(unique_name)
    return unique_names


def mask_control_characters(text: str) -> str:
    """Replace with `?` the control characters with which text could steer a terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)
