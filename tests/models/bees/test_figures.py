import pytest

import evoplastic


def test_shuffled_lifetimes_add_up_to_one_learning_curve(tmp_path):
    experiment = {
        "runs": 6,
        "task": {"name": "flower-choice", "world": "risk-free", "trials": 2, "switch": "middle"},
        "controller": {"gain": 30.0, "utility": "linear"},
    }
    result = evoplastic.simulate(experiment, tmp_path / "out", workers=1)
    visits = result.tables["visits"]
    assert set(visits["swapped"][visits["trial"] == 0]) == {False, True}
    assert result.tables["preference"]["share"] == pytest.approx([1, 0], abs=0.05)
    assert result.tables["summary"]["nectar"] == pytest.approx([0.8], abs=0.03)
    assert {"preference.png", "weights.png", "visits.csv"} <= {file.name for file in result.files}


def test_the_robot_is_labelled_as_simulated(tmp_path):
    result = evoplastic.simulate("bee-robot", tmp_path / "out", runs=1, workers=1)
    assert result.summary.startswith("Simulated robot")
