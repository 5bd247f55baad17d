"""Set up simulations on schedules, and read their tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evoplastic import ReproductionContext
from evoplastic.common.tables import Array, Table, Tables
from evoplastic.plugins.shipped import shipped_experiments
from evoplastic.settings.documents import read_toml


def shipped_task(name: str) -> dict[str, Any]:
    """The `[task]` table of a shipped experiment."""
    return dict(read_toml(shipped_experiments()[name])["task"])


def concurrent(kind: str, pairs: Iterable[tuple[float, float]]) -> list[dict[str, Any]]:
    """Concurrent schedules of one kind."""
    return [{"alternatives": [f"{kind} {mean:g}" for mean in pair]} for pair in pairs]


def by_organism(*organisms: str) -> dict[str, dict[str, Any]]:
    """One condition for each organism."""
    return {organism: {"controller.name": organism} for organism in organisms}


def simulate(
    context: ReproductionContext,
    name: str,
    runs: int,
    task: Mapping[str, Any],
    conditions: Mapping[str, Any],
) -> Tables:
    """Run conditions, keeping only the details that `task` names, and save the totals."""
    table = {"name": "schedules", "details": [], **task}
    tables = context.simulate(name, {"runs": runs, "task": table, "conditions": conditions})
    context.save_table(f"{name}-schedules", tables["schedules"])
    return tables


def by_repetition(table: Table, condition: str, column: str, *shape: int) -> Array:
    """A condition's values, with one repetition a row."""
    rows = table["experiment"] == condition
    repetitions = int(table["repetition"][rows].max()) + 1
    return np.reshape(table[column][rows], (repetitions, *(shape or (-1,))))
