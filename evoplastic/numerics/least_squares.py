"""Linear least squares with the same bits on every machine, so that a fit can be a fitness.

`np.linalg.lstsq` would not do, because the last bits of LAPACK and BLAS depend on the processor.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array

# If a subtraction leaves less than this share of a vector's squared length, the rest is rounding.
_NEGLIGIBLE_SHARE = 1e-18


@dataclass(frozen=True)
class Solution:
    """The result of a fit. It names only the terms that the data can tell apart."""

    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    """NaN if there are no more points than coefficients."""
    residuals: Array
    r_squared: float
    """The share of variance about the mean that the fit explains. NaN if there is no variance."""


class _BasisVector(NamedTuple):
    """One vector of an orthonormal basis of the terms."""

    values: Array
    """Its value at each data point."""
    combination: Array
    """How much of each kept term goes into it."""


def least_squares(terms: Mapping[str, Array], observed: Array) -> Solution:
    """Fit `observed` as a weighted sum of terms, by modified Gram-Schmidt.

    Args:
        terms: The columns of the design matrix, by name. A term that the earlier ones determine is
            left out of the solution.
        observed: One value for each data point.
    """
    basis = _orthonormal_basis(terms)

    residuals = observed.astype(float)
    coefficients = np.zeros(len(terms))
    # The diagonal of (XᵀX)⁻¹, which is each coefficient's variance if the noise has variance 1.
    unit_variances = np.zeros(len(terms))

    for vector in basis.values():
        projection = _dot(residuals, vector.values)
        residuals = residuals - projection * vector.values
        coefficients = coefficients + projection * vector.combination
        unit_variances = unit_variances + vector.combination * vector.combination

    residual_squares = _dot(residuals, residuals)
    degrees_of_freedom = len(observed) - len(basis)
    noise_variance = residual_squares / degrees_of_freedom if degrees_of_freedom else math.nan
    standard_errors = np.sqrt(unit_variances * noise_variance)

    # The arrays end in an unused zero for each term that was left out.
    return Solution(
        coefficients=dict(zip(basis, coefficients.tolist(), strict=False)),
        standard_errors=dict(zip(basis, standard_errors.tolist(), strict=False)),
        residuals=residuals,
        r_squared=_r_squared(observed, residual_squares),
    )


def _orthonormal_basis(terms: Mapping[str, Array]) -> dict[str, _BasisVector]:
    """Return a basis vector for each term that is independent of the earlier ones."""
    basis: dict[str, _BasisVector] = {}

    for name, term in terms.items():
        values = term.astype(float)
        combination = np.zeros(len(terms))
        combination[len(basis)] = 1.0

        for earlier in basis.values():
            overlap = _dot(values, earlier.values)
            values = values - overlap * earlier.values
            combination = combination - overlap * earlier.combination

        squared_length = _dot(values, values)
        if squared_length <= _NEGLIGIBLE_SHARE * _dot(term, term):
            continue

        length = math.sqrt(squared_length)
        basis[name] = _BasisVector(values / length, combination / length)

    return basis


def _r_squared(observed: Array, residual_squares: float) -> float:
    mean = math.fsum(observed.tolist()) / max(len(observed), 1)
    deviations = observed - mean
    total_squares = _dot(deviations, deviations)

    if total_squares > _NEGLIGIBLE_SHARE * _dot(observed, observed):
        return 1 - residual_squares / total_squares
    return math.nan


def _dot(first: Array, second: Array) -> float:
    # `fsum` rounds only once, so the order of the additions cannot matter.
    return math.fsum((first * second).tolist())
