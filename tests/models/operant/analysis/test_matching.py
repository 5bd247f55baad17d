import itertools

import numpy as np
import pytest

from evoplastic.common.tables import from_rows
from evoplastic.models.operant.analysis.matching import coefficients, residuals


def ideal_totals(magnitudes=(-0.4, 0, 0.4)):
    """An organism that obeys both laws exactly."""
    points = itertools.product((-1, -0.3, 0.2, 0.9), magnitudes)
    return from_rows(
        [
            {
                **{"experiment": "ideal", "schedule": number, "repetition": 0, "ticks": 1000},
                **{"B1": 900 * 10 ** (0.1 + 0.8 * x + 0.6 * y), "B2": 900.0},
                **{"R1": 50 * 10**x, "R2": 50.0, "fdf_mean1": 40.0, "fdf_mean2": 40 * 10.0**y},
                "changeovers": 2 * (7 - 3 * x * x + 0.5 * x * y - y * y + 0.2 * x - 0.1 * y),
            }
            for number, (x, y) in enumerate(points)
        ]
    )


def estimates(totals, model):
    table = coefficients(totals)
    rows = table["model"] == model
    return dict(zip(table["term"][rows].tolist(), table["estimate"][rows], strict=True))


def test_known_coefficients_are_recovered():
    totals = ideal_totals()
    assert estimates(totals, "concatenated") == pytest.approx(
        {"log_b": 0.1, "a_r": 0.8, "a_m": 0.6}
    )
    assert estimates(totals, "interaction")["a_rm"] == pytest.approx(0)
    quadric = {"A": -3, "B": 0.5, "C": -1, "D": 0.2, "E": -0.1, "G": 7}
    assert estimates(totals, "quadric") == pytest.approx(quadric)
    table = residuals(totals)
    assert table["generalised_residual"] == pytest.approx(0.6 * table["log_magnitude_ratio"])


def test_equal_magnitudes_leave_out_their_terms():
    totals = ideal_totals([0])
    assert estimates(totals, "generalised") == pytest.approx({"log_b": 0.1, "a": 0.8})
    assert set(coefficients(totals)["term"]) == {"log_b", "a", "G", "D", "A"}


def test_a_row_without_responses_is_left_out_and_named():
    totals = ideal_totals()
    totals["B2"][0] = totals["R2"][0] = 0
    table = coefficients(totals)
    assert estimates(totals, "concatenated")["a_r"] == pytest.approx(0.8)
    assert set(table["points"]) == {11}
    assert set(table["note"]) == {"Rows left out: 1 with no responses on one alternative."}
    assert residuals(totals)["note"].tolist() == ["no responses on one alternative"] + [""] * 11


@pytest.mark.parametrize(
    ("columns", "value", "reason"),
    [
        (["B1", "B2", "R1", "R2"], 0, "12 with no responses."),
        (["R1", "R2"], 0, "12 with no reinforcers."),
        (["R1"], 50, "do not vary enough"),
        (["schedule"], 0, "and has 1."),
        (["changeovers"], 5, "does not vary"),
    ],
)
def test_every_gap_is_explained(columns, value, reason):
    totals = ideal_totals()
    for name in columns:
        totals[name][:] = value
    table = coefficients(totals)
    gaps = np.isnan(table["estimate"] + table["standard_error"] + table["r_squared"])
    assert gaps.any()
    assert all(reason in note for note in table["note"][gaps])
