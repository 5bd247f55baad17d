"""Chance and written rivals, in tasks whose scores can be calculated."""

from typing import ClassVar

import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.report.control_listings import control_listing
from evoplastic.tasks import random_outputs
from evoplastic.tasks.chance import measure_chance

SEEDS = evoplastic.Seeds.derive(2000, 3)


def condition(task, **settings):
    experiment = {"task": {"name": task, **settings}, "controller": {"name": "network"}}
    return load_experiment(experiment).conditions[""]


def controls_of(task):
    found = condition(task)
    (genes,) = found.task.encoding.create(SEEDS.agent[:1])
    return evoplastic.controls(evoplastic.Genome(genes, found.table()), lifetimes=50, workers=1)


def echo(settings, inputs, rng):
    while True:
        yield np.column_stack([inputs[:, 0], np.zeros(len(inputs))])


def second(settings, inputs, rng):
    while True:
        yield np.ones(len(inputs), int)


class Countdown(evoplastic.World):
    """Shows the steps left, of 2 or 4. The first output pays itself, and the second its square."""

    inputs = ("left",)
    outputs = ("linear", "squared")
    marked: ClassVar = {"trial": "trial"}

    def reset(self, rng):
        self.length = 2 + 2 * rng.integers(2)
        self.time = 0
        return [self.length]

    def step(self, outputs):
        self.time += 1
        self.trial = self.time // 2
        return [self.length - self.time], outputs[0] + outputs[1] ** 2, self.time == self.length

    def rival_policies(self):
        def oracle(settings, inputs, rng, states):
            while True:
                yield [[1 / world.length, 0] for world in states]

        return {"echo": echo, "second": second, "oracle": oracle}


class CompiledCountdown(evoplastic.CompiledWorld):
    """The same. The state is the length, the time and the trial."""

    inputs = Countdown.inputs
    outputs = Countdown.outputs
    marked: ClassVar = {"trial": 2}

    @staticmethod
    def reset(settings, state, stream, inputs):
        state[0] = 2 + 2 * evoplastic.below(stream, 2)
        inputs[0] = state[0]

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        state[1] += 1
        state[2] = state[1] // 2
        inputs[0] = state[0] - state[1]
        return outputs[0] + outputs[1] ** 2, state[1] == state[0]

    def rival_policies(self):
        def oracle(settings, inputs, rng, states):
            while True:
                yield [1, 0] / states[:, :1]

        return {"echo": echo, "second": second, "oracle": oracle}


@evoplastic.function_task(inputs=1, outputs=1)
def two_episodes(controller, rng):
    """The squared difference of two outputs, whose mean is ⅔ if they are independent."""
    (first,) = controller.step([0])
    controller.reset()
    return (controller.step([0])[0] - first) ** 2


@pytest.mark.parametrize("world", [Countdown, CompiledCountdown])
def test_rivals_play_lifetimes_of_different_lengths(world):
    task = condition(world).task
    long_share = np.mean([task.begin(seed)[0][0] == 4 for seed in SEEDS.world.tolist()])
    rivals = task.rivals(SEEDS)

    assert list(rivals) == ["chance", "echo", "second", "oracle"]
    assert {(curve.unit, curve.lifetimes) for curve in rivals.values()} == {("trial", 2000)}
    assert rivals["echo"].rewards == pytest.approx([3 + 4 * long_share, 3 * long_share])
    assert rivals["second"].rewards == pytest.approx([2, 2 * long_share])
    assert rivals["oracle"].score == pytest.approx(1)


@pytest.mark.parametrize("world", [Countdown, CompiledCountdown])
def test_chance_is_uniform_outputs_with_a_standard_error(world):
    task = condition(world).task
    chance = measure_chance(task, SEEDS)

    # A step has the mean ⅓ and the variance ⅓ + 4/45. The steps have the mean 3 and variance 1.
    variance = 3 * (1 / 3 + 4 / 45) + 1 / 9
    assert chance.error == pytest.approx((variance / 2000) ** 0.5, rel=0.1)
    assert chance.score == pytest.approx(1, abs=4 * chance.error)
    assert chance == measure_chance(task, SEEDS)
    assert task.rivals(SEEDS)["chance"].score == pytest.approx(chance.score)


def test_a_function_task_has_chance_and_a_reset_does_not_repeat_the_outputs():
    curve = condition(two_episodes).task.rivals(SEEDS)["chance"]
    assert curve.unit == "lifetime"
    assert curve.score == pytest.approx(2 / 3, abs=0.07)


def test_chance_is_listed_beside_a_task_s_own_rivals():
    class Own(Countdown):
        def rivals(self, seeds):
            return {"known": evoplastic.RewardCurve(np.array([7.0]), "trial", 1)}

    found = controls_of(Own)
    assert [row[0] for row in control_listing(found).rows[-2:]] == ["chance", "known"]


def test_chance_in_gymnasium_is_that_of_random_actions():
    chance = measure_chance(condition("gymnasium:CartPole-v1").task, SEEDS[:300])
    assert chance.score == pytest.approx(22.2, abs=4 * chance.error)


def test_chance_takes_few_lifetimes_if_they_are_long():
    @evoplastic.function_task(inputs=1, outputs=1)
    def long(controller, rng):
        return sum(controller.step([0])[0] for _ in range(15_000))

    assert measure_chance(condition(long).task, SEEDS).lifetimes == 4


def test_a_task_that_fails_under_random_outputs_has_no_chance(monkeypatch):
    @evoplastic.function_task(inputs=1, outputs=1)
    def weighed(controller, rng):
        return controller.weights[0].sum()

    @evoplastic.function_task(inputs=1, outputs=1)
    def endless(controller, rng):
        while controller.step([0])[0] < 2:
            pass

    monkeypatch.setattr(random_outputs, "_MAX_PYTHON_STEPS", 100)
    for task, cause in ((weighed, "IndexError"), (endless, "not over after 100 steps")):
        with pytest.warns(UserWarning, match=f"Chance is left out.*{cause}"):
            assert condition(task).task.rivals(SEEDS) == {}


def test_a_learner_that_is_no_network_has_no_chance():
    assert measure_chance(load_experiment("bee-field").conditions[""].task, SEEDS) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["tmaze", "bee-field", "bee-robot", "flower-choice", "blackjack", "inspector"]
)
def test_chance_in_a_paper_s_task_is_the_sum_of_its_curve(name):
    task = condition(name).task
    chance = measure_chance(task, SEEDS[:4])
    assert task.rivals(SEEDS[:4])["chance"].score == pytest.approx(chance.score)


@pytest.mark.slow
def test_random_outputs_crash_in_every_trial_of_a_maze():
    assert measure_chance(condition("tmaze").task, SEEDS[:4]) == (100 * -0.4, 0, 4)


@pytest.mark.slow
def test_chance_counts_all_of_a_lifetime_that_is_too_long_for_a_curve():
    task = condition("network-schedules", ticks=100_000).task
    chance = measure_chance(task, SEEDS[:2])
    assert task.rivals(SEEDS[:2])["chance"].score == chance.score > 0


def yields(move):
    def policy(settings, inputs, rng):
        yield move

    return policy


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda inputs: 0, "must be a generator function"),
        (lambda settings, inputs, rng: [0], "must `yield`"),
        (yields([0]), "stopped before"),
        (yields([0.5]), r"must yield outputs of shape \(1, 2\)"),
        (yields([2]), "from 0 to 1"),
        (yields([-1]), "from 0 to 1"),
        (yields([[np.nan, 0]]), "not finite"),
    ],
)
def test_a_mistake_in_a_rival_is_named(policy, message):
    class Mistaken(Countdown):
        def rival_policies(self):
            return {"mine": policy}

    with pytest.raises(evoplastic.UserError, match=f"the rival 'mine' .*{message}"):
        condition(Mistaken).task.rivals(SEEDS[:2])
