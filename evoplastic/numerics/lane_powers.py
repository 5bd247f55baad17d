"""Powers of two and their inverse, for lanes."""

from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import Floats, floats, reinterpret

LOG2_E = 1.4426950408889634

_ROUNDER = 1.5 * 2**23  # Adding this leaves a float32's whole part in its lowest bits.
_ROOT_HALF_BITS = 0x3F3504F3
_ONE_BITS = 0x3F800000


@inline
def exp2(value: Floats) -> Floats:
    """2^value, to a relative 4e-6, for values within ±125. Beyond that the result is nonsense."""
    rounded = value + _ROUNDER
    rest = value - (rounded - _ROUNDER)
    square = rest * rest  # Estrin's scheme: the halves of the polynomial run side by side.
    high = (5.590644e-2 * rest + 0.240241) + 9.5828e-3 * square
    power = (0.6931242 * rest + 1.0) + high * square
    return reinterpret(reinterpret(power) + (reinterpret(rounded) << 23))


@inline
def log2(value: Floats) -> Floats:
    """The binary logarithm of positive, normal lanes, within 1e-7 and the result's rounding."""
    bits = reinterpret(value) + (_ONE_BITS - _ROOT_HALF_BITS)
    mantissa = reinterpret((bits & 0x7FFFFF) + _ROOT_HALF_BITS)  # In [√½, √2).
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    z = ratio * ratio
    atanh = ratio * (((z * (1 / 7) + 1 / 5) * z + 1 / 3) * z + 1.0)
    return floats((bits >> 23) - 127) + atanh * (2 * LOG2_E)
