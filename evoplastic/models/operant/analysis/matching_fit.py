"""The matching law, fitted to anyone's counts of responses and reinforcers.

Import it as `evoplastic.tasks.schedules.matching`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evoplastic import UserError
from evoplastic.common.tables import Array
from evoplastic.models.operant.analysis.matching_law import fit_model

__all__ = ["MatchingFit", "fit_matching_law"]


@dataclass(frozen=True, eq=False)
class MatchingFit:
    """What `fit_matching_law` found. An error is NaN if no condition is left to estimate it.

    Example:
        >>> from evoplastic.tasks.schedules.matching import fit_matching_law
        >>> fit = fit_matching_law([[20, 1], [2, 10], [50, 0]], [[10, 1], [1, 10], [9, 0]])
        >>> round(10**fit.log_bias, 3), fit.used.tolist()
        (2.0, [True, True, False])
    """

    sensitivity: float
    """a, the sensitivity to the rate of reinforcers. 1 is strict matching, less undermatching."""
    sensitivity_error: float
    """Its standard error."""
    magnitude_sensitivity: float | None
    """a_m, the sensitivity to their magnitude. None if no magnitudes were given."""
    magnitude_sensitivity_error: float | None
    """Its standard error."""
    log_bias: float
    """log b, to base 10. Above 0, alternative 1 is preferred when all else is equal."""
    log_bias_error: float
    """Its standard error."""
    r_squared: float
    """The share of the variance of log(B1/B2) that the law explains. NaN if there is none."""
    used: Array
    """For each condition, whether it was fitted. One with a count of 0 has no log ratio."""


def fit_matching_law(
    responses: ArrayLike, reinforcers: ArrayLike, magnitudes: ArrayLike | None = None
) -> MatchingFit:
    """Fit the generalised matching law, log(B1/B2) = a log(R1/R2) + log b, by least squares.

    With magnitudes it fits the concatenated law, which has the further term a_m log(M1/M2).
    Conditions in which a count is 0 are left out.

    Args:
        responses: A row [B1, B2] for each condition: the responses on the two alternatives, or
            their rates, or the time spent on each.
        reinforcers: A row [R1, R2] for each condition: the reinforcers obtained, or their rates.
        magnitudes: A row [M1, M2] for each condition: the size of a reinforcer, in any unit.

    Raises:
        UserError: If the numbers are not such rows, or do not determine the law's coefficients.

    Example:
        >>> from evoplastic.tasks.schedules.matching import fit_matching_law
        >>> responses = [[300, 100], [200, 200], [100, 300]]
        >>> reinforcers = [[45, 5], [25, 25], [5, 45]]
        >>> round(fit_matching_law(responses, reinforcers).sensitivity, 3)
        0.5
    """
    behaviour = _pairs("responses", responses)
    obtained = _pairs("reinforcers", reinforcers, len(behaviour))

    sizes = np.ones_like(behaviour)
    if magnitudes is not None:
        sizes = _pairs("magnitudes", magnitudes, len(behaviour))
        if not sizes.all():
            raise UserError("magnitudes: must be above 0. Leave out a condition that has none.")

    used = np.asarray(behaviour.all(axis=1) & obtained.all(axis=1))
    needed = 2 if magnitudes is None else 3
    if used.sum() < needed:
        raise UserError(
            f"The fit needs {needed} conditions with responses and reinforcers on both "
            f"alternatives, and has {used.sum()}."
        )

    totals = {
        "B1": behaviour[used, 0],
        "B2": behaviour[used, 1],
        "R1": obtained[used, 0],
        "R2": obtained[used, 1],
        "fdf_mean1": 1 / sizes[used, 0],
        "fdf_mean2": 1 / sizes[used, 1],
    }
    # Where magnitudes are equal their term drops out, which leaves the generalised law.
    solution = fit_model(totals, "concatenated").solution
    assert solution is not None

    if "a_r" not in solution.coefficients:
        raise UserError("reinforcers: the ratio R1/R2 must differ between conditions.")
    if magnitudes is not None and "a_m" not in solution.coefficients:
        raise UserError(
            "magnitudes: the ratio M1/M2 must vary, and not in step with R1/R2. "
            "Leave them out to fit rates alone."
        )

    return MatchingFit(
        sensitivity=solution.coefficients["a_r"],
        sensitivity_error=solution.standard_errors["a_r"],
        magnitude_sensitivity=solution.coefficients.get("a_m"),
        magnitude_sensitivity_error=solution.standard_errors.get("a_m"),
        log_bias=solution.coefficients["log_b"],
        log_bias_error=solution.standard_errors["log_b"],
        r_squared=solution.r_squared,
        used=used,
    )


def _pairs(name: str, values: ArrayLike, conditions: int | None = None) -> Array:
    """Validate an argument, and return it as an array [condition, alternative]."""
    wanted = f"{name}: must have a row of two numbers for each condition, as in [[30, 10], [8, 25]]"
    try:
        pairs = np.array(values, float)
    except (TypeError, ValueError):
        raise UserError(f"{wanted}.") from None

    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise UserError(f"{wanted}, not the shape {pairs.shape}.")
    if conditions is not None and len(pairs) != conditions:
        raise UserError(f"{name}: has {len(pairs)} rows, but responses has {conditions}.")
    if not np.isfinite(pairs).all() or (pairs < 0).any():
        raise UserError(f"{name}: must be finite and not negative. Leave out missing conditions.")
    return pairs
