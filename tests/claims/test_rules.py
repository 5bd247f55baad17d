import math

import numpy as np
import pytest

from evoplastic import Estimate
from evoplastic.analysis.intervals import mean_estimate, resampled_estimate
from evoplastic.claims.claim import outcome, tally
from evoplastic.claims.rules import at_least, clearly_above, excuse_failure, judge, near


def judged(measured, rule, **more):
    return judge("id", "The paper", "The measure", measured, rule, **more)


def around(value, margin, size=10):
    return Estimate(value, size, (value - margin, value + margin))


@pytest.mark.parametrize(
    ("measured", "rule", "verdict", "printed"),
    [
        (around(5, 0.5), near(5, 1), "reproduced", "reproduced"),
        (around(5.9, 0.5), near(5, 1), "reproduced", "undecided"),
        (around(6.1, 0.5), near(5, 1), "differs", "undecided"),
        (around(8, 5), near(5, 1), "differs", "undecided"),
        (around(3, 0.5), near(5, 1), "differs", "differs"),
        (around(3, 0.5, size=2), near(5, 1), "differs", "undecided"),
        (Estimate(3, 10), near(5, 1), "differs", "undecided"),
        (Estimate(3), near(5, 1), "differs", "differs"),
        (Estimate(math.nan, 0), at_least(0), "differs", "undecided"),
        (around(1, 0.5), clearly_above(0), "reproduced", "reproduced"),
        (around(1, 2), clearly_above(0), "differs", "undecided"),
        (around(-1, 0.5), clearly_above(0), "differs", "differs"),
        (around(0, 0), clearly_above(0), "differs", "differs"),
        ([around(5, 0.1), around(5.1, 2)], near(5, 1), "reproduced", "undecided"),
        ([around(9, 9), around(7, 0.1)], near(5, 1), "differs", "differs"),
    ],
)
def test_a_claim_is_undecided_if_its_interval_allows_both(measured, rule, verdict, printed):
    summary = judged(measured, rule).summary()
    assert (summary["verdict"], outcome(summary)) == (verdict, printed)


def test_the_tally_sets_undecided_claims_and_predictions_apart():
    good, bad = around(1, 0.1), around(-1, 0.1)
    claims = [
        judged(good, at_least(0), calibrated=True),
        judged(good, at_least(0), prediction=True),
        judged(good, at_least(0), also=("more", False)),
        judged(bad, at_least(0)),
        excuse_failure(judged(bad, at_least(0)), "Too short."),
    ]
    assert tally([claim.summary() for claim in claims]) == (
        "1 of 4 claims reproduced (1 of them calibrated), 1 different, 2 undecided. "
        "Not counted: 1 untested predictions."
    )


def test_the_bootstrap_of_a_mean_gives_student_s_interval():
    sample = np.random.default_rng(1).normal(size=12)
    expected = mean_estimate(sample).interval
    assert resampled_estimate(np.mean, sample).interval == pytest.approx(expected, abs=0.05)
    assert resampled_estimate(np.mean, sample[:4]).interval is None
