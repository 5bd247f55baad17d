"""From the joined tables of a simulation to what a behaviour analyst reads."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evoplastic import Findings
from evoplastic.analysis.grouping import groups
from evoplastic.common.tables import Table, Tables, select_rows, stacked
from evoplastic.models.operant import figures
from evoplastic.models.operant.analysis import matching, preference
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS
from evoplastic.report.style import MAX_PANELS, panel_grid, plain

MAX_SUMMARIES = 20


Plot: TypeAlias = Callable[[Table, Axes], Axes]

# By table: a column that needs a value for there to be a picture, and the plot.
_FIGURES: dict[str, tuple[str, Plot]] = {
    "residuals": ("generalised_residual", figures.plot_residuals),
    "blocks": ("ticks", figures.plot_blocks),
    "block_preference": ("preference", figures.plot_block_preference),
    "preference_by_reinforcer": ("log_behaviour_ratio", figures.plot_acquisition),
    "preference_by_sequence": ("log_behaviour_ratio", figures.plot_sequences),
    "serial_correlation": ("correlation", figures.plot_serial_correlation),
}


def schedule_findings(joined: Tables) -> Findings:
    """The tables, figures and summary of one simulation."""
    tables = _tables(joined)
    drawn = {
        name: panel_for_each_experiment(tables[name], plot)
        for name, (column, plot) in _FIGURES.items()
        if name in tables and np.isfinite(tables[name][column]).any()
    }
    if "residuals" in drawn:
        for name, plot in (
            ("matching", figures.plot_matching),
            ("changeovers", figures.plot_changeovers),
        ):
            drawn[name] = panel_for_each_experiment(tables["schedules"], plot)
    return Findings(tables, drawn, _summary(tables))


def _tables(joined: Tables) -> Tables:
    totals = _in_file_order(joined["schedules"])
    tables = {
        "schedules": totals,
        "fits": matching.coefficients(totals),
        "repetition_fits": matching.coefficients(totals, ("experiment", "repetition")),
        "residuals": matching.residuals(totals),
    }
    if "blocks" in joined:
        blocks = _in_file_order(joined["blocks"])
        tables["blocks"] = blocks | {"preference": preference.block_preference(blocks)}
        tables["block_preference"] = preference.median_preference(blocks)
    schedule = ("experiment", "schedule")
    for name, key in (
        ("preference_by_reinforcer", "reinforcers"),
        ("preference_by_sequence", "sequence"),
    ):
        if name in joined:
            tables[name] = preference.pooled_preference(joined[name], *schedule, key)
    if "serial_correlation" in joined:
        sums = joined["serial_correlation"]
        tables["serial_correlation"] = preference.serial_correlation(sums, *schedule)
    return tables


def _in_file_order(table: Table) -> Table:
    ordered = stacked(
        select_rows(rows, np.argsort(rows["schedule"], kind="stable"))
        for _, rows in groups(table, "experiment")
    )
    return {name: ordered[name] for name in ("experiment", "schedule", "repetition")} | ordered


def panel_for_each_experiment(table: Table, plot: Plot) -> Figure:
    """A figure with one panel for each of the first experiments."""
    experiments = list(groups(table, "experiment"))
    shown = experiments[:MAX_PANELS]
    figure, axes = panel_grid(len(shown), sharey=True)
    for ax, ((name,), rows) in zip(axes, shown, strict=True):
        plot(rows, ax).set_title(plain(name))
    if len(shown) < len(experiments):
        figure.suptitle(f"The first {len(shown)} of {len(experiments)} experiments")
    return figure


def _summary(tables: Tables) -> str:
    experiments = list(
        zip(
            groups(tables["schedules"], "experiment"),
            groups(tables["fits"], "experiment"),
            strict=True,
        )
    )
    lines = []
    for ((name,), totals), (_, fits) in experiments[:MAX_SUMMARIES]:
        responses, reinforcers = (
            RATE_TICKS * _sum_over_alternatives(totals, letter) / totals["ticks"].sum()
            for letter in "BR"
        )
        lines.append(
            f"{name}: {responses:.1f} responses and {reinforcers:.2f} reinforcers in "
            f"{RATE_TICKS} ticks"
        )
        law = "concatenated" if "concatenated" in fits["model"] else "generalised"
        for label, model in ((f"{law} matching law", law), ("changeover quadric", "quadric")):
            lines.append(f"  {label}: {_fit_text(select_rows(fits, fits['model'] == model))}")
    if len(experiments) > MAX_SUMMARIES:
        lines.append(f"{len(experiments) - MAX_SUMMARIES} more experiments are in fits.csv.")
    return "\n".join(lines)


def _sum_over_alternatives(totals: Table, letter: str) -> float:
    counts = (column for name, column in totals.items() if name[0] == letter and name[1:].isdigit())
    return float(sum(map(np.nansum, counts)))


def _fit_text(fit: Table) -> str:
    values = [
        f"{term} = {estimate:.3f}" + (f" ± {error:.3f}" if np.isfinite(error) else "")
        for term, estimate, error in zip(
            fit["term"], fit["estimate"], fit["standard_error"], strict=True
        )
        if np.isfinite(estimate) and term not in ("B", "D", "E")
    ]
    if np.isfinite(fit["r_squared"][0]):
        values.append(f"R² = {fit['r_squared'][0]:.3f}")
    notes = " ".join(dict.fromkeys(fit["note"].tolist())).strip()
    return ". ".join(filter(None, [", ".join(values), notes]))
