"""Controls, learning curves and marks, with hand-built agents of known scores."""

import json
import tomllib
from typing import ClassVar

import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment

SWITCH = "w += post * (2 * reward - 1) * rate"


class Levers(evoplastic.World):
    """Five trials of two steps. The first step chooses, and only a positive output pays."""

    inputs, outputs = ["bias", "Reward"], ["lever"]
    marked: ClassVar = {"trial": "trial", "choice": "choice", "best": "best"}

    def reset(self, rng):
        self.time, self.trial, self.best = 0, 0, 1
        return [1, 0]

    def step(self, outputs):
        self.time += 1
        self.trial, self.choice = self.time // 2, int(outputs[0] > 0)
        return [1, self.choice], float(self.choice), self.time == 10


def agent(weight, rate, task=Levers):
    controller = {"name": "layered", "inputs": ["bias"], "output": "choice", "birth": "shared"}
    controller |= {"rule": SWITCH.replace("reward", "Reward"), "genes": {"rate": rate}}
    condition = load_experiment({"task": {"name": task}, "controller": controller}).conditions[""]
    encoding = condition.task.encoding
    genes = encoding.from_json({"layer1": {"weights": weight, "rule": {"rate": rate}}})
    return evoplastic.Genome(genes, condition.table())


def test_a_learner_is_told_from_an_agent_that_was_born_right():
    learner = evoplastic.controls(agent(-0.5, 0.2), lifetimes=3, workers=1)
    # It turns after three steps. Deaf, it takes every step for a miss, and so alternates.
    assert learner.means == {"intact": 7, "plasticity": 0, "reward": 4}
    assert learner.curves["intact"].rewards.tolist() == [0, 1, 2, 2, 2]
    assert learner.conclusion().startswith("It learns")
    born = evoplastic.controls(agent(5, 0.2), lifetimes=3, workers=1)
    assert born.means == {"intact": 10, "plasticity": 10, "reward": 10}
    assert born.conclusion().startswith("It shows no learning")
    assert "too few" in evoplastic.controls(agent(5, 0.2), lifetimes=1, workers=1).conclusion()


def test_marks_give_a_table_of_trials_and_panels_of_rewards_and_inputs():
    replay = evoplastic.replay(agent(-0.5, 0.2), lifetimes=1, workers=1)
    trials = replay.record().tables["trials"]
    assert (trials["choice"].tolist(), trials["best"].tolist()) == ([0, 1, 1, 1, 1], [1] * 5)
    labels = " ".join(
        ax.get_ylabel() for ax in evoplastic.lifetime_figures(replay)["lifetime"].axes
    )
    assert all(word in labels.lower() for word in ("input", "reward", "weight"))


def test_wrong_marks_are_refused():
    class Unmarked(Levers):
        marked: ClassVar = {"choice": "choice"}

    with pytest.raises(evoplastic.UserError, match="must have the key 'trial'"):
        agent(0, 0, Unmarked)


@pytest.mark.parametrize(
    ("name", "plasticity", "reward"),
    [
        ("bandit", False, True),
        ("plastic-bandit", True, True),
        ("network-schedules", True, False),
        ("plastic-schedules", True, True),
        ("single-tmaze", True, True),
    ],
)
def test_what_the_shipped_champions_need(name, plasticity, reward):
    found = evoplastic.controls(name, lifetimes=100, workers=1)
    assert (found.needs("plasticity"), found.needs("reward")) == (plasticity, reward)
    assert found.curves["intact"].score == pytest.approx(found.means["intact"])


@pytest.mark.parametrize(
    ("name", "rival"),
    [("plastic-schedules", 39.8), ("tuned-organism", 39.8), ("blackjack-td", -0.2)],
)
def test_a_better_champion_beats_the_simple_rivals_and_is_listed_first(name, rival):
    assert evoplastic.replay(name, lifetimes=200, seed=9, workers=1).mean > rival
    listed = evoplastic.catalogue()["genomes"]
    (older,) = (other for other, line in listed.items() if line.endswith(f"Better: {name}"))
    assert list(listed).index(name) < list(listed).index(older)


@pytest.mark.slow
def test_the_command_prints_the_controls_and_draws_the_curve(cli, tmp_path):
    words = ("replay", "association", "--lifetimes", 200, "--controls", "--json", "--out", "o")
    result = json.loads(cli(*words).stdout)
    assert result["controls"]["intact"] == result["mean"] > 47
    assert result["controls"]["reward"] < 27
    assert (tmp_path / "o" / "learning.png").exists()
    assert (
        json.loads(cli("replay", "blackjack-td", "--lifetimes", 5, "--controls", "--json").stdout)[
            "controls"
        ]["reward"]
        is None
    )


@pytest.mark.parametrize("task", [Levers, "tmaze", "gymnasium:CartPole-v1", "schedules"])
def test_new_prints_a_valid_file_for_any_task(task):
    conditions = load_experiment(tomllib.loads(evoplastic.new_experiment(task))).conditions
    assert len(conditions) == (1 if task == "schedules" else 14)


@pytest.mark.slow
def test_a_file_without_a_search_gets_one_that_suits_its_controller(tmp_path):
    experiment = {"task": {"name": "association"}, "controller": {"name": "layered"}}
    (run,) = evoplastic.run(experiment, tmp_path, overrides={"search.generations": 2})
    search = run.settings["search"]
    assert (search["algorithm"], search["lifetimes"], run.generations) == ("openai-es", 16, 2)
    assert np.isfinite(run.test_score)
