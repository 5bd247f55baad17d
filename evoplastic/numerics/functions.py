"""Elementary functions from + − × ÷ alone, because libm's last bits differ between machines.

`clip`, `tanh_half` and `tanh` take lane values. `exp`, `logistic` and `log` take one float64.
Reordering any of this arithmetic would change the last bits of every result that depends on it.
"""

import math

import numpy as np

from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import Floats, maximum, minimum

# tanh(14 / 2) is within 2e-6 of 1, so the fit need go no further.
_TANH_HALF_LIMIT = 14.0

# The bits of a positive float64 are an exponent e, and then 52 bits of a mantissa m in [1, 2).
# Its value is m × 2^(e − 1023).
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD

# e^±708 is close to the largest and the smallest normal float64.
_EXP_LIMIT = 708.0
_LOG2_E = 1.4426950408889634

# ln 2 as a sum (Cody and Waite). The first term has so few bits that its multiples are exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06

# Taylor coefficients, with the highest power first, for Horner's scheme.
# e^r = 1 + r + r²/2! + ... + r¹³/13!
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
# atanh(r) / r = 1 + r²/3 + r⁴/5 + ... + r²⁰/21
_ATANH_SERIES = tuple(1 / divisor for divisor in range(21, 0, -2))


@inline
def clip(value: Floats, limit: float) -> Floats:
    """Keep lanes within ±limit."""
    return minimum(maximum(value, -limit), limit)


@inline
def tanh_half(value: Floats) -> Floats:
    """Return tanh(value / 2) of lanes, with an error below 2e-6.

    This is a minimax fit on [−14, 14] of the form x · P(x²) / Q(x²), which makes it exactly odd.
    P and Q are cubic, and P(0) / Q(0) is ½, the slope at zero.
    """
    x = clip(value, _TANH_HALF_LIMIT)
    square = x * x

    # P and Q by Horner's scheme, from the highest power down.
    numerator = 0.0138731139 * square + 31.8569594
    numerator = numerator * square + 6848.51576
    numerator = numerator * square + 222324.148

    denominator = square + 587.762834
    denominator = denominator * square + 50750.31
    denominator = denominator * square + 444648.295

    return x * numerator / denominator


@inline
def tanh(value: Floats) -> Floats:
    """Return tanh of lanes, with an error below 2e-6."""
    return tanh_half(value + value)


@inline
def exp(value: float) -> float:
    """Return e^value, with a relative error below 1e-15. Arguments saturate at ±708.

    Write x = n ln 2 + r, with a whole number n and |r| ≤ (ln 2) / 2. Then e^x = 2^n × e^r, and r
    is small enough for a short Taylor series.
    """
    x = min(max(np.float64(value), -_EXP_LIMIT), _EXP_LIMIT)

    # The bias makes the sum positive, so that adding ½ and truncating rounds to the nearest n.
    biased_exponent = np.int64(x * _LOG2_E + (_EXPONENT_BIAS + 0.5))
    exponent = biased_exponent - _EXPONENT_BIAS
    remainder = (x - exponent * _LN2_HIGH) - exponent * _LN2_LOW

    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * remainder + coefficient

    power_of_two = np.int64(biased_exponent << _MANTISSA_BITS).view(np.float64)
    return float(series * power_of_two)


@inline
def logistic(value: float) -> float:
    """Return 1 / (1 + e^−value)."""
    return 1.0 / (1.0 + exp(-value))


@inline
def log(value: float) -> float:
    """Return the natural logarithm of a positive, normal float64, to a relative 1e-15.

    Write x = m × 2^n, with a whole number n and m in [√½, √2). Then ln x = n ln 2 + 2 atanh(r),
    where r = (m − 1) / (m + 1). As |r| < 0.172, a short Taylor series is enough.
    """
    bits = np.float64(value).view(np.int64)

    # Positive floats are in the same order as their bits, and doubling one adds 2^52 to them.
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)

    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = 0.0
    for coefficient in _ATANH_SERIES:
        series = series * ratio * ratio + coefficient
    log_mantissa = 2.0 * ratio * series

    # The small terms are added first, so that the large one does not round them away.
    return float(exponent * _LN2_HIGH + (log_mantissa + exponent * _LN2_LOW))
