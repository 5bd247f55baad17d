"""One standard normal number at a time, by the ziggurat method of Marsaglia and Tsang (2000).

Layers of equal area cover the curve f(x) = e^(−x²/2). Each is a rectangle, except that the lowest
also holds the tails. A draw picks a layer, and a point in it. Nearly 99% of the points lie where
the whole height of their layer is under the curve, and so cost a product and a comparison.
"""

import math

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import exp, log
from evoplastic.numerics.streams import next_bits, uniform

_LAYERS = 256
# With the tail starting here, and this area on one side of zero, the last layer ends at the peak.
_TAIL_START = 3.6541528853610088
_LAYER_AREA = 0.004928673233974655


@inline
def _density(x: float) -> float:
    return exp(-0.5 * x * x)


def _layer_widths() -> Array:
    """Return each layer's half-width from the lowest up, and then 0 for the peak."""
    # The lowest layer counts as a rectangle, whose overhang has the area of the tail.
    widths = [_LAYER_AREA / _density(_TAIL_START), _TAIL_START]

    # With our own `exp` and `log`, this table has the same bits on any machine.
    while len(widths) < _LAYERS:
        top = _density(widths[-1]) + _LAYER_AREA / widths[-1]
        widths.append(math.sqrt(-2.0 * log(top)))

    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.array([_density(width) for width in _WIDTHS])


@inline
def normal(stream: Array) -> float:
    """Draw a standard normal float64, in a compiled world. It has the same bits on any machine.

    Args:
        stream: The random stream that `reset` and `step` are given.

    Example:
        >>> import numpy as np
        >>> stream = np.array([1], np.uint64)
        >>> import numba
        >>> height = numba.njit(lambda stream: 170 + 10 * evoplastic.normal(stream))
        >>> round(height(stream))
        161
    """
    while True:
        # The low 8 bits pick the layer. The high 53, with their sign, give a number in [−1, 1).
        bits = np.int64(next_bits(stream))
        layer = bits & (_LAYERS - 1)
        x = float((bits >> 11) * 2.0**-52 * _WIDTHS[layer])

        if abs(x) < _WIDTHS[layer + 1]:
            return x

        if layer == 0:
            distance = _draw_tail(stream)
            return distance if x > 0 else -distance

        # The curve crosses this part of the layer, so the point's height decides.
        thickness = _HEIGHTS[layer + 1] - _HEIGHTS[layer]
        if _HEIGHTS[layer] + uniform(stream) * thickness < _density(x):
            return x


@inline
def _draw_tail(stream: Array) -> float:
    """Draw from beyond `_TAIL_START`, by rejection from an exponential distribution."""
    while True:
        # 1 − u is never zero, so it has a logarithm.
        excess = -log(1.0 - uniform(stream)) / _TAIL_START
        threshold = -log(1.0 - uniform(stream))
        if excess * excess < 2.0 * threshold:
            return _TAIL_START + excess
