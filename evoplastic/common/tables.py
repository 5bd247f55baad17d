"""Results as named tables of columns, and their CSV form."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evoplastic.common.files import atomic_write
from evoplastic.common.text import make_unique

Array: TypeAlias = NDArray[Any]
Table: TypeAlias = dict[str, Array]
"""Columns of equal length. A column with more than one axis is stored in HDF5 but not in CSV."""
Tables: TypeAlias = dict[str, Table]

# A spreadsheet may run a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def row_count(table: Table) -> int:
    """Return how many rows a table has."""
    if not table:
        return 0

    first_column = next(iter(table.values()))
    return len(first_column)


def from_rows(rows: Sequence[Mapping[str, object]]) -> Table:
    """Build a table from one mapping for each row. The first row names the columns."""
    if not rows:
        return {}

    table = {}
    for name in rows[0]:
        table[name] = np.array([row[name] for row in rows])
    return table


def select_rows(table: Table, which: Array) -> Table:
    """Return the rows that a mask or some indices pick."""
    return {name: column[which] for name, column in table.items()}


def join_columns(*tables: Table) -> Table:
    """Join tables side by side. A column whose name is taken gets a number, so none is lost."""
    names: list[str] = []
    columns: list[Array] = []
    for table in tables:
        names.extend(table.keys())
        columns.extend(table.values())

    return dict(zip(make_unique(names), columns, strict=True))


def stack_tables(tables: Iterable[Table]) -> Table:
    """Join tables one below another. A column that one of them lacks is blank or NaN there."""
    tables = list(tables)

    # One example of every column, which shows how to fill it where it is missing.
    examples: Table = {}
    for table in tables:
        examples.update(table)

    joined = {}
    for name, example in examples.items():
        pieces = []
        for table in tables:
            if name in table:
                pieces.append(table[name])
            elif row_count(table):  # Even no NaNs at all would turn the column into float64.
                pieces.append(_blank_column(example, row_count(table)))
        joined[name] = np.concatenate(pieces)
    return joined


def write_csv(path: Path, table: Table) -> None:
    """Write a table for spreadsheets: NaN is an empty cell, and text is never a formula."""
    header = []
    columns = []
    for name, column in table.items():
        if column.ndim == 1:
            header.append(_csv_cell(name))
            columns.append(_csv_cells(column))

    rows = zip(*columns, strict=True)

    with atomic_write(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def _blank_column(example: Array, length: int) -> Array:
    shape = (length, *example.shape[1:])
    if example.dtype.kind == "U":
        return np.full(shape, "")
    return np.full(shape, np.nan)


def _csv_cells(column: Array) -> Iterable[object]:
    # Plain numbers need no look at each cell, and a long trace has millions of them.
    is_whole = column.dtype.kind in "biu"
    is_float_without_nan = column.dtype.kind == "f" and not np.isnan(column).any()
    if is_whole or is_float_without_nan:
        return column

    return map(_csv_cell, column)


def _csv_cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"  # The apostrophe makes a spreadsheet show it as text.

    if isinstance(value, float | np.floating) and math.isnan(value):
        return ""
    return value
