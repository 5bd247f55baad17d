import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import evoplastic
from evoplastic.common.errors import UserError
from evoplastic.models.bees.learners.predictive_hebbian import PredictiveHebbian
from evoplastic.models.bees.preference import kind_a_share, variable_flower_frequency
from evoplastic.models.bees.worlds.indifference import Titration, indifference_points
from evoplastic.numerics.seeds import Seeds
from tests.models.bees.worlds.helpers import task_of


def visits_of(bee, **settings):
    task, seeds = task_of("flower-choice", bee, **settings), Seeds.derive(1, 100)
    lifetime = task.record(np.empty(0), seeds)
    assert lifetime.fitness == task.evaluate(np.empty((1, 0)), seeds)[0]
    assert lifetime.fitness == pytest.approx(lifetime.tables["visits"]["nectar"].mean())
    return lifetime.tables["visits"]


@given(st.floats(0, 1), st.sampled_from([None, 0.5, 3.0]), st.booleans())
def test_weights_follow_the_delta_rule(rate, half, forget):
    utility = {"half_saturation": half} if half else {"utility": "linear"}
    visits = visits_of({"learning_rate": rate, **utility}, trials=4, visits=5, forget=forget)
    assert visits["swapped"].tolist() == [False] * 10 + [True] * 10
    for row, (colour, nectar) in enumerate(zip(visits["colour"], visits["nectar"], strict=True)):
        if row == 0 or (forget and row % 5 == 0):
            weights = {"blue": 0.5, "yellow": 0.5}
        weights[colour] += rate * ((nectar / (nectar + half) if half else nectar) - weights[colour])
        assert weights == pytest.approx({c: visits[f"weight_{c}"][row] for c in weights})


@pytest.mark.parametrize("rate", [0.3, 0.9])
def test_the_long_run_preference_is_that_of_nivs_appendix(rate):
    visits = visits_of({"learning_rate": rate}, trials=1, visits=200_000)
    variable = variable_flower_frequency(lambda w: expit(3.4 * (w - 2 / 3)), rate, 6 / 7, 1 / 3)
    assert kind_a_share(visits) == pytest.approx(1 - variable, abs=0.005)


def test_the_default_bee_is_calibrated_to_83_percent():
    assert kind_a_share(visits_of({}, trials=2000)) == pytest.approx(0.83, abs=0.01)


def test_its_learning_rate_can_evolve(tmp_path):
    experiment = {
        "task": {"name": "flower-choice", "world": "risk-free", "trials": 4},
        "genome": {"parameters": {"learning_rate": {"low": 0.0, "high": 0.1}}},
        "search": {"population": 100, "generations": 15, "lifetimes": 4},
    }
    (run,) = evoplastic.run(experiment, tmp_path / "run", workers=1)

    # Among such slow learners the faster do better. Without selection the median would be 0.05.
    rates = [bee.describe()["parameters"]["learning_rate"] for bee in run.last_generation()]
    assert np.median(rates) > 0.075


def test_indifference_is_where_the_formula_gives_one_half():
    titration = Titration(visits=20_000, repetitions=2)
    points = indifference_points(PredictiveHebbian(), [0, 1], titration, seed=100)
    assert points["mean"][:2].max() <= 0.55
    for mean in points["mean"][2:]:
        volume = mean + 1 / mean
        reward, chance = volume / (volume + 1), mean / volume
        share = variable_flower_frequency(lambda w: expit(3.4 * (w - 1 / 3)), 0.9, reward, chance)
        assert share == pytest.approx(0.5, abs=0.025)


def test_a_search_can_give_up_and_refuses_negative_variance():
    titration = Titration(highest_mean=0.6, visits=2000, repetitions=1)
    assert np.isnan(indifference_points(PredictiveHebbian(), [30], titration)["mean"]).all()
    with pytest.raises(UserError, match="variances: each must be from 0"):
        indifference_points(PredictiveHebbian(), [-1])
