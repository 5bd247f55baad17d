"""Arrays for lane values, with each row in a cache line of its own.

A row of `LANES` numbers is 64 bytes long, and so is a cache line, but numba aligns an array to 32
bytes only. If a row straddles two lines, every load touches both. A kernel's speed would then
change by a fifth from one process to the next.
"""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES


@kernel
def float_rows(count: int) -> Array:
    """Return float32 zeros, as [row, lane]."""
    # The spare row leaves room to skip forward to the start of a cache line.
    buffer = np.zeros((count + 1) * LANES, np.float32)

    address_in_numbers = np.int64(buffer.ctypes.data) // buffer.itemsize
    start = -address_in_numbers % LANES
    stop = start + count * LANES
    return buffer[start:stop].reshape(count, LANES)


@kernel
def int_rows(count: int) -> Array:
    """Return int32 zeros, as [row, lane]."""
    return float_rows(count).view(np.int32)


@inline
def padded(count: int) -> int:
    """Round a count of numbers up to whole rows."""
    return (count + LANES - 1) // LANES * LANES
