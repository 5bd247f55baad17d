"""The claims' rules, on made-up bees."""

import numpy as np

from evoplastic.models.bees import montague_1993 as paper


def bees(before, after, stubborn=0):
    """Three bees with 100 visits on each side of the switch, of which the first go to blue."""
    repetition, visit = np.divmod(np.arange(600), 200)
    blue = visit % 100 < np.where(visit < 100, before, after) + repetition - 1
    return {
        "repetition": repetition,
        "swapped": visit >= 100,
        "colour": np.where(blue, "blue", "yellow"),
        "weight_blue": np.full(600, 0.5),
        "weight_yellow": 1.0 * (visit >= 100 + stubborn),
    }


def verdicts(claims):
    return [claim.passed for claim in claims]


def test_preferences_are_held_to_their_tolerances():
    near = {
        "fast": bees(85, 17),
        "slow": bees(67, 33),
        "low-gain": bees(78, 0),
        "high-gain": bees(92, 0),
    }
    claims = paper.preference_claims(near)
    assert all(verdicts(claims))
    assert [claim.calibrated for claim in claims] == [True, True, False, False, False]
    far = {
        "fast": bees(79, 25),
        "slow": bees(80, 0),
        "low-gain": bees(70, 0),
        "high-gain": bees(95, 0),
    }
    assert not any(verdicts(paper.preference_claims(far)))


def test_the_switch_is_counted_in_visits():
    quick, slow = bees(83, 2, stubborn=2), bees(67, 8, stubborn=3)
    claims = paper.switch_claims({"fast-remembering": quick, "slow-remembering": slow})
    assert (claims[0].measured.value, verdicts(claims)) == (3, [True, True])
    claims = paper.switch_claims({"fast-remembering": slow, "slow-remembering": quick})
    assert not any(verdicts(claims))


def test_indifference_must_rise_with_variance_and_learning_rate():
    rising, flat = {"mean": np.linspace(1, 3, 18)}, {"mean": np.ones(18)}
    assert all(verdicts(paper.indifference_claims(rising, flat)))
    assert not any(verdicts(paper.indifference_claims(flat, rising)))
