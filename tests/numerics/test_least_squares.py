import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoplastic.numerics.least_squares import least_squares


@given(seed=st.integers(0, 1000), points=st.integers(5, 40), size=st.integers(0, 3))
def test_agrees_with_the_normal_equations(seed, points, size):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(points), rng.normal(size=(points, size))])
    observed = rng.normal(size=points)
    solution = least_squares(dict(zip("abcd", design.T, strict=False)), observed)
    expected, (unexplained,), *_ = np.linalg.lstsq(design, observed)
    covariance = np.linalg.inv(design.T @ design) * unexplained / (points - size - 1)
    assert list(solution.coefficients.values()) == pytest.approx(expected)
    assert list(solution.standard_errors.values()) == pytest.approx(np.sqrt(covariance.diagonal()))
    assert solution.residuals == pytest.approx(observed - design @ expected)
    assert solution.r_squared == pytest.approx(1 - unexplained / observed.var() / points)


def test_a_term_that_adds_nothing_is_left_out():
    x = np.array([0.1, 0.2, 0.7, 0.9])
    terms = {"one": np.ones(4), "zero": np.zeros(4), "x": x, "copy": 3 * x + 1, "square": x * x}
    assert least_squares(terms, 2 + x * x).coefficients == pytest.approx(
        {"one": 2, "x": 0, "square": 1}
    )
