"""The starting study fits itself to a task, whatever its inputs are called."""

import tomllib

import numpy as np
import pytest

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.experiment.starting_study import budget
from evoplastic.experiment.starting_study.learners import learners_for
from evoplastic.experiment.starting_study.profile import Profile, Reward, profile_of

DOORS = 3
TRIALS = 40


class DoorSettings(evoplastic.Settings):
    names: tuple[str, ...] | list[str] = ("one", "outcome", "went0", "went1", "went2")
    offset: float = 0.0
    scale: float = 1.0


class Doors(evoplastic.World):
    """One of three doors pays. The inputs are a bias, the reward in other units, and the door."""

    settings_type = DoorSettings
    outputs = DOORS

    @classmethod
    def ports(cls, settings):
        return settings.names, DOORS

    def reset(self, rng):
        self.good_door = rng.integers(DOORS)
        self.time = 0
        return [1, 0, 0, 0, 0]

    def step(self, outputs):
        door = outputs.argmax()
        reward = float(door == self.good_door)
        shown = self.settings.offset + self.settings.scale * reward

        self.time += 1
        return [1, shown, *np.eye(DOORS)[door]], reward, self.time == TRIALS


def task_of(table):
    return load_experiment({"task": table}).conditions[""].task


def study_of(table):
    changes = {f"task.{key}": value for key, value in table.items() if key != "name"}
    return tomllib.loads(evoplastic.new_experiment(table["name"], changes, study=True))


def score_before_evolution(table, condition, lifetimes):
    task = load_experiment(study_of(table)).conditions[condition].task
    genomes = task.encoding.create(np.arange(lifetimes, dtype=np.uint64))
    return task.evaluate(genomes, evoplastic.Seeds.derive(lifetimes, 1)).mean()


def test_inputs_are_told_apart_by_their_values():
    profile = profile_of(task_of({"name": Doors, "offset": 100.0, "scale": -30.0}))

    assert profile.steps == TRIALS
    assert profile.observations == ["one"]
    assert profile.reward.name == "outcome"
    assert profile.reward.mean == pytest.approx(90, abs=2)
    assert -30 < profile.reward.scale < -10


@pytest.mark.parametrize("condition", ["counts", "delta", "sparse-random"])
@pytest.mark.parametrize(("offset", "scale"), [(0.0, 0.001), (5000.0, -300.0)])
def test_rules_learn_at_once_from_rewards_of_any_scale(condition, offset, scale):
    table = {"name": Doors, "offset": offset, "scale": scale}
    # Chance earns a third of the trials.
    assert score_before_evolution(table, condition, lifetimes=20) > 0.8 * TRIALS


@pytest.mark.parametrize("reward_name", ["r", "gain", "trace", "drive"])
def test_inputs_may_have_the_names_of_genes_and_states(reward_name):
    table = {"name": Doors, "names": ["v", reward_name, "age", "weight", "r_"]}
    assert score_before_evolution(table, "q-lambda", lifetimes=20) > 0.8 * TRIALS


@pytest.mark.parametrize(
    "changes",
    [{"scale": 0.0}, {"names": ["a", "the reward", "b", "c", "d"]}, {"names": list("awbcd")}],
)
def test_without_a_reward_that_rules_can_name_they_read_m(changes):
    study = study_of({"name": Doors} | changes)
    load_experiment(study)
    assert study["conditions"]["delta"]["controller"]["rule"].startswith("r = 2 * m\n")


class Broken(Doors):
    def step(self, outputs):
        raise RuntimeError("out of order")


def test_a_task_that_fails_still_gets_a_study():
    with pytest.warns(UserWarning, match="out of order"):
        study = study_of({"name": Broken})
    assert "counts" in load_experiment(study).conditions


def test_traces_credit_an_action_with_a_later_reward():
    table = {"name": "random-mdp", "sparse": True, "episodes": 25}
    with_traces = score_before_evolution(table, "q-lambda", lifetimes=2000)
    assert with_traces > score_before_evolution(table, "delta", lifetimes=2000) + 20


class Product(evoplastic.World):
    """The answer is the product of two inputs, or minus that, which no single layer can learn."""

    inputs = ("bias", "reward", "a", "b")
    outputs = 1

    def reset(self, rng):
        self.sign = rng.choice([-1, 1])
        self.patterns = list(rng.choice([-1, 1], (51, 2)))
        return [1, 0, *self.patterns[-1]]

    def step(self, outputs):
        reward = np.sign(outputs[0]) * self.sign * self.patterns.pop().prod()
        return [1, reward, *self.patterns[-1]], reward, len(self.patterns) == 1


def test_the_sparse_layer_learns_a_product():
    sparse = score_before_evolution({"name": Product}, "sparse-random", lifetimes=20)
    assert sparse > 35 > 20 > score_before_evolution({"name": Product}, "delta", lifetimes=20)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(("steps", "input_count"), [(10, 2), (100, 10), (400, 90), (1000, 200)])
def test_a_study_s_estimated_time_is_at_most_five_minutes(steps, input_count, compiled):
    inputs = [f"x{number}" for number in range(input_count)]
    profile = Profile(inputs, 4, steps, Reward("x0"), inputs[1:])
    learners = learners_for(profile)
    plan = budget.budget_for(learners, profile, compiled=compiled)

    seconds_per_generation = []
    for learner in learners:
        lifetimes = plan.sizes[learner.name].total + plan.validation_lifetimes
        seconds = budget._lifetime_seconds(learner, profile, compiled)
        seconds_per_generation.append(lifetimes * seconds)

    # At worst, the costliest conditions are those that stay.
    remaining = sorted(seconds_per_generation)
    total = 0.0
    for generations in np.diff([0, *plan.cuts, plan.generations]):
        total += generations * sum(remaining)
        remaining = remaining[len(remaining) // 2 :]
    assert total <= 300


def test_a_costly_task_gets_smaller_generations_and_all_share_their_validation():
    def searches(pulls):
        study = study_of({"name": "bernoulli-bandit", "pulls": pulls})
        assert ("discovered" in study["conditions"]) == (pulls == 20)

        study["conditions"].pop("discovered", None)
        return [condition["search"] for condition in study["conditions"].values()]

    def sizes(searches):
        return np.array([search["population"] * search["lifetimes"] for search in searches])

    costly = searches(2000)
    assert (sizes(costly) < sizes(searches(20))).all()

    shares = [search["validation_share"] for search in costly]
    assert len(set(sizes(costly))) > 1
    assert len(set(sizes(costly) * shares)) == 1


@pytest.mark.slow
def test_the_study_finds_a_learner(tmp_path):
    study = study_of({"name": "association"})
    short = {"search.generations": 16, "halving.after": [2, 4, 8]}
    runs = evoplastic.run(study, tmp_path, overrides=short, workers=1)

    assert {run.condition: run.status for run in runs}["static-recurrent"] == "dropped"
    assert evoplastic.best_condition(tmp_path, workers=1).shares["optimal"] > 0.95
    assert evoplastic.controls(tmp_path, lifetimes=100, workers=1).needs("plasticity")
