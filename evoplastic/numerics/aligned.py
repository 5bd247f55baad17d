"""Arrays for lane values, with each row in a cache line of its own.

numba aligns an array to half a line only. Where that splits the rows, every load touches two
lines, so a kernel's speed would change by a fifth from one process to the next.
"""

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES


@kernel
def float_rows(count: int) -> Array:
    """Zeros of float32, as [row, lane]."""
    room = np.zeros((count + 1) * LANES, np.float32)
    start = -(np.int64(room.ctypes.data) // room.itemsize) % LANES
    return room[start : start + count * LANES].reshape(count, LANES)


@kernel
def int_rows(count: int) -> Array:
    """Zeros of int32, as [row, lane]."""
    return float_rows(count).view(np.int32)
