"""SIMD values for kernels: `LANES` float32 or int32 numbers that behave as one.

A lane usually carries one lifetime, so a kernel reads like the scalar equations and still uses the
whole vector unit. This computes a leaky, rectified activity for `LANES` networks at once:

    @kernel
    def leak(activity, drive):  # Both are float32, as [neuron, lane].
        for neuron in range(len(activity)):
            total = 0.9 * load(activity, neuron) + load(drive, neuron)
            store(activity, neuron, where(total > 0, total, 0.0))

- Operators work lane by lane. A plain number beside a lane value takes that value's type, so the
  0.9 above is a float32. Integer lanes wrap around at 32 bits, and their `>>` fills with zeros.
- Lanes loaded from a uint64 array have 64 bits, for random streams. They convert to no others.
- A comparison gives a *mask*: an int32 with all bits set where it holds, and none elsewhere. Lanes
  cannot branch, so a kernel combines masks with `&`, `|` and `~`, and chooses with `where`.
- An array that holds lane values is C-contiguous, and its last axis has the length `LANES`.
  Indices are not checked, and a negative one does not count from the end.

Every operation is one exactly rounded IEEE operation, so results do not depend on the processor.

The functions below exist only in compiled code, which is why they have no bodies. Their
instructions are in `lane_operations.py`, and the type itself is in `lane_type.py`. Those that take
no array also work in a function that `tracing.py` compiles.
"""

from typing import Any, TypeAlias

from evoplastic.common.tables import Array
from evoplastic.numerics import lane_operations as operations
from evoplastic.numerics.lane_type import LANES as LANES
from evoplastic.numerics.tracing import traceable

# A lane value has no Python class, so these names are for the reader. numba checks the types.
Floats: TypeAlias = Any
Ints: TypeAlias = Any
Mask: TypeAlias = Any

operations.define_operators()


@operations.LOAD.implements
def load(array: Array, index: int | tuple[int, ...]) -> Floats | Ints:
    """Return `array[index]` as a lane value. A tuple indexes several axes, and `()` none."""


@operations.STORE.implements
def store(array: Array, index: int | tuple[int, ...], value: Floats | Ints) -> None:
    """Do `array[index] = value`, for a lane value or a plain number."""


@operations.TRANSPOSE.implements
def transpose(source: Array, target: Array) -> None:
    """Copy floats from [lane, number] into float32 as [number, lane].

    The count of numbers must be a multiple of `LANES`, as `padded` makes it.
    """


@traceable(operations.TO_FLOATS)
def floats(value: Ints | float) -> Floats:
    """Convert integer lanes to floats, or put a plain number in every lane."""


@traceable(operations.TO_INTS)
def ints(value: Floats | int) -> Ints:
    """Round float lanes towards zero, or put a plain number in every lane."""


@traceable(operations.REINTERPRET)
def reinterpret(value: Floats | Ints) -> Floats | Ints:
    """Return the same bits as the other lane type, as NumPy's `view` does."""


@traceable(operations.WHERE)
def where(mask: Mask, if_set: Floats | Ints, otherwise: Floats | Ints) -> Floats | Ints:
    """Choose between two values lane by lane. Either may be a plain number."""


@traceable(operations.MINIMUM)
def minimum(first: Floats | Ints, second: Floats | Ints) -> Floats | Ints:
    """Return the smaller value in each lane, or `second` where either is NaN."""


@traceable(operations.MAXIMUM)
def maximum(first: Floats | Ints, second: Floats | Ints) -> Floats | Ints:
    """Return the larger value in each lane, or `second` where either is NaN."""


@traceable(operations.SQRT)
def sqrt(value: Floats) -> Floats:
    """Return the square root of each lane."""


@traceable(operations.ANY_LANE)
def any_lane(mask: Mask) -> Any:
    """Return a plain Boolean that says whether the mask holds in at least one lane."""
