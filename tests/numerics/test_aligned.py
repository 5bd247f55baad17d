import numpy as np
import pytest

from evoplastic.numerics.aligned import float_rows, int_rows
from evoplastic.numerics.lanes import LANES


@pytest.mark.parametrize(("rows", "dtype"), [(float_rows, np.float32), (int_rows, np.int32)])
def test_rows_are_zero_and_start_on_a_cache_line(rows, dtype):
    arrays = [rows(count) for count in range(50)]  # All alive, so each has a place of its own.
    for count, array in enumerate(arrays):
        np.testing.assert_array_equal(array, np.zeros((count, LANES), dtype), strict=True)
        assert array.flags.c_contiguous
    assert {array.ctypes.data % 64 for array in arrays[1:]} == {0}
