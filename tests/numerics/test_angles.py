import math

import numpy as np
import pytest

from evoplastic.numerics.angles import half_width, sine


def test_sine_is_within_its_stated_error():
    angles = np.linspace(-1, 1, 10_001)
    assert np.abs(sine(angles) - np.sin(angles * np.pi / 2)).max() < 1e-6


@pytest.mark.parametrize("degrees", [0, 10, 36, 120])
def test_half_width_is_the_tangent_of_half_the_angle(degrees):
    assert half_width(degrees) == pytest.approx(math.tan(math.radians(degrees / 2)), abs=1e-5)
