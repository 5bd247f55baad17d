import doctest
import math

import numpy as np
import pytest
from evoplastic.tasks.schedules import matching
from evoplastic.tasks.schedules.matching import fit_matching_law

from evoplastic import UserError

# log(R1/R2) is −1, 0, 1, 2 and log(B1/B2) is −1, 1, 1, 2.
REINFORCERS = [[3, 30], [7, 7], [50, 5], [200, 2]]
RESPONSES = [[40, 400], [900, 90], [300, 30], [500, 5]]


def test_the_fit_equals_a_regression_by_hand():
    # The means are 1/2 and 3/4, Sxx = 5, Sxy = 9/2 and Syy = 19/4. That leaves 7/10 unexplained.
    noise_variance = 0.7 / 2
    fit = fit_matching_law(RESPONSES, REINFORCERS)

    assert fit.sensitivity == pytest.approx(0.9)
    assert fit.log_bias == pytest.approx(0.3)
    assert fit.r_squared == pytest.approx(1 - 0.7 / 4.75)
    assert fit.sensitivity_error == pytest.approx(math.sqrt(noise_variance / 5))
    assert fit.log_bias_error == pytest.approx(math.sqrt(noise_variance * (1 / 4 + 0.25 / 5)))
    assert fit.magnitude_sensitivity is None


def test_the_concatenated_law_is_recovered():
    reinforcers = np.array(REINFORCERS, float)
    magnitudes = np.array([[1, 2], [4, 1], [1, 3], [2, 2]])
    responses = [1.5, 1] * reinforcers**0.8 * magnitudes**0.6

    fit = fit_matching_law(responses, reinforcers, magnitudes)
    found = [fit.sensitivity, fit.magnitude_sensitivity, 10**fit.log_bias, fit.r_squared]
    assert found == pytest.approx([0.8, 0.6, 1.5, 1])
    assert fit.magnitude_sensitivity_error == pytest.approx(0, abs=1e-9)


def test_conditions_with_a_zero_are_left_out():
    fit = fit_matching_law([[0, 9], *RESPONSES, [5, 5]], [[1, 1], *REINFORCERS, [4, 0]])
    assert fit.used.tolist() == [False, True, True, True, True, False]
    assert fit.sensitivity == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1, 2]), "responses: must have a row of two"),
        (([[1, 2], [3]], REINFORCERS), "responses: must have a row of two"),
        ((RESPONSES, REINFORCERS[:3]), "has 3 rows, but responses has 4"),
        (([[1, -2]], [[1, 2]]), "not negative"),
        (([[1, 2]], [[1, math.nan]]), "reinforcers: must be finite"),
        (([[1, 2], [0, 2]], [[1, 2], [2, 1]]), "needs 2 conditions .* has 1"),
        ((RESPONSES, [[2, 1], [4, 2], [6, 3], [8, 4]]), "R1/R2 must differ"),
        ((RESPONSES, REINFORCERS, [[2, 1]] * 4), "M1/M2 must vary"),
        ((RESPONSES, REINFORCERS, REINFORCERS), "not in step"),
        ((RESPONSES, REINFORCERS, [[0, 1]] * 4), "above 0"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(arguments, message):
    with pytest.raises(UserError, match=message):
        fit_matching_law(*arguments)


def test_the_docstrings_examples_run():
    failed, tried = doctest.testmod(matching)
    assert (failed, tried > 0) == (0, True)
