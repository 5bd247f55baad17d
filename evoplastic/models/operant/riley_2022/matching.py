"""Experiment one: matching and changeovers on RI RI (Figures 7, 8 and 15, and Table 3).

Five pairs of RI schedules are crossed with five pairs of magnitudes. The matching law and the
changeover quadric are fitted to each repetition of those 25 schedules.
"""

import itertools

import numpy as np

from evoplastic import Claim, ReproductionContext
from evoplastic.analysis.grouping import groups
from evoplastic.common.tables import Table, from_rows, row_count
from evoplastic.models.operant.analysis.matching_law import fit_model
from evoplastic.models.operant.riley_2022.matching_claims import STANDARD_RATE, Fits, claims
from evoplastic.models.operant.riley_2022.organisms import (
    ORGANISMS,
    PRINTED_REB,
    REB,
    plot_organism,
)
from evoplastic.models.operant.riley_2022.simulations import shipped_task, simulate
from evoplastic.models.operant.riley_2022.table_3 import MUTATION_RATES
from evoplastic.report.style import panels

# By model: the coefficients that the claims need.
_TERMS = {
    "concatenated": ["a_r", "a_m"],
    "independence": ["a_r_by_m"],
    "quadric": ["A", "B", "C", "D", "E", "G"],
}
_PANEL_LABELS = {
    "a_r": "Sensitivity to rate, $a_r$",
    "a_m": "Sensitivity to magnitude, $a_m$",
    "G": "Changeovers in 500 ticks, $G$",
}


def reproduce(context: ReproductionContext) -> list[Claim]:
    """Run each organism at each mutation rate."""
    fits = _simulate_and_fit(context)
    _save_table(context, fits)
    _save_figure(context, fits)
    return claims(fits)


def _simulate_and_fit(context: ReproductionContext) -> dict[str, Fits]:
    """Each organism's coefficients."""
    # Every other rate still includes the lowest, the standard one and the highest.
    rates = MUTATION_RATES[::2] if context.quick else MUTATION_RATES
    cases = list(itertools.product((*ORGANISMS, REB), rates))
    cases.append((PRINTED_REB, STANDARD_RATE))

    conditions = {}
    case_of_condition = {}
    for organism, rate in cases:
        name = f"{organism} {rate:.1%}"
        case_of_condition[name] = (organism, rate)
        conditions[name] = {
            "controller": {"name": organism, "mutation_rate": rate},
            "runs": _repetitions(rate, context.quick),
        }

    # Each condition overrides the number of repetitions.
    task = shipped_task("etbd-matching")
    totals = simulate(context, "matching", task, conditions, repetitions=1)["schedules"]

    fits: dict[str, Fits] = {}
    for (name,), rows in groups(totals, "experiment"):
        organism, rate = case_of_condition[name]
        coefficients = [_coefficients(repetition) for _, repetition in groups(rows, "repetition")]
        fits.setdefault(organism, {})[rate] = from_rows(coefficients)
    return fits


def _repetitions(rate: float, quick: bool) -> int:
    if not quick:
        return 20
    # The claims about single printed values are all at the standard rate.
    return 4 if rate == STANDARD_RATE else 2


def _coefficients(totals: Table) -> dict[str, float]:
    """Fit all models to one repetition."""
    coefficients = {}
    for model, terms in _TERMS.items():
        fit = fit_model(totals, model)
        for term in terms:
            coefficients[term] = fit.coefficient(term)
    return coefficients


def _save_table(context: ReproductionContext, fits: dict[str, Fits]) -> None:
    """Save the mean coefficients of each organism at each rate."""
    rows = []
    for organism, by_rate in fits.items():
        for rate, coefficients in by_rate.items():
            case = {
                "organism": organism,
                "mutation_rate": rate,
                "repetitions": row_count(coefficients),
            }
            means = {term: values.mean() for term, values in coefficients.items()}
            rows.append(case | means)
    context.save_table("matching-coefficients", from_rows(rows))


def _save_figure(context: ReproductionContext, fits: dict[str, Fits]) -> None:
    """Draw a_r, a_m and G against the mutation rate."""
    figure, axes = panels(1, 3)
    for ax, (term, label) in zip(axes, _PANEL_LABELS.items(), strict=True):
        for organism in (*ORGANISMS, REB):
            percentages = 100 * np.array(list(fits[organism]))
            means = [coefficients[term].mean() for coefficients in fits[organism].values()]
            plot_organism(ax, organism, percentages, means)
        ax.set(xlabel="Mutation rate (%)", ylabel=label)

    axes[0].legend()
    context.save_figure("matching", figure)
