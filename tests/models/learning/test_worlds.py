"""The worlds against exact calculation, and their champions against their controls."""

import gymnasium
import numpy as np
import pytest

import evoplastic
import evoplastic.environments
from evoplastic.evolution.loading import load_experiment
from evoplastic.models.learning.view import stay_probabilities

SEEDS = evoplastic.Seeds.derive(20_000, 5)
NAMES = ["bernoulli-bandit", "association", "two-step", "harlow"]


def task(name, **settings):
    return load_experiment(name, {f"task.{k}": v for k, v in settings.items()}).conditions[""].task


@pytest.mark.parametrize(
    ("name", "settings", "rival", "score", "error"),
    [
        ("bernoulli-bandit", {}, "chance", 50, 0.4),
        ("bernoulli-bandit", {}, "Thompson sampling", 74.7, 0.5),  # Duan et al. 2016.
        # The second pull goes to the arm of the first, if that paid, with a chance of 2/3.
        ("bernoulli-bandit", {"arms": 2, "pulls": 2}, "Thompson sampling", 1 + 1 / 36, 0.02),
        ("association", {}, "chance", 25, 0.1),
        ("association", {}, "optimal", 50 - 4 * (1 - 0.75**50) / 2, 0.03),
        ("association", {"cues": 1, "reversals": 3}, "remembering every answer", 46.5, 0.02),
        ("two-step", {}, "chance", 50, 0.15),
        ("two-step", {}, "optimal", 70.59, 0.15),
        ("two-step", {"common": 1, "good_pays": 1, "swap": 0}, "optimal", 99.5, 0.02),
        ("harlow", {}, "chance", 18, 0.1),
        ("harlow", {}, "optimal", 33, 0.04),
    ],
)
@pytest.mark.slow
def test_a_written_rival_earns_its_known_score(name, settings, rival, score, error):
    assert task(name, **settings).rivals(SEEDS)[rival].score == pytest.approx(score, abs=error)


def test_harlow_s_optimum_guesses_once_for_each_pair():
    curve = task("harlow").rivals(SEEDS[:2000])["optimal"].rewards.reshape(6, 6)
    assert curve[:, 0] == pytest.approx(0.5, abs=0.04)
    assert curve[:, 1:].min() > 0.998  # Two objects may be the same.


@pytest.mark.parametrize(
    ("name", "least", "chance"),
    [
        ("bernoulli-bandit", 77.5, 50),
        ("association", 47.5, 25),
        ("two-step", 67.5, 50),
        ("harlow", 30, 18),
    ],
)
def test_a_champion_falls_to_chance_without_plasticity(name, least, chance):
    found = evoplastic.controls(name, lifetimes=2000, workers=1)
    assert found.means["intact"] > least
    assert found.means["plasticity"] == pytest.approx(chance, rel=0.04)
    assert found.curves["intact"].score == pytest.approx(found.means["intact"])
    assert found.conclusion().startswith("It learns")


@pytest.mark.parametrize(
    ("name", "environment"),
    list(zip(NAMES, ["BernoulliBandit", "Association", "TwoStep", "Harlow"], strict=True)),
)
def test_an_environment_gives_the_score_of_its_task(name, environment):
    seeds, genome = SEEDS[:1], evoplastic.load_genome(name)
    network = task(name).network(genome.genes, int(seeds.agent[0]))
    world = gymnasium.make(f"evoplastic/{environment}-v0")
    (inputs, _), total, over = world.reset(seed=int(seeds.world[0])), 0, False
    while not over:
        inputs, reward, over, _, _ = world.step(network.step(inputs))
        total += reward
    assert total == task(name).evaluate(genome.genes[np.newaxis], seeds)[0]


def test_stay_probabilities_count_within_lifetimes():
    trials = {
        "trial": np.array([0, 1, 2, 3, 0, 1]),
        "choice": np.array([0, 0, 1, 1, 1, 0]),
        "reward": np.array([1, 1, 0, 0, 1, 0]),
        "common": np.array([True, False, False, True, True, True]),
    }
    stays = stay_probabilities(trials)
    assert stays["trials"].tolist() == [2, 1, 0, 1]
    np.testing.assert_equal(stays["stay"], [0.5, 0, np.nan, 1])


def test_the_two_step_champion_stays_as_a_model_based_learner_does(tmp_path):
    evoplastic.show_lifetime(evoplastic.replay("two-step", lifetimes=100, workers=1), tmp_path)
    stay = np.genfromtxt(tmp_path / "stays.csv", delimiter=",", names=True)["stay"]
    assert min(stay[[0, 3]]) > max(stay[[1, 2]]) + 0.2
    assert (tmp_path / "stay-probabilities.png").exists()
