"""What is derived from a simulation's tables, and written to its folder."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from matplotlib.figure import Figure

from evoplastic.common import discovery
from evoplastic.common.tables import Tables, write_csv
from evoplastic.report.style import save_figure, styled


@dataclass(frozen=True)
class Findings:
    """What a task's view adds to the joined tables of a simulation."""

    tables: Tables = field(default_factory=dict)
    """Written as CSV. One with the name of a joined table takes its place."""
    figures: dict[str, Figure] = field(default_factory=dict)
    """Written as PNG."""
    summary: str = ""
    """A few lines of plain text, which the command prints."""


View: TypeAlias = Callable[[Tables], Findings]
"""A module of `evoplastic.report.tasks` that defines `VIEW` gives its task such a function."""


@styled()
def present(task_name: str, tables: Tables, folder: Path | None) -> tuple[Findings, list[Path]]:
    """A simulation's tables and what its task's view makes of them, written to `folder`."""
    view: View | None = discovery.find("evoplastic.report.tasks", task_name, "VIEW")
    added = view(tables) if view else Findings()
    findings = Findings(tables | added.tables, added.figures, added.summary or _scores(tables))
    if folder is None:
        return findings, []
    files = []
    for name, table in findings.tables.items():
        files.append(folder / f"{name}.csv")
        write_csv(files[-1], table)
    for name, figure in findings.figures.items():
        files.append(folder / f"{name}.png")
        save_figure(figure, files[-1])
    return findings, files


def _scores(tables: Tables) -> str:
    names, fitness = tables["lifetimes"]["experiment"], tables["lifetimes"]["fitness"]
    return "\n".join(
        f"{name}: mean fitness {fitness[names == name].mean():.4g} "
        f"in {(names == name).sum()} lifetimes"
        for name in dict.fromkeys(names.tolist())
    )
