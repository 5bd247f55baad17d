"""Fits of the matching laws and the changeover quadric as tables, with every gap explained."""

import dataclasses
from collections import Counter
from typing import Any

import numpy as np

from evoplastic.analysis.grouping import groups
from evoplastic.common.tables import Array, Table, from_rows, row_count, stacked
from evoplastic.models.operant.analysis.matching_law import MODELS, Fit, fit

_IDENTITY = ("experiment", "schedule", "repetition")


def supported_fit(totals: Table, model: str) -> Fit:
    """A fit that needs enough different schedules: repetitions of one vary by chance alone."""
    result = fit(totals, model)
    enough = _schedules(totals, result) >= result.needed
    return result if enough else dataclasses.replace(result, solution=None)


def coefficients(totals: Table, by: tuple[str, ...] = ("experiment",)) -> Table:
    """For each group of rows, each model's coefficients with their standard errors.

    `totals` has the columns of `schedules.csv`. Terms in magnitude are fitted only if magnitudes
    vary. A coefficient that cannot be estimated is NaN, and `note` says why.
    """
    rows = []
    for values, group in groups(totals, *by):
        for model, terms in _models(group).items():
            result = supported_fit(group, model)
            for term in terms:
                row = dict(zip(by, values, strict=True)) | {"model": model, "term": term}
                rows.append(row | _estimate(group, result, term))
    return from_rows(rows)


def residuals(totals: Table) -> Table:
    """Each row's log ratios, and its residuals from its experiment's fits."""
    parts = []
    for _, group in groups(totals, "experiment"):
        fits = {model: supported_fit(group, model) for model in _models(group)}
        matching = fits["generalised"]
        columns = {
            "log_behaviour_ratio": matching.observed,
            "log_reinforcer_ratio": matching.x,
            "log_magnitude_ratio": matching.y,
            "changeover_rate": fits["quadric"].observed,
        }
        for model, result in fits.items():
            missing = np.full(len(result.observed), np.nan)
            solution = result.solution
            columns[f"{model}_residual"] = solution.residuals if solution else missing
        part = {key: group[key] for key in _IDENTITY}
        for name, values in columns.items():
            part[name] = np.full(row_count(group), np.nan)
            part[name][matching.used] = values
        parts.append(part | {"note": exclusions(group)})
    table = stacked(parts)
    return {name: table[name] for name in sorted(table, key="note".__eq__)}


def exclusions(totals: Table) -> Array:
    """For each row, why it has no log ratio, or empty text."""
    reasons = {
        "a single schedule": np.isnan(totals["fdf_mean2"]),
        "no responses": totals["B1"] + totals["B2"] == 0,
        "no responses on one alternative": (totals["B1"] == 0) | (totals["B2"] == 0),
        "no reinforcers": totals["R1"] + totals["R2"] == 0,
        "no reinforcers on one alternative": (totals["R1"] == 0) | (totals["R2"] == 0),
    }
    return np.select(list(reasons.values()), list(reasons), "")


def _models(totals: Table) -> dict[str, list[str]]:
    ratios = totals["fdf_mean1"] / totals["fdf_mean2"]
    if len(np.unique(ratios[np.isfinite(ratios)])) > 1:
        return {model: list(terms) for model, terms in MODELS.items()}
    return {
        model: [term for term, factors in MODELS[model].items() if "y" not in factors]
        for model in ("generalised", "quadric")
    }


def _schedules(totals: Table, result: Fit) -> int:
    return len(np.unique(totals["schedule"][result.used]))


def _estimate(totals: Table, result: Fit, term: str) -> dict[str, Any]:
    gap, solution = "", result.solution
    if solution is None:
        gap = (
            f"No fit: it needs {result.needed} schedules with reinforcers on both alternatives, "
            f"and has {_schedules(totals, result)}."
        )
    elif term not in solution.coefficients:
        gap, solution = "No estimate: the ratios do not vary enough to tell this term apart.", None
    elif np.isnan(solution.standard_errors[term]):
        gap = "No standard error: there are only as many points as coefficients."
    elif np.isnan(solution.r_squared):
        gap = "No R²: what is fitted does not vary."
    left_out = Counter(exclusions(totals)[~result.used].tolist())
    reasons = ", ".join(f"{count} with {reason}" for reason, count in left_out.items())
    return {
        "estimate": solution.coefficients[term] if solution else np.nan,
        "standard_error": solution.standard_errors[term] if solution else np.nan,
        "r_squared": solution.r_squared if solution else np.nan,
        "points": int(result.used.sum()),
        "note": f"{gap} Rows left out: {reasons}.".strip() if reasons else gap,
    }
