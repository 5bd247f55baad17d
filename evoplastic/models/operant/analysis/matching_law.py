"""The matching laws and the changeover quadric, fitted to the totals of concurrent schedules.

The totals are a table with the columns B1 and B2 (responses), R1 and R2 (obtained reinforcers),
changeovers, ticks, fdf_mean1 and fdf_mean2. A reinforcer's magnitude M is inversely proportional
to its FDF mean. With x = log(R1/R2) and y = log(M1/M2), to base 10, the models are:

    generalised     log(B1/B2) = a x + log b
    concatenated    log(B1/B2) = a_r x + a_m y + log b
    interaction     log(B1/B2) = a_r x + a_m y + a_rm x y + log b
    quadric         changeovers in 500 ticks = A x² + B x y + C y² + D x + E y + G

The concatenated law and the quadric are those of Riley (2022, Table 1).
"""

from dataclasses import dataclass

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.functions import log
from evoplastic.numerics.least_squares import Solution, least_squares

RATE_TICKS = 500
"""Rates are counts in this many ticks."""

# By model and coefficient: the factors whose product the coefficient multiplies. The order
# matters, because a term that earlier ones determine is left out of a fit.
_FACTORS: dict[str, dict[str, list[str]]] = {
    "generalised": {"log_b": [], "a": ["x"]},
    "concatenated": {"log_b": [], "a_r": ["x"], "a_m": ["y"]},
    "interaction": {"log_b": [], "a_r": ["x"], "a_m": ["y"], "a_rm": ["x", "y"]},
    "quadric": {"G": [], "D": ["x"], "E": ["y"], "A": ["x", "x"], "B": ["x", "y"], "C": ["y", "y"]},
    # Tests whether sensitivity to rate depends on magnitude. In a design that is the same from
    # left and right, x·y has no effect in any organism, but x·|y| can have one.
    "independence": {"log_b": [], "a_r": ["x"], "a_m": ["y"], "a_r_by_m": ["x", "|y|"]},
}

_LOG10_E = 0.4342944819032518


@dataclass(frozen=True)
class Fit:
    """One model, fitted to the rows in which both alternatives were reinforced."""

    used: Array
    """A mask of those rows. The other arrays have one entry for each of them."""
    x: Array
    """log(R1/R2)."""
    y: Array
    """log(M1/M2)."""
    observed: Array
    """log(B1/B2), or for the quadric, changeovers in 500 ticks."""
    rows_needed: int
    """The fewest rows to which the model can be fitted."""
    solution: Solution | None
    """None if there are too few."""

    def coefficient(self, name: str) -> float:
        """The estimate of a coefficient, or NaN if the data do not determine it."""
        if self.solution is None:
            return np.nan
        return self.solution.coefficients.get(name, np.nan)


def model_terms(model: str, magnitudes_vary: bool) -> list[str]:
    """The names of a model's coefficients, without those of magnitude unless that varies."""
    names = []
    for name, factors in _FACTORS[model].items():
        has_magnitude = "y" in factors or "|y|" in factors
        if magnitudes_vary or not has_magnitude:
            names.append(name)
    return names


def fit_model(totals: Table, model: str) -> Fit:
    """Fit one of the models above, or `independence`, by least squares."""
    used = (totals["R1"] > 0) & (totals["R2"] > 0)

    def log_ratio(numerator: str, denominator: str) -> Array:
        return _log10(totals[numerator][used] / totals[denominator][used])

    x = log_ratio("R1", "R2")
    y = log_ratio("fdf_mean2", "fdf_mean1")
    if model == "quadric":
        observed = totals["changeovers"][used] * RATE_TICKS / totals["ticks"][used]
    else:
        observed = log_ratio("B1", "B2")

    magnitudes_vary = len(np.unique(y)) > 1
    rows_needed = len(model_terms(model, magnitudes_vary))

    solution = None
    if len(observed) >= rows_needed:
        solution = least_squares(_predictors(model, x, y), observed)
    return Fit(used, x, y, observed, rows_needed, solution)


def _predictors(model: str, x: Array, y: Array) -> Table:
    """The design matrix, with one column for each of a model's coefficients."""
    values = {"x": x, "y": y, "|y|": abs(y)}

    predictors = {}
    for name, factors in _FACTORS[model].items():
        product = np.ones(len(x))
        for factor in factors:
            product = product * values[factor]
        predictors[name] = product
    return predictors


@kernel
def _log10(values: Array) -> Array:
    """Logarithms with the same bits on any machine, since a fit may decide a fitness."""
    logarithms = np.empty(len(values))
    for index in range(len(values)):
        logarithms[index] = log(values[index]) * _LOG10_E
    return logarithms
