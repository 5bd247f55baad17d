"""Linear least squares with the same bits on every machine, so that a fit can be a fitness."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from evoplastic.common.tables import Array

_DEPENDENT = 1e-18


@dataclass(frozen=True)
class Solution:
    """The coefficients, by name, of the terms that the data can tell apart."""

    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    """NaN if there are no more points than coefficients."""
    residuals: Array
    r_squared: float
    """The share of variance about the mean that the fit explains. NaN if there is no variance."""


def least_squares(terms: Mapping[str, Array], observed: Array) -> Solution:
    """Fit by modified Gram-Schmidt. A term that earlier ones determine is left out."""
    names: list[str] = []
    # Orthonormal vectors, each with the combination of terms that gives it.
    basis: list[tuple[Array, Array]] = []
    residuals, coefficients = observed.astype(float), np.zeros(len(terms))
    variances = np.zeros(len(terms))
    for name, term in terms.items():
        vector, recipe = term.astype(float), np.eye(len(terms))[len(names)]
        for earlier, earlier_recipe in basis:
            overlap = _dot(vector, earlier)
            vector, recipe = vector - overlap * earlier, recipe - overlap * earlier_recipe
        if _dot(vector, vector) <= _DEPENDENT * _dot(term, term):
            continue
        length = math.sqrt(_dot(vector, vector))
        vector, recipe = vector / length, recipe / length
        names.append(name)
        basis.append((vector, recipe))
        weight = _dot(residuals, vector)
        residuals, coefficients = residuals - weight * vector, coefficients + weight * recipe
        variances = variances + recipe * recipe

    unexplained, freedom = _dot(residuals, residuals), len(observed) - len(names)
    errors = np.sqrt(variances * (unexplained / freedom if freedom else math.nan))
    centred = observed - math.fsum(observed.tolist()) / max(len(observed), 1)
    total = _dot(centred, centred)
    return Solution(
        dict(zip(names, coefficients.tolist(), strict=False)),
        dict(zip(names, errors.tolist(), strict=False)),
        residuals,
        1 - unexplained / total if total > _DEPENDENT * _dot(observed, observed) else math.nan,
    )


def _dot(first: Array, second: Array) -> float:
    return math.fsum((first * second).tolist())
