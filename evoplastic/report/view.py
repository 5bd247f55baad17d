"""Views: how a task shows its lifetimes, with tables, figures and a summary of its own."""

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
from evoplastic.report.style import figure_style, save_figure
from evoplastic.report.trace import LifetimeTrace, default_trace
from evoplastic.settings.overrides import split_off_key
from evoplastic.settings.schema import Settings

# What a file's name must not hold: unusual characters, such as a slash, and a leading dot.
_UNSAFE_IN_FILE_NAME = re.compile(r"[^\w .+=,()-]|^\.")

# The chart, the figures and the film all need a replay's trace, so it is kept while the replay is.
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
            folder: The folder to write to.
            figure_format: `png`, `svg` or `pdf`.
        """
        files = []
        for name, table in self.tables.items():
            path = folder / f"{_safe_file_name(name)}.csv"
            write_csv(path, table)
            files.append(path)

        for name, figure in self.figures.items():
            path = figure_path(folder, _safe_file_name(name), figure_format)
            save_figure(figure, path)
            files.append(path)
        return files


class View(Settings):
    """How a task's lifetimes are shown. Its settings are the experiment's `[view]` table.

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
        """Return tables, figures and a summary of some lifetimes.

        Args:
            tables: The recorded lifetimes' tables, one below another, each led by the columns
                `experiment` and `repetition`. `lifetimes` holds their fitness.
        """
        return Findings()

    def trace(self, recording: Recording) -> LifetimeTrace:
        """Arrange one lifetime as trials, choices and signals, for its chart, figure and film.

        Args:
            recording: The `lifetime`, with its `task`, `genes` and `seeds`.
        """
        return default_trace(recording)


def view_of(condition: Condition) -> View:
    """Return the view that the experiment names, or else the task's own."""
    return _build_view(condition, condition.sections.view or {})


def _build_view(condition: Condition, view_table: dict[str, Any]) -> View:
    """Build a view from a `[view]` table. If that has no name, the task supplies the class."""
    name, settings = split_off_key(view_table, "name")
    if not name:
        name = condition.task.view_type

    # A registered task may have a view that is registered under the same name.
    task_name = condition.names["task"]
    if not name and ":" not in task_name and VIEWS.knows(task_name):
        name = task_name

    view_type: type[View] = VIEWS.find(name, View) if name else View
    return view_type.parse(settings, "view")


def trace_of(replay: Replay) -> LifetimeTrace:
    """Return a replay's first lifetime, as its view traces it."""
    if replay in _traces:
        return _traces[replay]

    recording = first_lifetime(replay)
    view = view_of(recording.condition)
    # A view that only adds figures keeps the trace of the task's own view.
    if type(view).trace is View.trace:
        view = _build_view(recording.condition, {})

    _traces[replay] = view.trace(recording)
    return _traces[replay]


@figure_style()
def findings_of(view: View, tables: Tables) -> Findings:
    """Return the joined tables of some lifetimes, together with what a view makes of them."""
    findings = view.findings(tables)
    summary = findings.summary or _fitness_summary(tables)
    return Findings(tables | findings.tables, findings.figures, summary)


def _safe_file_name(name: str) -> str:
    """Percent-encode a table's or a figure's name, so that it never leads out of its folder."""
    return _UNSAFE_IN_FILE_NAME.sub(lambda match: f"%{ord(match[0]):02X}", name)


def _fitness_summary(tables: Tables) -> str:
    """A line with each condition's mean fitness, for a view that has no summary of its own."""
    conditions = tables["lifetimes"]["experiment"]

    lines = []
    for condition in dict.fromkeys(conditions.tolist()):
        fitness = tables["lifetimes"]["fitness"][conditions == condition]
        line = f"{cell_text(condition)}: fitness {fitness.mean():.4g}"
        if len(fitness) > 1:
            line += f" (the mean of {len(fitness)} lifetimes)"
        lines.append(line)
    return "\n".join(lines)
