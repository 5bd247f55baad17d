import numpy as np
import pytest

from evoplastic.models.bees.preference import kind_a_share
from evoplastic.numerics.seeds import Seeds
from tests.models.bees.worlds.helpers import LEARNER, NEVER_TURNS, copies, task_of


def lifetime_of(genome, **settings):
    return task_of("bee-robot", **settings).record(genome, Seeds.derive(1, 100))


def wall_flower(x, y, angle):
    """The wall and the 5 cm stretch of it that a ray meets."""
    east, north = np.cos(angle), np.sin(angle)
    ends = [(70 - x) / east, -x / east, (35 - y) / north, -y / north]
    distance, wall = min((end, wall) for wall, end in enumerate(ends) if end > 0)
    return wall, int((y + distance * north if wall < 2 else x + distance * east) // 5)


def test_the_robot_drives_at_its_speed_until_it_meets_a_wall():
    steps = lifetime_of(NEVER_TURNS, trials=300).traces["steps"]
    x, y, landed = steps["x"], steps["y"], steps["landed"]
    clearance = np.minimum(np.minimum(x, 70 - x), np.minimum(y, 35 - y))
    assert np.abs(clearance[landed]).max() < 1e-4
    assert clearance[~landed].min() > 0
    driving = ~landed[:-1] & ~landed[1:]
    moves = (np.diff(x) + 1j * np.diff(y))[driving]
    assert (abs(moves).min(), abs(moves).max()) == pytest.approx((1, 3), abs=0.01)
    headings = np.exp(0.5j * np.pi * steps["heading"])
    assert moves / abs(moves) == pytest.approx(headings[1:][driving], abs=1e-4)
    slips = np.angle(headings[1:] / headings[:-1], deg=True)[driving]
    assert abs(slips).max() == pytest.approx(2, abs=0.01)
    assert not steps["neutral"].any()


def test_the_camera_sees_the_flowers_that_the_robot_visits():
    lifetime = lifetime_of(NEVER_TURNS, trials=1000, camera_noise=0.0, camera_columns=10, drift=0.0)
    steps, yellow = lifetime.traces["steps"], lifetime.tables["visits"]["colour"] == "yellow"
    poses = np.column_stack([steps["x"], steps["y"], steps["heading"] * np.pi / 2]).astype(float)
    reached = [wall_flower(*pose) for pose in poses[np.flatnonzero(steps["landed"]) - 1]]
    flowers = dict(zip(reached, yellow, strict=True))
    assert len(flowers) == 42
    assert [flowers[flower] for flower in reached] == yellow.tolist()
    offsets = np.arctan(np.tan(np.radians(5)) * np.linspace(-0.9, 0.9, 10))
    rows = np.flatnonzero(~steps["landed"])[:500]
    views = [[flowers[wall_flower(x, y, a + o)] for o in offsets] for x, y, a in poses[rows]]
    assert np.mean(np.isclose(np.mean(views, axis=1), steps["yellow"][rows])) > 0.99


def test_the_camera_misreads_its_share_of_columns():
    clean, noisy = (lifetime_of(NEVER_TURNS, camera_noise=n).traces["steps"] for n in (0.0, 0.1))
    misread = noisy["yellow"][clean["blue"] == 1]
    assert (misread.mean(), misread.std()) == pytest.approx((0.1, (0.09 / 200) ** 0.5), abs=0.003)


def test_a_learner_finds_the_better_flower():
    task = task_of("bee-robot", world="uncertain")
    assert kind_a_share(task.visits(copies(LEARNER, 32), Seeds.derive(32, 100))) > 0.6
