"""Cue-reward, familiarity and the principal component, against independent calculations."""

import math

import numpy as np
import pytest

import evoplastic
from evoplastic.models.learning import principal_component
from tests.models.learning.helpers import SEEDS, columns, play, scores, task


@pytest.mark.parametrize("bits", [2, 20, 52])
def test_a_trial_shows_two_of_four_cues_and_pays_for_spotting_one_of_them(bits):
    inputs, rewards = play(task("cue-reward", bits=bits, trials=200), 1, lambda step: [1])
    assert inputs["start"].tolist() == [1, 0, 0, 0, 0] * 200
    assert inputs["ask"].tolist() == [0, 0, 0, 0, 1] * 200
    assert inputs["answer"][5:].tolist() == inputs["start"][5:].tolist()
    assert inputs["reward"][1:].tolist() == rewards[:-1].tolist()
    assert np.abs(rewards).tolist() == inputs["ask"].tolist()

    steps = columns(inputs, "bit").reshape(200, 5, bits)
    assert np.abs(steps).mean(axis=(0, 2)) == pytest.approx([0.5] * 4 + [0], abs=0.14)
    trials = [{tuple(step) for step in trial if step.any()} for trial in steps]
    cues = set().union(*trials)
    assert {len(trial) for trial in trials} == {2}
    assert len(cues) == 4

    was_paid = (rewards[4::5] == 1).tolist()
    assert sum([cue in trial for trial in trials] == was_paid for cue in cues) == 1


def test_elimination_guesses_twice():
    curves = task("cue-reward").rivals(SEEDS)
    assert curves["chance"].score == pytest.approx(0, abs=0.4)

    # After the first trial two candidates are left. A third of the trials do not tell them apart.
    second_guesses = [(2 / 3) * (1 / 3) ** trial for trial in range(19)]
    expected = 1 - np.array([1, *second_guesses])
    assert curves["elimination"].rewards == pytest.approx(expected, abs=0.09)
    assert curves["elimination"].score == pytest.approx(18, abs=0.13)


@pytest.mark.parametrize("interval", [1, 10, 200])
def test_a_pattern_comes_back_once_and_after_the_interval(interval):
    world = task("familiarity", interval=interval, bits=52, trials=1000)
    inputs, rewards = play(world, 1, lambda step: [1])

    times_by_pattern = {}
    for time, pattern in enumerate(columns(inputs, "bit")):
        times_by_pattern.setdefault(tuple(pattern), []).append(time)
    assert {tuple(np.diff(times)) for times in times_by_pattern.values()} == {(), (interval,)}

    repeats = sorted(times[1] for times in times_by_pattern.values() if len(times) == 2)
    assert np.flatnonzero(rewards).tolist() == repeats
    assert rewards.sum() == pytest.approx(len(repeats) / 10)


def test_familiarity_s_rivals_earn_what_can_be_calculated():
    # In each block of 10 trials, half of the last block's new patterns are repeated.
    repeated_shares = [0]
    for _ in range(9):
        repeated_shares.append((1 - repeated_shares[-1]) / 2)

    found = scores("familiarity", trials=100)
    assert found["chance"] == pytest.approx(50, abs=0.45)
    assert found["always new"] == pytest.approx(100 * (1 - np.mean(repeated_shares)), abs=0.25)
    assert found["perfect memory"] == pytest.approx(100, abs=0.001)


def test_the_principal_component_s_rivals_earn_what_can_be_calculated():
    mean_cosine = 4 / (3 * math.pi)  # Of two random directions in four dimensions.

    found = scores("principal-component")
    assert found["chance"] == pytest.approx(50 * mean_cosine, abs=0.2)
    assert found["fixed weights"] == pytest.approx(100 * mean_cosine, abs=2.4)
    assert found["Oja's rule"] == pytest.approx(97.2, abs=0.3)


def oja_network():
    controller = {"name": "layered", "output": "linear", "birth": "random", "birth_range": 0.5}
    controller |= {"rule": "w += eta * post * (pre - post * w)", "genes": {"eta": 0.09}}
    world = task("principal-component", controller | {"sharing": "network", "clip": 10.0})
    return world, world.encoding.create(SEEDS.agent[:1])[0]


@pytest.mark.slow
def test_probes_give_the_score_of_the_weights_and_do_not_disturb_them():
    world, genome = oja_network()
    evaluated = world.evaluate(np.tile(genome, (len(SEEDS), 1)), SEEDS)
    assert evaluated.mean() == pytest.approx(97.2, abs=0.3)

    for row in range(10):
        world_seed = int(SEEDS.world[row])
        axis = world.first_state(world_seed)[principal_component._FIRST_AXIS :][:4]
        shown = columns(play(world, world_seed, lambda step: [0])[0], "x")
        samples = shown[np.count_nonzero(shown, axis=1) == 4]
        assert len(samples) == 100

        # Oja's rule on the samples alone, scored by its true weights.
        weights = world.network(genome, int(SEEDS.agent[row])).weights[0][0].astype(float)
        exact = []
        for sample in samples:
            output = weights @ sample
            weights += 0.09 * output * (sample - output * weights)
            norm = np.linalg.norm(weights)
            distance = abs(norm - 1)
            exact.append(100 * abs(weights @ axis) / norm * (1 - distance / (1 + distance) / 2))

        assert evaluated[row] == pytest.approx(np.mean(exact[50:]), abs=0.001)


def test_samples_vary_along_a_unit_axis():
    world = task("principal-component", samples=10_000, scored=1)
    axis = world.first_state(1)[principal_component._FIRST_AXIS :][:4]
    inputs, rewards = play(world, 1, lambda step: [0])

    assert np.linalg.norm(axis) == pytest.approx(1)
    expected = np.outer(axis, axis) + 0.16 * np.eye(4)
    assert np.cov(columns(inputs, "x").T) == pytest.approx(expected, abs=0.05)
    assert not rewards.any()  # Weights of zero have no direction.


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("familiarity", {"interval": 20, "trials": 20}, "must be less than trials"),
        ("principal-component", {"samples": 10}, "must not exceed samples"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(name, settings, message):
    with pytest.raises(evoplastic.UserError, match=message):
        task(name, **settings)
