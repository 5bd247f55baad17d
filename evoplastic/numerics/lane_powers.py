"""Powers of two and binary logarithms of lane values.

Both work on the bits of a float32. Those of a positive number are an exponent e, and then 23 bits
of a mantissa m in [1, 2). Its value is m × 2^(e − 127).
"""

from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import Floats, floats, reinterpret

LOG2_E = 1.4426950408889634
"""1 / ln 2. With it, e^x = exp2(x × LOG2_E) and ln x = log2(x) / LOG2_E."""

_MANTISSA_BITS = 23
_MANTISSA_MASK = 0x7FFFFF
_EXPONENT_BIAS = 127

_ONE_BITS = 0x3F800000
_SQRT_HALF_BITS = 0x3F3504F3

# Floats of this size are 1 apart. So adding it rounds a number to the nearest whole number, and
# leaves that in the lowest bits of the sum.
_ROUNDER = 1.5 * 2**23


@inline
def exp2(value: Floats) -> Floats:
    """Return 2^value, to a relative 4e-6, for values within ±125. Beyond that it is nonsense.

    Write x = n + r, with a whole number n and |r| ≤ ½. Then 2^x = 2^n × 2^r. A fitted polynomial
    of degree 4 gives 2^r. Its coefficients are close to Taylor's: 1, ln 2, (ln 2)²/2!, and so on.
    """
    rounded = value + _ROUNDER
    remainder = value - (rounded - _ROUNDER)

    # Estrin's scheme: the processor can work on both halves of the polynomial at the same time.
    square = remainder * remainder
    high_half = (5.590644e-2 * remainder + 0.240241) + 9.5828e-3 * square
    low_half = 0.6931242 * remainder + 1.0
    power = low_half + high_half * square

    # Adding n to the exponent multiplies by 2^n. The shift also drops the bits of `_ROUNDER`.
    exponent_bits = reinterpret(rounded) << _MANTISSA_BITS
    return reinterpret(reinterpret(power) + exponent_bits)


@inline
def log2(value: Floats) -> Floats:
    """Return the binary logarithm of positive, normal lanes, within 1e-7 and the result's rounding.

    Write x = m × 2^n, with a whole number n and m in [√½, √2). Then log2 x = n + 2 atanh(r) / ln 2,
    where r = (m − 1) / (m + 1).
    """
    # This sum carries into the exponent exactly if the stored mantissa is √2 or more.
    bits = reinterpret(value) + (_ONE_BITS - _SQRT_HALF_BITS)
    exponent = (bits >> _MANTISSA_BITS) - _EXPONENT_BIAS
    mantissa = reinterpret((bits & _MANTISSA_MASK) + _SQRT_HALF_BITS)

    # atanh(r) = r (1 + r²/3 + r⁴/5 + r⁶/7 + ...). As |r| < 0.172, these terms are enough.
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = square * (1 / 7) + 1 / 5
    series = series * square + 1 / 3
    series = series * square + 1.0
    atanh = ratio * series

    return floats(exponent) + atanh * (2 * LOG2_E)
