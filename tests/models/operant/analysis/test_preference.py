import numpy as np
import pytest

from evoplastic.models.operant.analysis.preference import median_preference, pooled_preference


def test_medians_are_taken_in_spans_of_ten_blocks_with_responses():
    left = np.array([9, 1, 2, 0, 0, 0, 0, 0, 0, 0, 5, 0])
    right = np.array([1, 3, 3, 0, 0, 0, 0, 0, 0, 0, 5, 0])
    same = {"experiment": np.full(12, "x"), "schedule": np.zeros(12), "repetition": np.zeros(12)}
    table = median_preference(same | {"block": np.arange(12), "B1": left, "B2": right})
    assert table["preference"].tolist() == [0.75, 0.5]
    assert table["blocks"].tolist() == [10, 2]
    assert table["blocks_with_responses"].tolist() == [3, 1]


def test_responses_are_pooled_before_the_logarithm_and_keep_their_order():
    counts = {
        "sequence": np.array(["R", "L", "R"]),
        "B1": np.array([0, 4, 3]),
        "B2": np.array([20, 0, 10]),
    }
    table = pooled_preference(counts, "sequence")
    assert table["sequence"].tolist() == ["R", "L"]
    assert table["log_behaviour_ratio"] == pytest.approx([-1, np.nan], nan_ok=True)
