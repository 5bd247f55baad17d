import numpy as np
from scipy import stats

from evoplastic.analysis.intervals import median_estimate, shift_estimate


def test_the_median_s_interval_is_the_tabled_one():
    assert median_estimate(np.arange(1, 16)).interval == (4, 12)
    assert median_estimate(np.arange(1, 51)).interval == (18, 33)
    assert median_estimate([1, 2, 9]).value == 2
    assert median_estimate([1, 2, 9]).interval is None


def test_a_shift_s_interval_ends_where_the_rank_test_turns():
    first, second = np.random.default_rng(0).normal([[2], [0]], 1, (2, 15))
    low, high = shift_estimate(first, second).interval

    def p(shift):
        return stats.mannwhitneyu(first - shift, second, method="exact").pvalue

    assert max(p(low - 1e-9), p(high + 1e-9)) < 0.05 < min(p(low + 0.05), p(high - 0.05))
    assert shift_estimate([5, 7], [1, 2]).value == 4.5
    assert shift_estimate([5, 7], [1, 2]).interval is None
