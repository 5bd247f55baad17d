import numpy as np
import pytest

from evoplastic.models.bees.preference import (
    blue_share_by_trial,
    kind_a_share,
    variable_flower_frequency,
)


def test_neutral_landings_are_left_out_of_shares():
    visits = {
        "trial": np.array([0, 0, 0, 1]),
        "colour": np.array(["blue", "yellow", "neutral", "neutral"]),
        "kind": np.array(["A", "B", "", ""]),
    }
    assert kind_a_share(visits) == 0.5
    assert blue_share_by_trial(visits) == pytest.approx([0.5, np.nan], nan_ok=True)


def test_the_appendix_formula_at_its_two_ends():
    def choice(weight):
        return 0.2 + 0.6 * weight

    assert variable_flower_frequency(choice, 0.0, 1.0, 0.5) == pytest.approx(0.5)
    # The weight is the last reward, so the harmonic mean of 0.2 and 0.8.
    assert variable_flower_frequency(choice, 1.0, 1.0, 0.5) == pytest.approx(0.32)
