"""The dark room and random MDPs, against exact calculation and published scores."""

import gymnasium
import numpy as np
import pytest
from scipy import stats

import evoplastic
import evoplastic.environments
from evoplastic.models.learning import random_mdp
from tests.models.learning.helpers import SEEDS, columns, play, scores, task

LEFT, RIGHT, DOWN, UP, STAY = np.eye(5)


def test_a_walk_stops_at_walls_and_starts_again_from_the_centre():
    walk = [RIGHT, RIGHT, UP, LEFT, STAY, DOWN]
    room = task("dark-room", size=3, episodes=2, steps=6)
    ends_of_steps = np.array([5, 5, 8, 7, 7, 4] * 2)

    payments = set()
    for seed in SEEDS.world[:100]:
        inputs, rewards = play(room, seed, lambda step: walk[step % 6])
        payments.add(tuple(rewards))
        assert inputs["reward"][1:].tolist() == (2 * rewards[:-1]).tolist()

    assert payments == {tuple((ends_of_steps == goal) / 2) for goal in range(9)}
    assert columns(inputs, "place").tolist() == np.eye(9)[[4, 5, 5, 8, 7, 7] * 2].tolist()
    assert columns(inputs, "action")[1:7].tolist() == np.array(walk).tolist()
    assert inputs["x"].tolist() == [0, 1, 1, 1, 0, 0] * 2
    assert inputs["y"].tolist() == [0, 0, 0, 1, 1, 1] * 2
    assert inputs["start"].tolist() == [1, 0, 0, 0, 0, 0] * 2


def test_the_dark_room_s_rivals_earn_what_can_be_calculated():
    # A goal at the distance d pays for 21 − d steps. The 80 outer cells are 4.5 away on average.
    oracle = (80 * 16.5 + 20) / 81
    # Such a goal is found in any step of the first four episodes, and the centre after those.
    sweep = (80 * (10.5 + 17.5 * 16.5) + 16 * 20) / 81 / 20

    found = scores("dark-room")
    assert found["chance"] == pytest.approx(20 / 81, abs=0.04)
    assert found["oracle"] == pytest.approx(oracle, abs=0.17)
    assert found["sweep and return"] == pytest.approx(sweep, abs=0.17)


def test_a_sweep_finds_every_goal_that_is_within_reach():
    curves = task("dark-room", size=7, steps=5, episodes=40).rivals(SEEDS[:300])
    assert curves["sweep and return"].rewards[-1] == pytest.approx(curves["oracle"].rewards[-1])


def test_a_room_without_a_centre_is_refused():
    with pytest.raises(evoplastic.UserError, match=r"task\.size: must be odd"):
        task("dark-room", size=8)


def transitions_of(state):
    cuts = np.sort(state[random_mdp._FIRST_CUT :].reshape(50, 9))
    return np.diff(cuts, prepend=0, append=1)


@pytest.mark.parametrize(("sparse", "alpha"), [(False, 1), (True, 0.1)])
def test_transitions_have_a_dirichlet_distribution(sparse, alpha):
    world = task("random-mdp", sparse=sparse)
    rows = np.concatenate([transitions_of(world.first_state(seed)) for seed in range(200)])

    edges = [-1, 0.001, 0.01, 0.05, 0.1, 0.2, 0.4, 2]
    expected = len(rows) * np.diff(stats.beta(alpha, 9 * alpha).cdf(edges))
    for column in rows.T:
        assert stats.chisquare(np.histogram(column, edges)[0], expected).pvalue > 1e-4


@pytest.mark.parametrize("sparse", [False, True])
def test_steps_follow_the_mdp_that_was_drawn(sparse):
    world = task("random-mdp", sparse=sparse, episodes=1000, steps=2)
    state = world.first_state(1)
    means = state[random_mdp._FIRST_MEAN :]
    inputs, rewards = play(world, 1, lambda step: np.eye(5)[3])

    shown = columns(inputs, "state")
    assert shown.sum(axis=1).tolist() == [1] * 2000
    assert inputs["start"].tolist() == [1, 0] * 1000
    assert shown[::2, 0].all()
    assert shown[1::2].mean(axis=0) == pytest.approx(transitions_of(state)[3], abs=0.06)

    states = shown.argmax(axis=1)
    noise = rewards - means[states if sparse else 5 * states + 3]
    assert stats.kstest(noise, "norm").pvalue > 1e-4


def test_with_one_step_the_oracle_earns_the_best_of_five_means():
    # The largest of five standard normal numbers has the mean 1.163.
    assert scores("random-mdp", steps=1)["oracle"] == pytest.approx(21.63, abs=0.65)


def test_the_rivals_in_random_mdps_are_near_the_published_scores():
    found = scores("random-mdp")
    assert found["chance"] == pytest.approx(100, abs=1.7)
    assert found["running mean"] > 159.1  # The best published score.
    assert found["PSRL"] == pytest.approx(138.1, rel=0.05)


def test_only_looking_ahead_pays_in_the_sparse_form():
    found = scores("random-mdp", sparse=True, episodes=25)
    assert found["chance"] == pytest.approx(250, abs=9)
    assert found["oracle"] == pytest.approx(437, abs=11)

    gap = found["oracle"] - found["chance"]
    assert found["running mean"] - found["chance"] < gap / 10
    assert gap / 3 < found["PSRL"] - found["chance"] < gap


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "environment"),
    [
        ("dark-room", "DarkRoom"),
        ("random-mdp", "RandomMDP"),
        ("cue-reward", "CueReward"),
        ("familiarity", "Familiarity"),
    ],
)
def test_an_environment_gives_the_score_of_the_compiled_task(name, environment):
    world = task(name)
    seeds = SEEDS[:1]
    genomes = world.encoding.create(seeds.agent)
    network = world.network(genomes[0], int(seeds.agent[0]))

    made = gymnasium.make(f"evoplastic/{environment}-v0")
    inputs, _ = made.reset(seed=int(seeds.world[0]))
    total = 0
    is_over = False
    while not is_over:
        inputs, reward, is_over, _, _ = made.step(network.step(inputs))
        total += reward
    assert total == world.evaluate(genomes, seeds)[0]
