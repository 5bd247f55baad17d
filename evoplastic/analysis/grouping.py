"""Split tables by the values of some columns, and add up what falls together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from evoplastic.common.tables import Array, Table, Tables, row_count, select_rows


def groups(table: Table, *keys: str) -> Iterator[tuple[tuple[Any, ...], Table]]:
    """Each combination of the keys' values, with its rows, in order of first appearance."""
    firsts, numbers = _group_numbers(table, keys)
    rows = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
    for first, members in zip(firsts, rows, strict=False):
        yield tuple(table[key][first].item() for key in keys), select_rows(table, members)


def summed(table: Table, keys: tuple[str, ...], columns: tuple[str, ...]) -> Table:
    """One row for each combination of the keys' values, with the sums of `columns`."""
    firsts, numbers = _group_numbers(table, keys)
    sums = {name: np.bincount(numbers, table[name]).astype(table[name].dtype) for name in columns}
    return {key: table[key][firsts] for key in keys} | sums


def by_condition(tables: Tables) -> dict[str, Tables]:
    """Each condition's rows of the joined tables."""
    names = dict.fromkeys(tables["lifetimes"]["experiment"].tolist())
    return {
        name: {
            key: select_rows(table, table["experiment"] == name) for key, table in tables.items()
        }
        for name in names
    }


def totals(keys: Array, values: Array) -> tuple[Array, Array]:
    """The distinct keys in order, and the sum of the values with each."""
    distinct, groups = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(groups, values)


def means(keys: Array, values: Array) -> tuple[Array, Array]:
    """The distinct keys in order, and the mean of the values with each."""
    distinct, sums = totals(keys, values)
    return distinct, sums / totals(keys, np.ones(len(keys)))[1]


def ratio(above: Array, below: Array) -> Array:
    """A quotient of counts, or NaN where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.nan))


def _group_numbers(table: Table, keys: tuple[str, ...]) -> tuple[Array, Array]:
    """Each group's first row, and each row's group."""
    codes = np.zeros(row_count(table), np.int64)
    for key in keys:
        values, positions = np.unique(table[key], return_inverse=True)
        codes = codes * len(values) + positions
    _, firsts, numbers = np.unique(codes, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[numbers]


def standard_deviation(values: Array, ddof: int = 0) -> float:
    """NumPy's, also of values whose squares would overflow."""
    scale = 2.0**600 if abs(values).max() > 1e140 else 1.0
    return float((values / scale).std(ddof=ddof)) * scale
