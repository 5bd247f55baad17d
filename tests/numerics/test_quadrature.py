import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoplastic.numerics.quadrature import gauss_rule


@given(st.sets(st.integers(0, 40), min_size=5, max_size=20), st.integers(1, 5))
def test_a_rule_sums_polynomials_exactly(grid, size):
    points = np.array(sorted(grid)) / 40
    nodes, weights = np.transpose(gauss_rule(points.tolist(), size))
    for degree in range(2 * size):
        assert weights @ nodes**degree == pytest.approx((points**degree).sum(), rel=1e-8)
