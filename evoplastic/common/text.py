"""Values and tables as plain text."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Listing(NamedTuple):
    """A small table for people."""

    title: str
    header: list[str]
    rows: list[list[Any]]


def cell_text(value: Any) -> str:
    """A number with about four digits, or a name that cannot steer a terminal."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.1f}"
    return "".join(character if character.isprintable() else "?" for character in str(value))


def table_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Aligned columns, with text to the left and numbers to the right."""
    values = list(rows)
    cells = [list(map(cell_text, row)) for row in (header, *values)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    is_text = [any(isinstance(row[n], str) for row in values) for n in range(len(header))]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if text else cell.rjust(width)
            for cell, width, text in zip(row, widths, is_text, strict=True)
        ).rstrip()
        for row in cells
    )


def shortened(text: str, length: int) -> str:
    """Text of at most a given length."""
    return text if len(text) <= length else f"{text[: length - 1]}…"


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, of which any that is taken already gets `_2`, `_3` and so on."""
    wanted, seen, found = list(names), set(taken), []
    others = set(wanted)
    for name in wanted:
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        free = (each for each in numbered if each not in seen and each not in others)
        found.append(next(free) if name in seen else name)
        seen.add(found[-1])
    return found


def harmless(text: str) -> str:
    """Lines of text without the control characters that would steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
