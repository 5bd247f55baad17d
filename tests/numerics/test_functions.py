import math

import numpy as np
import pytest
from scipy import stats

from evoplastic.numerics import lanes
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.functions import exp, log, tanh
from evoplastic.numerics.lanes import LANES, load, store
from evoplastic.numerics.seeds import Seeds, derive_each
from evoplastic.numerics.streams import advance_lanes, lane_noise, new_stream, next_bits


@kernel
def lane_operations(a, b, results):
    for row in range(len(a)):
        x, y = load(a, row), load(b, row)
        store(results, (0, row), tanh(x))
        store(results, (1, row), (x * 0.1 - y) / (2 + lanes.sqrt(y * y)))
        store(results, (2, row), lanes.where(~(x < y) & (y != 0), -x, lanes.minimum(x, 1)))
        store(results, (3, row), lanes.floats((lanes.ints(x * 100) << 3) >> 20))


@pytest.fixture(scope="module")
def lane_results():
    a = (np.arange(-160_000, 160_000) / 13_000).astype(np.float32).reshape(-1, LANES)
    b = np.random.default_rng(0).normal(size=a.shape).astype(np.float32)
    results = np.empty((4, *a.shape), np.float32)
    lane_operations(a, b, results)
    return a, b, results


def test_lanes_round_exactly_as_float32_does(lane_results):
    a, b, results = lane_results
    assert np.array_equal(results[1], (a * np.float32(0.1) - b) / (2 + np.sqrt(b * b)))
    assert np.array_equal(results[2], np.where((a >= b) & (b != 0), -a, np.minimum(a, 1)))
    assert np.array_equal(results[3], ((a * 100).astype(np.int32) << 3).view(np.uint32) >> 20)


def test_tanh_keeps_its_error_bound_and_its_range(lane_results):
    a, _, results = lane_results
    assert np.abs(results[0] - np.tanh(a.astype(float))).max() < 2e-6
    assert np.abs(results[0]).max() <= 1
    assert results[0][a == 0].tolist() == [0]


def test_exp_and_log_keep_their_error_bounds():
    draws = np.random.default_rng(0).uniform(-1, 1, 1500)
    for x in [*(700 * draws), *(1e-3 * draws)]:
        assert exp(x) == pytest.approx(math.exp(x), rel=1e-15, abs=0)
        assert log(math.exp(x)) == pytest.approx(math.log(math.exp(x)), rel=1e-15, abs=0)
    assert (exp(0.0), log(1.0)) == (1, 0)


def test_a_stream_is_splitmix64():
    stream = new_stream(np.uint64(0))
    with np.errstate(over="ignore"):
        assert [next_bits(stream), next_bits(stream)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_lane_noise_is_uniform_and_uncorrelated():
    @kernel
    def fill(states, noise):
        state = load(states, ())
        for row in range(len(noise)):
            state = advance_lanes(state)
            store(noise, row, lane_noise(state, 0.01))

    noise = np.empty((20_000, LANES), np.float32)
    fill(derive_each(LANES, 1).astype(np.int32), noise)
    assert stats.kstest(noise.ravel(), "uniform", (-0.01, 0.02)).pvalue > 0.001
    correlations = np.corrcoef(np.hstack([noise[1:], noise[:-1]]).T) - np.eye(2 * LANES)
    assert np.abs(correlations).max() < 4.5 / len(noise) ** 0.5


def test_seeds_depend_on_their_path_and_position_alone():
    assert derive_each(5, 1, "a").tolist() == derive_each(9, 1, "a")[:5].tolist()
    paths = [(1, 11), (11, 1), (1, 1, 1), (111,)]
    assert len(np.unique([derive_each(100, *path) for path in paths])) == 400
    shared = Seeds.derive(4, 1, shared_world=True)
    assert (len(set(shared.world)), len(set(shared.agent))) == (1, 4)
