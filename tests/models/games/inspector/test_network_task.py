import numpy as np
import pytest
from scipy import stats

from evoplastic.numerics.seeds import Seeds, derive_each
from tests.models.games.helpers import game


def steady_score(world, seed, output):
    """The score of a stand-in for the network, whose output never changes."""
    (_, step), total, over = world.begin(seed), 0.0, False
    while not over:
        _, reward, over = step(np.array([output]))
        total += reward
    return total


@pytest.mark.parametrize("seat", ["employee", "employer"])
@pytest.mark.parametrize("opponent", ["td", "re1", "re3", "fixed"])
def test_it_is_the_game_that_the_papers_learners_play(seat, opponent):
    options = {
        "td": {"learning_rate": 0.2, "inverse_temperature": 4.0},
        "fixed": {"probability": 0.3},
    }
    settings = {"seat": seat, "opponent": opponent, "trials": 40}
    settings["opponent_options"] = options.get(opponent, {"strength": 1.0})
    world = game("network-inspector", {}, **settings)
    ours = [steady_score(world, seed, 0.6) for seed in range(60)]
    task = game("inspector", {"name": "fixed", "probability": 0.8}, **settings)
    theirs = task.evaluate(np.empty((200, 0)), Seeds.derive(200, 1))
    assert stats.ttest_ind(ours, theirs).pvalue > 0.001


def test_the_network_s_inputs_are_its_own_choice_and_payoff():
    world = game("network-inspector", {}, opponent="fixed", opponent_options={"probability": 0.0})
    first, step = world.begin(1)
    assert list(first) == [1, 0, 0]
    assert list(step(np.array([1.0]))[0]) == [1, 1, 1]
    assert list(step(np.array([-1.0]))[0]) == [1, -1, 0.5]


def test_a_recorded_lifetime_scores_as_in_a_batch():
    world, seeds = game("network-inspector", {}, trials=20), Seeds.derive(3, 1)
    genomes = world.encoding.create(derive_each(3, 1))
    recorded = [world.record(genomes[n], seeds[n : n + 1]).fitness for n in range(3)]
    assert world.evaluate(genomes, seeds).tolist() == recorded


@pytest.mark.parametrize("seat", ["employee", "employer"])
@pytest.mark.parametrize("opponent", ["prl", "pcov"])
def test_a_population_answers_a_network_as_it_answers_the_papers_players(seat, opponent):
    options = {"neurons": 8, "learning_rate": 0.5} | (
        {"duration": 100} if opponent == "prl" else {}
    )
    settings = {"seat": seat, "opponent": opponent, "opponent_options": options, "trials": 20}
    world = game("network-inspector", {}, **settings)
    task = game("inspector", {"name": "fixed", "probability": 1.0}, **settings)
    seeds = Seeds.derive(4, 1)
    ours = [steady_score(world, seed, 1.0) for seed in seeds.world.tolist()]
    assert ours == pytest.approx(task.evaluate(np.empty((4, 0)), seeds))
    assert len(set(ours)) > 1
    genomes = world.encoding.create(derive_each(4, 1))
    recorded = [world.record(genomes[n], seeds[n : n + 1]).fitness for n in range(4)]
    assert world.evaluate(genomes, seeds).tolist() == recorded
