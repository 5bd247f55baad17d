"""Sines and cosines from + − × alone. Angles are in right angles: 1 is 90°."""

from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import clip
from evoplastic.numerics.lanes import Floats, maximum


@inline
def sine(angle: Floats) -> Floats:
    """The sine of lanes or of one number within ±1, to 1e-6: a minimax fit, exactly odd."""
    z = angle * angle
    return angle * (((-4.3330952e-3 * z + 7.9434344e-2) * z - 0.64589285) * z + 1.57079101)


@inline
def direction(angle: Floats) -> tuple[Floats, Floats]:
    """The cosine and the sine of lanes within ±2."""
    return sine(1.0 - maximum(angle, -angle)), sine(2.0 * clip(angle, 1.0) - angle)


def half_width(degrees: float) -> float:
    """Half the width, at distance 1, of a view whose full angle is below 180°."""
    return float(sine(degrees / 180) / sine(1 - degrees / 180))
