"""The inspector game: how often each player shirks and inspects, beside the equilibrium."""

import numpy as np
from matplotlib.axes import Axes

from evoplastic import Findings, View
from evoplastic.analysis.grouping import by_condition, means
from evoplastic.common.tables import Table, Tables
from evoplastic.models.games.inspector.rules import NASH_INSPECTION
from evoplastic.models.games.views import game_trace, periods, raster_figures, run_count
from evoplastic.probes.replay import Recording
from evoplastic.report.style import GREEN, MAX_PANELS, VERMILION, axes_or_new, panel_grid, plain
from evoplastic.report.trace import Choices, LifetimeTrace

_COLUMNS = {
    "cost": "cost",
    "shirk": "shirks",
    "inspect": "inspects",
    "employee_payoff": "employee earns",
    "employer_payoff": "employer earns",
}


def plot_rates(strategy: Table, ax: Axes | None = None) -> Axes:
    """Rates of shirking and inspection over time, averaged over runs. Dots are the equilibrium."""
    ax = axes_or_new(ax)
    ends, costs = means(strategy["trial"], strategy["cost"])
    edges = np.append(0, ends)
    for column, colour, equilibrium in (
        ("shirk", GREEN, costs),
        ("inspect", VERMILION, np.full(len(ends), NASH_INSPECTION)),
    ):
        rates = means(strategy["trial"], strategy[column])[1]
        ax.plot((edges[:-1] + ends) / 2, rates, ".-", color=colour, markersize=3, label=column)
        ax.stairs(equilibrium, edges, baseline=None, color=colour, linestyle=":", linewidth=1.5)
    ax.set(xlabel="Trial", ylabel="Rate (dotted: equilibrium)", ylim=(-0.03, 1.15))
    ax.set_yticks(np.linspace(0, 1, 5))
    ax.legend(ncols=2, loc="upper center", borderaxespad=0)
    return ax


class InspectorView(View):
    """Rates of shirking and inspection, beside the equilibrium."""

    def findings(self, tables: Tables) -> Findings:
        """Each condition's rates over time."""
        conditions = by_condition(tables)
        shown = list(conditions.items())[:MAX_PANELS]
        figure, axes = panel_grid(len(shown))
        for (name, own), ax in zip(shown, axes, strict=True):
            plot_rates(own["strategy"], ax).set_title(plain(name))
        rows = {f"{name} ({run_count(own)})": own["strategy"] for name, own in conditions.items()}
        if len(conditions) == 1:
            rows |= {f"  trials {span}": part for span, part in periods(tables["strategy"]).items()}
        figures = {"strategy": figure, **raster_figures(tables)}
        return Findings(figures=figures, summary=_summary(rows))

    def trace(self, recording: Recording) -> LifetimeTrace:
        """The learner's choices, against the better reply to what the other did."""
        trials, seat = recording.lifetime.traces["trials"], recording.task.settings.seat
        shirks, inspects = trials["shirk"].astype(int), trials["inspect"].astype(int)
        choices = Choices(["trust", "inspect"], inspects, shirks, "better reply")
        if seat == "employee":
            choices = Choices(["work", "shirk"], shirks, 1 - inspects, "better reply")
        return game_trace(recording, choices, trials[f"{seat}_payoff"])


def _summary(rows: dict[str, Table]) -> str:
    width = max(map(len, rows))
    lines = [" " * width + "".join(f"  {title}" for title in _COLUMNS.values())]
    for name, part in rows.items():
        cells = (
            f"  {np.average(part[column], weights=part['trials']):{len(title)}.2f}"
            for column, title in _COLUMNS.items()
        )
        lines.append(name.ljust(width) + "".join(cells))
    return "\n".join(lines)
