"""The means of rows have the bits that `math.fsum` gives."""

import math

import numpy as np
import pytest

from evoplastic.numerics.exact_means import row_means


def plain_means(values):
    return np.array([math.fsum(row) / len(row) for row in values.tolist()])


@pytest.mark.parametrize("decades", [0, 5, 12, 290])
def test_numbers_of_any_sizes_are_added_exactly(decades):
    rng = np.random.default_rng(decades)
    for _ in range(50):
        values = rng.normal(size=(3, 37)) * 10 ** rng.uniform(-decades, decades, (3, 37))
        assert row_means(values).tobytes() == plain_means(values).tobytes()


@pytest.mark.parametrize(
    "row", [[1e16, 1.0, -1e16], [1.0, 2.0**-53, 2.0**-160], [1.0, 2.0**-53], [-0.0, -0.0]]
)
def test_cancellations_ties_and_zeros_round_as_in_fsum(row):
    values = np.array([row])
    assert row_means(values).tobytes() == plain_means(values).tobytes()


def test_a_nan_spoils_its_own_row_only():
    means = row_means(np.array([[1.0, math.nan], [1.0, 2.0]]))
    assert math.isnan(means[0])
    assert means[1] == 1.5
