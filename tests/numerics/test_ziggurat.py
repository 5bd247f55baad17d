"""Single normal numbers, against the exact distribution."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import stats

from evoplastic import normal
from evoplastic.numerics import ziggurat

COUNT = 4_000_000


@numba.njit
def draw(seed, count):
    stream = np.full(1, seed, np.uint64)
    numbers = np.empty(count)
    for index in range(count):
        numbers[index] = normal(stream)
    return numbers


@pytest.fixture(scope="module")
def numbers():
    return draw(0, COUNT)


@pytest.mark.parametrize("power", [1, 2, 3, 4, 6])
def test_a_moment_is_that_of_the_normal_distribution(numbers, power):
    exact = stats.norm.moment(power)
    error = ((stats.norm.moment(2 * power) - exact**2) / COUNT) ** 0.5
    assert np.mean(numbers**power) == pytest.approx(exact, abs=4 * error)


def test_the_whole_distribution_is_normal(numbers):
    edges = stats.norm.ppf(np.linspace(0, 1, 1001))
    counts, _ = np.histogram(numbers, edges)
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("limit", [2, 3, 3.5, 3.7, 4, 4.4])
def test_each_tail_has_its_share(numbers, sign, limit):
    beyond = int((sign * numbers > limit).sum())
    assert stats.binomtest(beyond, COUNT, stats.norm.sf(limit)).pvalue > 1e-4


def test_the_far_tail_has_its_shape():
    draw_tail = numba.njit(lambda stream: [ziggurat._draw_tail(stream) for _ in range(100_000)])
    exact = stats.truncnorm(ziggurat._TAIL_START, np.inf)
    assert stats.kstest(draw_tail(np.zeros(1, np.uint64)), exact.cdf).pvalue > 1e-4


def test_successive_numbers_are_unrelated(numbers):
    for values in (numbers, numbers**2):
        assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 4 / COUNT**0.5


def test_the_last_layer_ends_at_the_peak():
    top = ziggurat._HEIGHTS[-2] + ziggurat._LAYER_AREA / ziggurat._WIDTHS[-2]
    assert top == pytest.approx(1, abs=1e-10)


@pytest.mark.slow
def test_a_generic_processor_gives_the_same_bits(numbers):
    script = (
        "import numba, numpy as np, sys; from evoplastic import normal;"
        "draw = numba.njit(lambda stream: [normal(stream) for _ in range(100_000)]);"
        "sys.stdout.buffer.write(np.array(draw(np.zeros(1, np.uint64))).tobytes())"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    generic = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert generic == numbers[:100_000].tobytes()
