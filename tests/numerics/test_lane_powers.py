import numba
import numpy as np

from evoplastic.numerics.lane_powers import exp2, log2
from evoplastic.numerics.lanes import LANES, load, store


@numba.njit
def _apply(exponents, values):
    for row in range(len(values)):
        store(exponents, row, exp2(load(exponents, row)))
        store(values, row, log2(load(values, row)))


def test_both_keep_their_error_bounds():
    exponents = np.linspace(-125, 125, 5000 * LANES, dtype=np.float32).reshape(-1, LANES)
    values = np.exp2(exponents / 5)
    powers, logarithms = exponents.copy(), values.copy()
    _apply(powers, logarithms)
    np.testing.assert_allclose(powers, np.exp2(np.float64(exponents)), rtol=4e-6)
    np.testing.assert_allclose(logarithms, np.log2(np.float64(values)), rtol=1e-7, atol=2e-7)
