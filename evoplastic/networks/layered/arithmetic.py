"""The functions that a formula may call, for lanes. None of them turns a NaN into a number."""

import math

from evoplastic.numerics import functions
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lane_powers import LOG2_E, exp2, log2
from evoplastic.numerics.lanes import (
    Floats,
    floats,
    load,
    maximum,
    minimum,
    reinterpret,
    sqrt,
    store,
    where,
)

__all__ = ["floats", "load", "store"]  # For the generated code.

TINY = 2.0**-60
"""The product of two numbers of this size is still a normal float32."""
_LEAST_NORMAL = 2.0**-126


@inline
def absolute(x: Floats) -> Floats:
    """|x|."""
    return reinterpret(reinterpret(x) & 0x7FFFFFFF)


@inline
def flush(x: Floats) -> Floats:
    """Zero for what is `TINY`. Denormal numbers can be a hundred times slower than others."""
    return reinterpret(reinterpret(x) & ~(absolute(x) < TINY))


@inline
def power(x: Floats, exponent: int) -> Floats:
    """x to a whole, positive power."""
    result = x
    for _ in range(exponent - 1):
        result = result * x
    return result


@inline
def sign(x: Floats) -> Floats:
    """−1, 0 or 1."""
    return where(x > 0.0, 1.0, where(x < 0.0, -1.0, x))


@inline
def exp(x: Floats) -> Floats:
    """e^x, to a relative 1e-5. It is zero below −86 and infinite above 86."""
    inside = where(x > 86.0, math.inf, where(x < -86.0, 0.0, exp2(x * LOG2_E)))
    return where(x == x, inside, x)


@inline
def log(x: Floats) -> Floats:
    """The natural logarithm."""
    small = where(x >= 0.0, -math.inf, math.nan)
    return where(x >= _LEAST_NORMAL, where(x < math.inf, log2(x) * (1 / LOG2_E), x), small)


@inline
def tanh(x: Floats) -> Floats:
    """Within 2e-6."""
    return where(x == x, functions.tanh(x), x)


@inline
def sigmoid(x: Floats) -> Floats:
    """1 / (1 + e^−x), within 1e-6."""
    return 0.5 + 0.5 * tanh(0.5 * x)


@inline
def smaller(x: Floats, y: Floats) -> Floats:
    """min(x, y)."""
    return where(x == x, minimum(x, y), x)


@inline
def larger(x: Floats, y: Floats) -> Floats:
    """max(x, y)."""
    return where(x == x, maximum(x, y), x)


@inline
def clip(x: Floats, low: Floats, high: Floats) -> Floats:
    """x, kept between two limits."""
    return smaller(high, larger(low, x))


@inline
def select(test: Floats, then: Floats, otherwise: Floats) -> Floats:
    """`then` where the test is not zero."""
    return where(test != 0.0, then, otherwise)


FUNCTIONS = {f.__name__: f for f in (sign, sqrt, exp, log, tanh, sigmoid, clip)} | {
    "abs": absolute,
    "min": smaller,
    "max": larger,
    "where": select,
}
"""By their names in a formula."""
