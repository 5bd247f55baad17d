"""Tables of the fitted matching laws and changeover quadric, with a note on each missing value.

Throughout, `totals` has the columns of `schedules.csv`, with one row a schedule and repetition.
"""

import dataclasses
from collections import Counter

import numpy as np

from evoplastic.analysis.grouping import groups
from evoplastic.common.tables import Array, Table, from_rows, stack_tables
from evoplastic.models.operant.analysis.matching_law import Fit, fit_model, model_terms

ROW_KEYS = ("experiment", "schedule", "repetition")
"""The columns that identify a row of the totals."""


def fit_across_schedules(totals: Table, model: str) -> Fit:
    """Fit a model, and drop the solution if it rests on too few different schedules.

    Repetitions of one schedule vary by chance alone, so a slope through them means nothing.
    """
    fit = fit_model(totals, model)
    if _schedules_used(totals, fit) < fit.rows_needed:
        return dataclasses.replace(fit, solution=None)
    return fit


def coefficients(totals: Table, by: tuple[str, ...] = ("experiment",)) -> Table:
    """Each model's coefficients and standard errors, for each group of rows that agree in `by`.

    Terms in magnitude are fitted only if magnitudes vary. A coefficient that cannot be estimated
    is NaN, and the column `note` says why.
    """
    rows = []
    for key_values, group in groups(totals, *by):
        group_keys = dict(zip(by, key_values, strict=True))
        for model, terms in _terms_by_model(group).items():
            fit = fit_across_schedules(group, model)
            for term in terms:
                estimate = _estimate(group, fit, term)
                rows.append({**group_keys, "model": model, "term": term, **estimate})
    return from_rows(rows)


def residuals(totals: Table) -> Table:
    """Each row's log ratios, and its residuals from the fits to its experiment."""
    table = stack_tables(_experiment_residuals(group) for _, group in groups(totals, "experiment"))

    # The note goes last, even if a later experiment has more models than the first.
    notes = table.pop("note")
    return table | {"note": notes}


def exclusion_reasons(totals: Table) -> Array:
    """For each row, why it has no log ratios, or empty text if it has them."""
    # The first reason that applies is the one given.
    reasons = {
        "a single schedule": np.isnan(totals["fdf_mean2"]),
        "no responses": totals["B1"] + totals["B2"] == 0,
        "no responses on one alternative": (totals["B1"] == 0) | (totals["B2"] == 0),
        "no reinforcers": totals["R1"] + totals["R2"] == 0,
        "no reinforcers on one alternative": (totals["R1"] == 0) | (totals["R2"] == 0),
    }
    return np.select(list(reasons.values()), list(reasons), "")


def _experiment_residuals(totals: Table) -> Table:
    """One experiment's rows of `residuals`."""
    fits = {model: fit_across_schedules(totals, model) for model in _terms_by_model(totals)}
    generalised = fits["generalised"]

    def for_all_rows(values: Array | float) -> Array:
        # All models use the same rows. The others get NaN.
        column = np.full(len(generalised.used), np.nan)
        column[generalised.used] = values
        return column

    table = {key: totals[key] for key in ROW_KEYS}
    table["log_behaviour_ratio"] = for_all_rows(generalised.observed)
    table["log_reinforcer_ratio"] = for_all_rows(generalised.x)
    table["log_magnitude_ratio"] = for_all_rows(generalised.y)
    table["changeover_rate"] = for_all_rows(fits["quadric"].observed)
    for model, fit in fits.items():
        values = np.nan if fit.solution is None else fit.solution.residuals
        table[f"{model}_residual"] = for_all_rows(values)
    table["note"] = exclusion_reasons(totals)
    return table


def _terms_by_model(totals: Table) -> dict[str, list[str]]:
    """The models that suit these rows, each with the coefficients to report."""
    fdf_ratios = totals["fdf_mean1"] / totals["fdf_mean2"]
    magnitudes_vary = len(np.unique(fdf_ratios[np.isfinite(fdf_ratios)])) > 1

    if magnitudes_vary:
        models = ["generalised", "concatenated", "interaction", "quadric"]
    else:
        models = ["generalised", "quadric"]
    return {model: model_terms(model, magnitudes_vary) for model in models}


def _schedules_used(totals: Table, fit: Fit) -> int:
    """How many different schedules the rows of a fit come from."""
    return len(np.unique(totals["schedule"][fit.used]))


def _estimate(totals: Table, fit: Fit, term: str) -> dict[str, object]:
    """The values of one row of `coefficients`."""
    row: dict[str, object] = {"estimate": np.nan, "standard_error": np.nan, "r_squared": np.nan}
    if fit.solution is not None and term in fit.solution.coefficients:
        row["estimate"] = fit.solution.coefficients[term]
        row["standard_error"] = fit.solution.standard_errors[term]
        row["r_squared"] = fit.solution.r_squared

    row["points"] = int(fit.used.sum())
    row["note"] = f"{_missing_value_note(totals, fit, term)} {_exclusion_note(totals, fit)}".strip()
    return row


def _missing_value_note(totals: Table, fit: Fit, term: str) -> str:
    """Why a value of a coefficient's row is NaN, or empty text if none is."""
    solution = fit.solution
    if solution is None:
        return (
            f"No fit: it needs {fit.rows_needed} schedules with reinforcers on both alternatives, "
            f"and has {_schedules_used(totals, fit)}."
        )
    if term not in solution.coefficients:
        return "No estimate: the ratios do not vary enough to tell this term apart."
    if np.isnan(solution.standard_errors[term]):
        return "No standard error: there are only as many points as coefficients."
    if np.isnan(solution.r_squared):
        return "No R²: what is fitted does not vary."
    return ""


def _exclusion_note(totals: Table, fit: Fit) -> str:
    """How many rows a fit leaves out and why, or empty text if it uses all."""
    counts = Counter(exclusion_reasons(totals)[~fit.used].tolist())
    if not counts:
        return ""

    reasons = ", ".join(f"{count} with {reason}" for reason, count in counts.items())
    return f"Rows left out: {reasons}."
