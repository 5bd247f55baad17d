import numpy as np
import pytest

from evoplastic.models.operant.riley_2022 import acquisition, drift, matching, pilot, ratios
from evoplastic.models.operant.riley_2022.organisms import ETBD, NET_ONE, NET_TWO, PRINTED_REB, REB


def repeated(values):
    """Six repetitions that scatter a little about the values."""
    return np.add.outer(np.linspace(-0.005, 0.005, 6), values)


def differing(claims):
    return {claim.id for claim in claims if not claim.passed}


def as_printed(organism, drift_by_rate):
    return {
        rate: {
            name: repeated(value)
            for name, value in {
                **{"a_r": 0.83 + drift_by_rate * (0.1 - rate), "a_rm": 0},
                **{"a_m": 0.68 + drift_by_rate * (0.1 - rate)},
                **{"A": a, "B": 2 * b, "C": c, "D": 0, "E": 0, "G": g},
            }.items()
        }
        for rate, (a, b, c, g) in zip(matching.RATES, matching.TABLE_3[organism], strict=True)
    }


@pytest.fixture
def fits():
    printed = {NET_ONE: as_printed(NET_ONE, 4), NET_TWO: as_printed(NET_TWO, 3)}
    return printed | {name: as_printed(ETBD, 1) for name in (ETBD, REB, PRINTED_REB)}


def test_the_dissertations_own_figures_reproduce_experiment_one(fits):
    claims = matching.claims(fits)
    assert not differing(claims)
    assert {f"{name}-{letter}" for name in matching.TABLE_3 for letter in "abcghi"} < {
        c.id for c in claims
    }


def test_a_net_that_meets_what_it_should_fail_differs(fits):
    fits[NET_TWO] = fits[ETBD]
    assert {f"net-two-{name}" for name in [*"abghiG", "G-all-rates", "curvature"]} == differing(
        matching.claims(fits)
    )


def test_a_missing_fit_is_no_reported_failure(fits):
    fits[NET_TWO][0.14]["G"] = np.full(6, np.nan)
    assert "net-two-h" in differing(matching.claims(fits))


def test_reb_must_close_the_gap(fits):
    fits[REB] = fits[NET_ONE]
    assert differing(matching.claims(fits)) == {"reb-sensitivity", "reb-changeovers"}


def test_the_pilots_slopes_give_the_printed_mapping():
    slopes = {ETBD: -1.044, NET_ONE: -0.552}
    claims = pilot.claims(
        {name: repeated(slopes[name] * x) for name, x in pilot.PREDICTORS.items()}
    )
    assert [c.measured.value for c in claims] == pytest.approx([-1.044, -0.552, -0.378], abs=0.001)
    assert not differing(claims)


def test_preference_must_rise_with_ratio_and_rate():
    def preferences(by_multiple, by_rate):
        unequal = 0.7 + np.add.outer(-by_rate * np.arange(5), by_multiple * np.arange(9))
        equal = (0.7 + by_rate * np.array([0, 1, 0]), 0.7 - by_rate * np.arange(11))
        return ratios.Preferences(*map(repeated, (unequal, *equal)))

    found = {
        ETBD: (0.02, 0.01),
        NET_ONE: (-0.01, 0.02),
        NET_TWO: (0.01, -0.01),
        REB: (0.019, 0.011),
    }
    failed = differing(ratios.claims({name: preferences(*steps) for name, steps in found.items()}))
    assert failed == {"net-one-d", "net-two-e", "net-two-f", "net-two-threshold"}


def test_a_leaky_integrator_acquires_and_interleaves_and_a_counter_does_not():
    def learning(retention, gain):
        after = {"": 0.0}
        for _ in range(3):
            after |= {
                start + side: retention * value + sign * gain
                for start, value in after.items()
                for side, sign in (("L", 1), ("R", -1))
            }
        curve = np.cumsum(gain * retention ** np.arange(acquisition.REINFORCERS))
        return acquisition.Learning(repeated(curve), {k: repeated(v) for k, v in after.items()})

    assert not differing(acquisition.claims(NET_TWO, learning(0.3, 0.72), learning(0.3, 0.5)))
    assert len(differing(acquisition.claims(NET_TWO, learning(1.1, 0.1), learning(1.1, 0.2)))) == 4


def test_a_large_population_must_come_nearer_to_net_one():
    def measures(*values):
        return dict(zip(drift.MEASURES, map(repeated, values), strict=True))

    usual, net_one = measures(6, 0.9, 0.66), measures(15, 0.67, 0.57)
    claims = drift.population_claims(usual, measures(13, 0.88, 0.58), net_one, 1600)
    assert differing(claims) == {"population-rich-preference"}
    sticky = {name: repeated(np.full(24, 0.1)) for name in (ETBD, NET_ONE)}
    assert differing(drift.drift_claims(sticky)) == {"drift-net-one"}
