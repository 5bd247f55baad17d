import numpy as np
import pytest

from evoplastic.numerics.seeds import Seeds
from tests.models.bees.worlds.helpers import ALWAYS_TURNS, copies, task_of


def field_visits(count=400, shared_world=False, **settings):
    seeds = Seeds.derive(count, 100, shared_world=shared_world)
    return task_of("bee-field", start_height=0.5, **settings).visits(
        copies(ALWAYS_TURNS, count), seeds
    )


@pytest.mark.parametrize(
    ("settings", "kind_a", "kind_b"),
    [
        ({"world": "uncertain"}, (0.7, 1), (1, 0.2)),
        ({"world": "risk-free"}, (0.8, 1), (0.3, 1)),
        ({"world": "equal-mean"}, (0.5, 1), (1, 0.5)),
        ({"world": "probability-matching"}, (1, 0.8), (1, 0.4)),
        ({"world": "probability-matching-steep"}, (1, 0.8), (1, 0.2)),
        ({"world": "real"}, (2, 1), (6, 1 / 3)),
        ({"yellow_volume": 3.0, "blue_probability": 0.0}, (0.7, 0), (3, 0.2)),
    ],
)
def test_flowers_hold_the_worlds_nectar(settings, kind_a, kind_b):
    visits = field_visits(**settings)
    for kind, (volume, probability) in {"A": kind_a, "B": kind_b, "": (0, 0)}.items():
        nectar = visits["nectar"][visits["kind"] == kind]
        assert set(nectar) <= {0, volume}
        tolerance = 0.015 if 0 < probability < 1 else 0
        assert np.mean(nectar > 0) == pytest.approx(probability, abs=tolerance)


def test_colours_switch_once_in_the_middle_half_of_life():
    swapped = field_visits(800)["swapped"].reshape(800, 100)
    switches = np.diff(swapped)
    assert np.all(switches.sum(axis=1) == 1)
    assert set(switches.argmax(axis=1) + 1) == set(range(25, 75))
    assert swapped[:, 0].mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"trials": 4}, [0, 0, 1, 1]),
        ({"trials": 4, "switch": "never"}, [0, 0, 0, 0]),
        ({"trials": 1, "switch": "random"}, [0]),
    ],
)
def test_test_worlds_start_with_blue_as_kind_a(settings, expected):
    visits = field_visits(20, world="equal-mean", **settings)
    assert visits["swapped"].tolist() == expected * 20
    assert np.array_equal(
        visits["kind"] == "A", visits["colour"] == np.where(visits["swapped"], "yellow", "blue")
    )


def test_a_shared_world_has_one_switch():
    visits = field_visits(20, shared_world=True)
    assert len(np.unique(visits["swapped"].reshape(20, -1), axis=0)) == 1
    assert len(np.unique(visits["colour"].reshape(20, -1), axis=0)) == 20
