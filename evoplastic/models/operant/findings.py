"""The analysis of a simulation on schedules: its tables, its figures and a summary."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic import Findings
from evoplastic.analysis.grouping import groups
from evoplastic.common.tables import Table, Tables, row_count, select_rows, stack_tables
from evoplastic.models.operant import figures
from evoplastic.models.operant.analysis import matching, preference
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS
from evoplastic.report.style import MAX_PANELS, panel_grid, safe_label

_MAX_SUMMARISED_EXPERIMENTS = 20
# Of the quadric, the summary gives only the height G and the curvatures A and C.
_TERMS_NOT_SUMMARISED = ("B", "D", "E")

Plot: TypeAlias = Callable[[Table, Axes], Axes]


class _TableFigure(NamedTuple):
    """How a table is drawn."""

    plot: Plot
    required_column: str
    """There is no figure unless this column holds at least one number."""


# By the name of the table, which is also that of its figure.
_FIGURES = {
    "residuals": _TableFigure(figures.plot_residuals, "generalised_residual"),
    "blocks": _TableFigure(figures.plot_blocks, "ticks"),
    "block_preference": _TableFigure(figures.plot_block_preference, "preference"),
    "preference_by_reinforcer": _TableFigure(figures.plot_acquisition, "log_behaviour_ratio"),
    "preference_by_sequence": _TableFigure(figures.plot_sequences, "log_behaviour_ratio"),
    "serial_correlation": _TableFigure(figures.plot_serial_correlation, "correlation"),
}


def schedule_findings(joined: Tables) -> Findings:
    """Analyse a simulation, from the joined tables of all its lifetimes."""
    tables = _analyse(joined)
    return Findings(tables, _draw(tables), _summarise(tables))


def _analyse(joined: Tables) -> Tables:
    """The tables that are written as CSV files."""
    totals = _in_file_order(joined["schedules"])
    tables = {
        "schedules": totals,
        "fits": matching.coefficients(totals),
        "repetition_fits": matching.coefficients(totals, by=("experiment", "repetition")),
        "residuals": matching.residuals(totals),
    }

    # The rest exist only if `task.details` names them.
    if "blocks" in joined:
        blocks = _in_file_order(joined["blocks"])
        tables["blocks"] = blocks | {"preference": preference.block_preference(blocks)}
        tables["block_preference"] = preference.median_preference(blocks)

    if "preference_by_reinforcer" in joined:
        tables["preference_by_reinforcer"] = preference.pooled_preference(
            joined["preference_by_reinforcer"], "experiment", "schedule", "reinforcers"
        )
    if "preference_by_sequence" in joined:
        tables["preference_by_sequence"] = preference.pooled_preference(
            joined["preference_by_sequence"], "experiment", "schedule", "sequence"
        )
    if "serial_correlation" in joined:
        tables["serial_correlation"] = preference.serial_correlation(
            joined["serial_correlation"], "experiment", "schedule"
        )
    return tables


def _in_file_order(table: Table) -> Table:
    """Sort rows by experiment, schedule and repetition, and put those three columns first.

    Experiments and schedules keep the order that they have in the experiment file.
    """
    experiments = []
    for _, rows in groups(table, "experiment"):
        # Rows arrive repetition by repetition, and a stable sort keeps that order in a schedule.
        order = np.argsort(rows["schedule"], kind="stable")
        experiments.append(select_rows(rows, order))

    ordered = stack_tables(experiments)
    return {name: ordered[name] for name in matching.ROW_KEYS} | ordered


def _draw(tables: Tables) -> dict[str, Figure]:
    """The figures for which there are data."""
    drawn = {}
    for name, (plot, required_column) in _FIGURES.items():
        if name in tables and np.isfinite(tables[name][required_column]).any():
            drawn[name] = _panel_for_each_experiment(tables[name], plot)

    # There are residuals only if the matching law could be fitted.
    if "residuals" in drawn:
        totals = tables["schedules"]
        drawn["matching"] = _panel_for_each_experiment(totals, figures.plot_matching)
        drawn["changeovers"] = _panel_for_each_experiment(totals, figures.plot_changeovers)
    return drawn


def _panel_for_each_experiment(table: Table, plot: Plot) -> Figure:
    """A figure with one panel for each experiment, or for as many as fit."""
    experiments = list(groups(table, "experiment"))
    shown = experiments[:MAX_PANELS]

    figure, axes = panel_grid(len(shown), sharey=True)
    for ax, ((name,), rows) in zip(axes, shown, strict=True):
        plot(rows, ax)
        ax.set_title(safe_label(name))

    if len(shown) < len(experiments):
        figure.suptitle(f"The first {len(shown)} of {len(experiments)} experiments")
    return figure


def _summarise(tables: Tables) -> str:
    """A few lines on each experiment, for the terminal."""
    experiments = list(groups(tables["schedules"], "experiment"))
    fits = tables["fits"]

    lines = []
    for (name,), totals in experiments[:_MAX_SUMMARISED_EXPERIMENTS]:
        own_fits = select_rows(fits, fits["experiment"] == name)
        lines += _experiment_summary(name, totals, own_fits)

    left_out = len(experiments) - _MAX_SUMMARISED_EXPERIMENTS
    if left_out > 0:
        lines.append(f"{left_out} more experiments are in fits.csv.")
    return "\n".join(lines)


def _experiment_summary(name: str, totals: Table, fits: Table) -> list[str]:
    """One experiment's overall rates, its matching law and its changeover quadric."""
    responses = _overall_rate(totals, "B")
    reinforcers = _overall_rate(totals, "R")
    law = "concatenated" if "concatenated" in fits["model"] else "generalised"
    return [
        f"{name}: {responses:.1f} responses and {reinforcers:.2f} reinforcers in "
        f"{RATE_TICKS} ticks",
        f"  {law} matching law: {_fit_text(fits, law)}",
        f"  changeover quadric: {_fit_text(fits, 'quadric')}",
    ]


def _overall_rate(totals: Table, letter: str) -> float:
    """Responses (B) or reinforcers (R) in 500 ticks, on all alternatives together."""
    count = 0.0
    for name, column in totals.items():
        if re.fullmatch(rf"{letter}\d+", name):
            # A schedule with fewer alternatives than another has NaN in the further columns.
            count += np.nansum(column)
    return float(RATE_TICKS * count / totals["ticks"].sum())


def _fit_text(fits: Table, model: str) -> str:
    """One model's coefficients and R², followed by its notes."""
    fit = select_rows(fits, fits["model"] == model)

    values = []
    for row in range(row_count(fit)):
        term = fit["term"][row]
        estimate = fit["estimate"][row]
        error = fit["standard_error"][row]
        if term in _TERMS_NOT_SUMMARISED or not np.isfinite(estimate):
            continue
        if np.isfinite(error):
            values.append(f"{term} = {estimate:.3f} ± {error:.3f}")
        else:
            values.append(f"{term} = {estimate:.3f}")

    r_squared = fit["r_squared"][0]
    if np.isfinite(r_squared):
        values.append(f"R² = {r_squared:.3f}")

    distinct_notes = dict.fromkeys(fit["note"].tolist())
    sentences = [", ".join(values), " ".join(distinct_notes).strip()]
    return ". ".join(sentence for sentence in sentences if sentence)
