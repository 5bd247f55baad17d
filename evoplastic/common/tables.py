"""Results as named tables of columns, and their CSV form."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evoplastic.common.files import replacing
from evoplastic.common.text import distinct

Array: TypeAlias = NDArray[Any]
Table: TypeAlias = dict[str, Array]
"""Columns of equal length. A column with more than one axis is stored in HDF5 but not in CSV."""
Tables: TypeAlias = dict[str, Table]


def row_count(table: Table) -> int:
    """How many rows a table has."""
    return len(next(iter(table.values()), ()))


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Table:
    """A table from one mapping a row."""
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def select_rows(table: Table, which: Array) -> Table:
    """The rows picked by a mask or by indices."""
    return {name: column[which] for name, column in table.items()}


def beside(*tables: Table) -> Table:
    """Tables side by side. A column whose name is taken gets a number, so that none is lost."""
    names = distinct(name for table in tables for name in table)
    return dict(zip(names, (column for table in tables for column in table.values()), strict=True))


def stacked(tables: Iterable[Table]) -> Table:
    """Tables one below another. A column that one of them lacks is blank or NaN there."""
    parts = list(tables)
    columns: Table = {}
    for name, example in {name: part[name] for part in parts for name in part}.items():
        blank = "" if example.dtype.kind == "U" else np.nan
        columns[name] = np.concatenate(
            [
                part[name]
                if name in part
                else np.full((row_count(part), *example.shape[1:]), blank)
                for part in parts
            ]
        )
    return columns


def write_csv(path: Path, table: Table) -> None:
    """Write a table for spreadsheets: NaN is an empty cell, and text is never a formula."""
    flat = {name: column for name, column in table.items() if column.ndim == 1}
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, flat))
        writer.writerows(zip(*map(_cells, flat.values()), strict=True))


def _cells(column: Array) -> Iterable[Any]:
    # Most columns hold plain numbers, and a long trace has millions of them.
    plain = column.dtype.kind in "biu" or (column.dtype.kind == "f" and not np.isnan(column).any())
    return column if plain else map(_cell, column)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value
    return "" if isinstance(value, float | np.floating) and math.isnan(value) else value
