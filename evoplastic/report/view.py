"""A task's own tables, figures and summary."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

from matplotlib.figure import Figure

from evoplastic.common.outputs import figure_path
from evoplastic.common.tables import Tables, write_csv
from evoplastic.common.text import cell_text
from evoplastic.experiment.condition import Condition
from evoplastic.plugins.registry import VIEWS
from evoplastic.probes.replay import Recording, Replay, first_lifetime
from evoplastic.report.style import save_figure, styled
from evoplastic.report.trace import LifetimeTrace, plain_trace
from evoplastic.settings.overrides import without
from evoplastic.settings.schema import Settings

_traces: WeakKeyDictionary[Replay, LifetimeTrace] = WeakKeyDictionary()


@dataclass(frozen=True)
class Findings:
    """What a task's view adds to the joined tables of a simulation.

    Example:
        >>> import numpy as np
        >>> totals = {"reward": np.array([3, 5])}
        >>> findings = evoplastic.Findings({"totals": totals}, summary="8 in all")
    """

    tables: Tables = field(default_factory=dict)
    """Written as CSV. One with the name of a joined table takes its place."""
    figures: dict[str, Figure] = field(default_factory=dict)
    """Saved under their names, and shown in the report."""
    summary: str = ""
    """A few lines of plain text, which the command prints."""

    def write(self, folder: Path, figure_format: str) -> list[Path]:
        """Write each table and figure under its name.

        Args:
            folder: Where to.
            figure_format: `png`, `svg` or `pdf`.
        """
        files = []
        for name, table in self.tables.items():
            files.append(folder / f"{_file_name(name)}.csv")
            write_csv(files[-1], table)
        for name, figure in self.figures.items():
            files.append(figure_path(folder, _file_name(name), figure_format))
            save_figure(figure, files[-1])
        return files


class View(Settings):
    """What is shown of a task, together with its settings, the `[view]` table.

    Example:
        >>> from matplotlib.figure import Figure
        >>> class Scores(evoplastic.View):
        ...     def findings(self, tables):
        ...         figure = Figure()
        ...         figure.subplots().plot(tables["trials"]["score"].cumsum())
        ...         return evoplastic.Findings(figures={"scores": figure})
        >>> replay = evoplastic.replay("single-tmaze", lifetimes=1, overrides={"view.name": Scores})
        >>> "scores" in evoplastic.lifetime_figures(replay)
        True
    """

    pools_lifetimes: ClassVar[bool] = False
    """Whether its findings need many lifetimes. A replay then gives it up to 100, and not one."""

    def findings(self, tables: Tables) -> Findings:
        """Tables, figures and a summary of some lifetimes.

        Args:
            tables: The recorded lifetimes' tables, one below another, each led by the columns
                `experiment` and `repetition`. `lifetimes` holds their fitness.
        """
        return Findings()

    def trace(self, recording: Recording) -> LifetimeTrace:
        """One lifetime as trials, choices and signals, for the chart, the figure and the film.

        Args:
            recording: The `lifetime`, with its `task`, `genes` and `seeds`.
        """
        return plain_trace(recording)


def view_of(condition: Condition) -> View:
    """The view that the experiment names, or else the task's."""
    return _chosen_view(condition, condition.sections.view or {})


def _chosen_view(condition: Condition, table: dict[str, Any]) -> View:
    name, settings = without(table, "name")
    task = condition.names["task"]
    name = name or condition.task.view_type or (":" not in task and VIEWS.knows(task) and task)
    view: View = (VIEWS.find(name, View) if name else View).parse(settings, "view")
    return view


def trace_of(replay: Replay) -> LifetimeTrace:
    """A replay's first lifetime, as its view traces it."""
    if replay not in _traces:
        recording = first_lifetime(replay)
        view = view_of(recording.condition)
        if type(view).trace is View.trace:  # A view that only adds figures keeps the task's trace.
            view = _chosen_view(recording.condition, {})
        _traces[replay] = view.trace(recording)
    return _traces[replay]


@styled()
def findings_of(view: View, tables: Tables) -> Findings:
    """The joined tables of some lifetimes, and what a view makes of them."""
    added = view.findings(tables)
    return Findings(tables | added.tables, added.figures, added.summary or _scores(tables))


def _file_name(name: str) -> str:
    """A table's or a figure's name never leads out of its folder."""
    return re.sub(r"[^\w .+=,()-]|^\.", lambda found: f"%{ord(found[0]):02X}", name)


def _scores(tables: Tables) -> str:
    names, fitness = tables["lifetimes"]["experiment"], tables["lifetimes"]["fitness"]
    lines = []
    for name in dict.fromkeys(names.tolist()):
        own = fitness[names == name]
        count = f" (the mean of {len(own)} lifetimes)" if len(own) > 1 else ""
        lines.append(f"{cell_text(name)}: fitness {own.mean():.4g}{count}")
    return "\n".join(lines)
