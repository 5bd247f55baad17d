"""Elementary functions from + − × ÷ alone, because libm's last bits differ between machines."""

import numpy as np

from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import Floats, maximum, minimum

# ln 2 in two parts, so that a whole multiple of the first is exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_EXP_SERIES = tuple(1 / float(np.prod(np.arange(1, n + 1))) for n in range(13, -1, -1))
_ATANH_SERIES = tuple(1 / n for n in range(21, 0, -2))


@inline
def clip(value: Floats, limit: float) -> Floats:
    """Keep lanes within ±limit."""
    return minimum(maximum(value, -limit), limit)


@inline
def tanh_half(value: Floats) -> Floats:
    """tanh(value / 2) of lanes, within 2e-6: a rational minimax fit on [−14, 14], exactly odd."""
    x = clip(value, 14.0)
    z = x * x
    numerator = ((0.0138731139 * z + 31.8569594) * z + 6848.51576) * z + 222324.148
    denominator = ((z + 587.762834) * z + 50750.31) * z + 444648.295
    return x * numerator / denominator


@inline
def tanh(value: Floats) -> Floats:
    """tanh of lanes, within 2e-6."""
    return tanh_half(value + value)


@inline
def exp(value: float) -> float:
    """e^value for one float64, to a relative 1e-15. Arguments saturate at ±708."""
    x = min(max(np.float64(value), -708.0), 708.0)
    exponent = np.int64(x * 1.4426950408889634 + 1023.5)  # Rounded, with the IEEE bias.
    doublings = exponent - 1023
    rest = (x - doublings * _LN2_HIGH) - doublings * _LN2_LOW
    total = 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return float(total * np.int64(exponent << 52).view(np.float64))


@inline
def logistic(value: float) -> float:
    """1 / (1 + e^−value)."""
    return 1.0 / (1.0 + exp(-value))


@inline
def log(value: float) -> float:
    """The natural logarithm of one positive, normal float64, to a relative 1e-15."""
    bits = np.float64(value).view(np.int64)
    doublings = (bits - 0x3FE6A09E667F3BCD) >> 52  # Leaves a mantissa in [√½, √2).
    mantissa = np.int64(bits - (doublings << 52)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    total = 0.0
    for coefficient in _ATANH_SERIES:
        total = total * ratio * ratio + coefficient
    return float(doublings * _LN2_HIGH + (2.0 * ratio * total + doublings * _LN2_LOW))
