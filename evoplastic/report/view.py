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
    summary: str = ""
    """A few lines of plain text, which the command prints."""

    def write(self, folder: Path, figure_format: str) -> list[Path]:
        """Write each table and figure under its name."""
        files = []
        for name, table in self.tables.items():
            files.append(folder / f"{name}.csv")
            write_csv(files[-1], table)
        for name, figure in self.figures.items():
            files.append(folder / f"{name}.{figure_format}")
            save_figure(figure, files[-1])
        return files


View: TypeAlias = Callable[[Tables], Findings]
"""A module of `evoplastic.report.tasks` that defines `VIEW` gives its task such a function."""


@styled()
def findings_of(task_name: str, tables: Tables) -> Findings:
    """A simulation's tables, and what its task's view makes of them."""
    view: View | None = discovery.find("evoplastic.report.tasks", task_name, "VIEW")
    added = view(tables) if view else Findings()
    return Findings(tables | added.tables, added.figures, added.summary or _scores(tables))


def _scores(tables: Tables) -> str:
    names, fitness = tables["lifetimes"]["experiment"], tables["lifetimes"]["fitness"]
    lines = []
    for name in dict.fromkeys(names.tolist()):
        own = fitness[names == name]
        count = f" (the mean of {len(own)} lifetimes)" if len(own) > 1 else ""
        lines.append(f"{name}: fitness {own.mean():.4g}{count}")
    return "\n".join(lines)
