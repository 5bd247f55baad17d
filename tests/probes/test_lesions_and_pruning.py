import dataclasses

import numpy as np
import pytest

import evoplastic
from tests.networks.examples import built

MAZE = evoplastic.load_genome("single-tmaze")
# It turns right at every turn, through a weight that learning would reverse.
TURNER = {("turn", "out"): 5}
WORN = TURNER | {("bias", "mod1"): 10, ("mod1", "out"): 10}


def agent(weights, hidden=(), rule=(0, 0, 0, 0, 0)):
    return dataclasses.replace(MAZE, genes=built(weights, hidden, rule))


def scores(target, **options):
    return evoplastic.replay(target, lifetimes=8, **options).scores.tolist()


def test_lesions_have_the_effects_that_hand_built_agents_predict():
    worn, turner = agent(WORN, ["mod1"], (0, -1, 0, 0, 3)), scores(agent(TURNER))
    assert scores(worn)[0] == pytest.approx(scores(agent({("turn", "out"): -5}))[0], abs=1)
    assert scores(worn) != turner
    for lesion in ("plasticity", "mod1", "MOD1", "mod1:out", "rule.B"):
        assert scores(worn, lesions=[lesion]) == turner
    crashes = pytest.approx(np.full((1, 8), -40))
    assert scores(agent(TURNER), lesions="turn") == scores(agent(TURNER), lesions="out") == crashes


def test_without_modulation_a_network_learns_always_unless_it_never_does():
    learner = agent(TURNER, rule=(0, -1, 0, 0, 3))

    def as_if(plasticity):
        return scores(learner, overrides={"controller.plasticity": plasticity})

    assert scores(learner, lesions=["modulation"]) == as_if("plastic") != as_if("fixed")
    assert scores(learner, lesions=["plasticity", "modulation"]) == as_if("fixed")
    fixed = {"controller.plasticity": "fixed"}
    assert scores(learner, lesions=["modulation"], overrides=fixed) == as_if("fixed")


def test_a_bee_and_a_learner_of_evolved_settings_stop_learning():
    assert scores("bee-field", lesions=["plasticity"]) == scores("bee-field", clamp={"eta": 0.0})
    no_reward = {"synapses.reward": False}
    assert scores("bee-field", lesions=["reward"]) == scores("bee-field", clamp=no_reward)
    rate = {"learning_rate": {"low": 0.5, "high": 1.0}, "gain": {"low": 1.0, "high": 2.0}}
    settings = {
        "task": {"name": "flower-choice"},
        "genome": {"name": "parameters", "parameters": rate},
    }
    chooser = evoplastic.Genome(np.zeros(2), settings)
    visits = (
        evoplastic.replay(chooser, lifetimes=1, lesions=["plasticity"]).record().tables["visits"]
    )
    assert set(visits["weight_blue"]) == set(visits["weight_yellow"]) == {0.5}


def test_an_unknown_lesion_names_the_known_ones():
    with pytest.raises(evoplastic.UserError, match="Did you mean 'mod1'"):
        scores(agent(WORN, ["mod1"]), lesions=["mod7"])
    with pytest.raises(evoplastic.UserError, match="no 'modulation'"):
        scores("etbd-schedules", lesions=["modulation"])


def test_pruning_leaves_just_what_the_score_needs(tmp_path):
    idle = {("reward", "out"): 0.2, ("home", "std1"): 3, ("std1", "mod1"): -4, ("out", "std1"): 1}
    lean = evoplastic.prune(agent(TURNER | idle, ["std1", "mod1"], (1, 0, 0, 1, 50)))
    network = lean.describe()["network"]
    assert [(c["from"], c["to"]) for c in network["connections"]] == [("turn", "out")]
    assert set(network["rule"].values()) == {0}
    evoplastic.export(lean, tmp_path / "lean.json")
    replayed = evoplastic.replay(tmp_path / "lean.json").mean
    assert replayed == lean.origin.test_score == lean.origin.unpruned_test_score


def test_a_pruned_champion_is_smaller_and_about_as_good():
    lean = evoplastic.prune(MAZE)
    assert np.count_nonzero(lean.genes) < 0.7 * np.count_nonzero(MAZE.genes)
    assert lean.origin.unpruned_test_score == MAZE.origin.test_score
    assert lean.origin.test_score > 0.97 * MAZE.origin.test_score
    with pytest.raises(evoplastic.UserError, match="no neurons or connections"):
        evoplastic.prune("etbd-schedules")
