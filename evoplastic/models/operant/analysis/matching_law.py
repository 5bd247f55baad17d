"""The matching laws and the changeover quadric, fitted to the totals of concurrent schedules.

The totals are a table with the columns B1, B2, R1, R2, changeovers, ticks, fdf_mean1 and
fdf_mean2. Logarithms are to base 10, and a reinforcer's magnitude is inverse to its FDF mean.
"""

from dataclasses import dataclass

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.functions import log
from evoplastic.numerics.least_squares import Solution, least_squares

RATE_TICKS = 500
"""Rates are counts in this many ticks."""

# Each coefficient multiplies a product of x = log(R1/R2) and y = log(M1/M2).
MODELS = {
    "generalised": {"log_b": "", "a": "x"},
    "concatenated": {"log_b": "", "a_r": "x", "a_m": "y"},
    "interaction": {"log_b": "", "a_r": "x", "a_m": "y", "a_rm": "xy"},
    "quadric": {"G": "", "D": "x", "E": "y", "A": "xx", "B": "xy", "C": "yy"},
}
# If a design is the same from left and right, x·y has no effect in any organism. x·|y| can have.
_TERMS = MODELS | {"independence": {"log_b": "", "a_r": "x", "a_m": "y", "a_r_by_m": "xY"}}

_LOG10_E = 0.4342944819032518


@dataclass(frozen=True)
class Fit:
    """One model fitted to the rows in which both alternatives were reinforced."""

    used: Array
    """A mask of those rows."""
    x: Array
    y: Array
    observed: Array
    """log(B1/B2), or for the quadric, changeovers in 500 ticks."""
    needed: int
    """How many rows the model needs."""
    solution: Solution | None
    """None if there are fewer."""

    def coefficient(self, name: str) -> float:
        """A coefficient, or NaN if the data do not determine it."""
        return self.solution.coefficients.get(name, np.nan) if self.solution else np.nan


def fit(totals: Table, model: str) -> Fit:
    """Fit one of `MODELS`, or `independence`, by least squares, to obtained reinforcers."""
    used = (totals["R1"] > 0) & (totals["R2"] > 0)

    def log_ratio(above: str, below: str) -> Array:
        return _log10(totals[above][used] / totals[below][used])

    factors = {"x": log_ratio("R1", "R2"), "y": log_ratio("fdf_mean2", "fdf_mean1")}
    factors["Y"] = abs(factors["y"])
    if model == "quadric":
        observed = totals["changeovers"][used] * RATE_TICKS / totals["ticks"][used]
    else:
        observed = log_ratio("B1", "B2")
    terms = {}
    for name, product in _TERMS[model].items():
        terms[name] = np.ones(len(observed))
        for factor in product:
            terms[name] = terms[name] * factors[factor]
    magnitudes_vary = len(np.unique(factors["y"])) > 1
    needed = sum(
        magnitudes_vary or "y" not in product.lower() for product in _TERMS[model].values()
    )
    solution = least_squares(terms, observed) if len(observed) >= needed else None
    return Fit(used, factors["x"], factors["y"], observed, needed, solution)


@kernel
def _log10(values: Array) -> Array:
    logarithms = np.empty(len(values))
    for index in range(len(values)):
        logarithms[index] = log(values[index]) * _LOG10_E
    return logarithms
