import numpy as np
import pytest

from evoplastic.models.operant.analysis.matching_law import fit_model
from evoplastic.models.operant.riley_2022 import acquisition, drift, matching_claims, pilot, ratios
from evoplastic.models.operant.riley_2022.organisms import (
    ETBD,
    NET_ONE,
    NET_TWO,
    ORGANISMS,
    PRINTED_REB,
    REB,
)
from evoplastic.models.operant.riley_2022.table_3 import TABLE_3
from tests.claims.controls import check_controls, refuted, repeated


def as_printed(organism, drift_by_rate):
    return {
        rate: {
            name: repeated(value)
            for name, value in {
                **{"a_r": 0.83 + drift_by_rate * (0.1 - rate), "a_r_by_m": 0},
                **{"a_m": 0.68 + drift_by_rate * (0.1 - rate)},
                **{"A": a, "B": 2 * b, "C": c, "D": 0, "E": 0, "G": g},
            }.items()
        }
        for rate, (a, b, c, g) in TABLE_3[organism].items()
    }


def fits(**replaced):
    printed = {NET_ONE: as_printed(NET_ONE, 4), NET_TWO: as_printed(NET_TWO, 3)}
    return printed | {name: as_printed(ETBD, 1) for name in (ETBD, REB, PRINTED_REB)} | replaced


def altered(organism, **terms):
    own = fits()[organism]
    return {rate: one | {k: repeated(v) for k, v in terms.items()} for rate, one in own.items()}


def test_a_net_that_meets_what_it_should_fail_differs():
    claims = matching_claims.claims(fits(**{NET_TWO: fits()[ETBD]}))
    assert refuted(claims) == {f"net-two-{n}" for n in [*"abghiG", "G-all-rates", "curvature"]}


def test_a_missing_fit_is_no_reported_failure():
    claims = matching_claims.claims(fits(**{NET_TWO: altered(NET_TWO, G=np.nan)}))
    assert [claim.passed for claim in claims if claim.id == "net-two-h"] == [False]


def test_an_organism_whose_sensitivity_to_rate_depends_on_magnitude_fails_hypothesis_c():
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-0.6, 0.6, 5)] * 2))
    totals = {"R1": 10**x, "fdf_mean2": 10**y, "B1": 10 ** (0.8 * x + 0.7 * y - 0.5 * x * abs(y))}
    totals |= dict.fromkeys(("R2", "fdf_mean1", "B2"), np.ones(25))
    assert fit_model(totals, "independence").coefficient("a_r_by_m") == pytest.approx(-0.5)
    assert fit_model(totals, "interaction").coefficient("a_rm") == pytest.approx(0, abs=1e-9)


def pilot_claims(etbd, net_one):
    slopes = {ETBD: etbd, NET_ONE: net_one}
    return pilot.claims({name: repeated(slopes[name] * x) for name, x in pilot.PREDICTORS.items()})


def test_the_pilots_slopes_give_the_printed_mapping():
    values = [claim.measured.value for claim in pilot_claims(-1.044, -0.552)]
    assert values == pytest.approx([-1.044, -0.552, -0.378], abs=0.001)


def preferences(level, sign=1, threshold=False):
    """With `sign` 1, preference grows with the ratio and the rate, and RR 5 peaks at `level`."""
    unequal = level + sign * np.add.outer(0.02 - 0.01 * np.arange(5), 0.02 * (np.arange(9) - 8))
    thinning = np.array([0.99] * 3 + [0.6] * 8) if threshold else level - 0.01 * np.arange(11)
    equal = level + sign * np.array([0, 0.1, 0]), thinning[::sign]
    return ratios.Preferences(*map(repeated, (unequal, *equal)))


def learning(retention, gain):
    """A leaky integrator of reinforcers."""
    after = {"": 0.0}
    for _ in range(3):
        after |= {
            start + side: retention * value + sign * gain
            for start, value in after.items()
            for side, sign in (("L", 1), ("R", -1))
        }
    curve = np.cumsum(gain * retention ** np.arange(acquisition.REINFORCERS))
    return acquisition.Acquisition(repeated(curve), {k: repeated(v) for k, v in after.items()})


def drift_claims(large, etbd_correlation, net_correlation):
    usual, net_one, large = (
        dict(zip(drift.MEASURES, map(repeated, values), strict=True))
        for values in ((6, 0.9, 0.66), (15, 0.67, 0.57), large)
    )
    lags = {ETBD: np.full(24, etbd_correlation), NET_ONE: np.full(24, net_correlation)}
    predictions = drift.population_claims(usual, large, net_one, 1600)
    assert all(claim.prediction for claim in predictions)
    return predictions + drift.drift_claims({name: repeated(v) for name, v in lags.items()})


def test_every_claim_passes_on_the_printed_figures_and_differs_for_another_organism():
    levels = {ETBD: 0.85, NET_ONE: 0.68, NET_TWO: 0.8, REB: 0.83}
    right = [
        *matching_claims.claims(fits()),
        *pilot_claims(-1.044, -0.552),
        *ratios.claims({n: preferences(v, threshold=n == NET_TWO) for n, v in levels.items()}),
        *drift_claims((13, 0.88, 0.58), 0.1, 0),
    ]
    etbd, _, net_two = (fits()[name] for name in ORGANISMS)
    unlike = dict.fromkeys(fits(), altered(NET_TWO, a_r=0.5, a_m=0.9, a_r_by_m=0.3))
    wrong = [
        *matching_claims.claims(
            unlike | {NET_TWO: unlike[ETBD], REB: etbd, NET_ONE: fits()[NET_ONE]}
        ),
        *matching_claims.claims(fits(**{NET_ONE: etbd, NET_TWO: etbd, ETBD: net_two, REB: etbd})),
        *matching_claims.claims(fits(**{NET_ONE: unlike[ETBD]})),
        *pilot_claims(-0.552, -1.044),
        *ratios.claims(
            {n: preferences(0.3 if n == REB else v - 0.3, -1) for n, v in levels.items()}
        ),
        *drift_claims((3, 0.95, 0.7), -0.1, 0.1),
    ]
    for name, highest in acquisition.AFTER_THREE_LEFT.items():
        right += acquisition.claims(name, learning(0.3, highest / 1.39), learning(0.3, 0.5))
        wrong += acquisition.claims(name, learning(1.1, 0.1), learning(1.1, 0.2))
    check_controls("riley-2022", right, wrong)
