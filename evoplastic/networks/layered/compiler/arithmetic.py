"""The functions that a formula may call, on SIMD lanes.

A NaN has to reach the weights, where it shows that the network has diverged. But the lanes' own
minimum and maximum drop a NaN in their first argument, and the approximations that clip with them
do too. So these functions test `x == x`, which is false only for a NaN, and pass it on.
"""

import math
import operator
from collections.abc import Callable

from evoplastic.numerics import functions
from evoplastic.numerics.lane_powers import LOG2_E, exp2, log2
from evoplastic.numerics.lanes import (
    Floats,
    maximum,
    minimum,
    reinterpret,
    sqrt,
    where,
)

TINY = 2.0**-60
"""The product of two numbers of this size is still a normal float32."""

_SMALLEST_NORMAL = 2.0**-126
_ALL_BUT_SIGN_BIT = 0x7FFFFFFF
_MAX_EXPONENT = 86.0  # e to the ± this is still a normal float32.


def absolute(x: Floats) -> Floats:
    """Return |x|."""
    return reinterpret(reinterpret(x) & _ALL_BUT_SIGN_BIT)


def flush(x: Floats) -> Floats:
    """Return x, or zero if it is `TINY`. Denormal numbers can be a hundred times slower."""
    is_tiny = absolute(x) < TINY
    return reinterpret(reinterpret(x) & ~is_tiny)


def power(x: Floats, exponent: int) -> Floats:
    """Return x to a whole, positive power."""
    result = x
    for _ in range(exponent - 1):
        result = result * x
    return result


def sign(x: Floats) -> Floats:
    """Return −1, 0 or 1."""
    return where(x > 0.0, 1.0, where(x < 0.0, -1.0, x))


def exp(x: Floats) -> Floats:
    """Return e^x, to a relative 1e-5. It is zero below −86 and infinite above 86."""
    result = exp2(x * LOG2_E)
    result = where(x < -_MAX_EXPONENT, 0.0, result)
    result = where(x > _MAX_EXPONENT, math.inf, result)
    return where(x == x, result, x)


def log(x: Floats) -> Floats:
    """Return the natural logarithm: −∞ for zero or a denormal, and NaN for a negative x."""
    if_normal = where(x < math.inf, log2(x) * (1 / LOG2_E), x)
    otherwise = where(x >= 0.0, -math.inf, math.nan)
    return where(x >= _SMALLEST_NORMAL, if_normal, otherwise)


def tanh(x: Floats) -> Floats:
    """Return tanh(x), within 2e-6."""
    return where(x == x, functions.tanh(x), x)


def sigmoid(x: Floats) -> Floats:
    """Return 1 / (1 + e^−x), within 1e-6."""
    return 0.5 + 0.5 * tanh(0.5 * x)


def smaller(x: Floats, y: Floats) -> Floats:
    """Return min(x, y)."""
    return where(x == x, minimum(x, y), x)


def larger(x: Floats, y: Floats) -> Floats:
    """Return max(x, y)."""
    return where(x == x, maximum(x, y), x)


def clip(x: Floats, low: Floats, high: Floats) -> Floats:
    """Return x, kept between two limits."""
    return smaller(high, larger(low, x))


def select(test: Floats, then: Floats, otherwise: Floats) -> Floats:
    """Return `then` where the test is not zero, and `otherwise` elsewhere."""
    return where(test != 0.0, then, otherwise)


FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "abs": absolute,
    "sign": sign,
    "sqrt": sqrt,
    "exp": exp,
    "log": log,
    "tanh": tanh,
    "sigmoid": sigmoid,
    "min": smaller,
    "max": larger,
    "clip": clip,
    "where": select,
}
"""The functions by their names in a formula."""


def _as_number(compare: Callable[..., Floats]) -> Callable[..., Floats]:
    return lambda left, right: where(compare(left, right), 1.0, 0.0)


OPERATORS: dict[str, Callable[..., Floats]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": _as_number(operator.lt),
    "<=": _as_number(operator.le),
    ">": _as_number(operator.gt),
    ">=": _as_number(operator.ge),
    "==": _as_number(operator.eq),
    "!=": _as_number(operator.ne),
}
"""The operators of two operands, by their signs. A comparison gives 1 or 0."""
