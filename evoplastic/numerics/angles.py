"""Sines and cosines from + − × alone, because libm's last bits differ between machines.

Angles are measured in right angles: 1 is 90°, and 2 is 180°.
"""

from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import clip
from evoplastic.numerics.lanes import Floats, maximum


@inline
def sine(angle: Floats) -> Floats:
    """Return the sine of lanes or of one number within ±1, with an error below 1e-6.

    This is a minimax fit to sin(πx/2) of the form x · P(x²), which makes it exactly odd. Its
    coefficients are close to those of the Taylor series: π/2, −(π/2)³/3!, and so on.
    """
    square = angle * angle

    # P by Horner's scheme, from the highest power down.
    polynomial = -4.3330952e-3 * square + 7.9434344e-2
    polynomial = polynomial * square - 0.64589285
    polynomial = polynomial * square + 1.57079101
    return angle * polynomial


@inline
def direction(angle: Floats) -> tuple[Floats, Floats]:
    """Return the cosine and the sine of lanes within ±2."""
    # cos x = sin(90° − |x|)
    magnitude = maximum(angle, -angle)
    cosine = sine(1.0 - magnitude)

    # sin x = sin(±180° − x), so an angle beyond ±90° is mirrored back. Any other stays as it is.
    mirrored = 2.0 * clip(angle, 1.0) - angle
    return cosine, sine(mirrored)


def half_width(degrees: float) -> float:
    """Return half the width, at distance 1, of a field of view whose full angle is below 180°."""
    half_angle = degrees / 180  # In right angles.
    tangent = sine(half_angle) / sine(1 - half_angle)
    return float(tangent)
