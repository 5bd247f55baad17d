"""Environments as their users bring them."""

import base64
import io
import json
import random
import re
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete
from PIL import Image

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.tasks.world import SteppedTask
from tests.pins import pinnable
from tests.support import digests, flags

TINY = {"search.population": 4, "search.generations": 2, "test.lifetimes": 2}
TINY |= {"search.validation_share": 0}
OWN = sorted(
    name for name, spec in gymnasium.registry.items() if "gymnasium" in str(spec.entry_point)
)
LEVER = """
import gymnasium

class Lever(gymnasium.Env):
    observation_space = action_space = gymnasium.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        return 0, {}

    def step(self, action):
        return 0, 7.0, True, False, {}

class Doubled(gymnasium.RewardWrapper):
    def reward(self, reward):
        return 2 * reward

gymnasium.register("Lever-v0", Lever)
"""


class Habitual(gymnasium.Env):
    """Pays its action times a random number, for ten steps, with one bad habit."""

    observation_space, action_space = Box(-9, 9, (1,)), Box(-1, 1, (2,))
    made = 0

    def __init__(self, habit="", gain=1.0):
        self.habit, self.gain, self.episodes = habit, gain, 0
        type(self).made += 1

    def reset(self, *, seed=None, options=None):
        self.time, self.episodes = 0, (self.episodes + 1) * (self.habit == "counts")
        self.draw = (
            np.random.RandomState(seed).rand
            if self.habit == "legacy"
            else random.Random(seed).random
        )
        if self.habit == "global":
            random.seed(seed)
            self.draw = random.random
        return np.float32([3]), {}

    def step(self, action):
        self.time += 1
        reward = self.gain * (action[0] + 10 * action[1]) + (self.episodes > 50)
        return np.float32([3 + 2 * self.draw()]), reward, self.time == 10, False, {}


gymnasium.register("Habitual-v0", Habitual)


def task_for(name, controller=None, **settings):
    experiment = {"task": {"name": f"gymnasium:{name}", **settings}, "controller": controller or {}}
    return load_experiment(experiment).conditions[""].task


def one_by_one(task, genomes, seeds):
    """As a user would write it: a new environment for each lifetime, and `act`."""
    scores = []
    for genome, world, agent in zip(
        genomes, seeds.world.tolist(), seeds.agent.tolist(), strict=True
    ):
        network, environment = task.network(genome, agent), task.variant_set.factories[""].make()
        seed = int(np.random.default_rng(world).integers(2**63))
        observation, _ = environment.reset(
            seed=seed % 2**31 if task.settings.options.get("habit") == "legacy" else seed
        )
        reward, total, over = 0.0, 0.0, False
        while not over:
            observation, reward, *ends, _ = environment.step(
                task.act(network, observation, float(reward))
            )
            total, over = total + float(reward), any(ends)
        scores.append(total)
    return scores


@pytest.mark.parametrize(
    ("name", "settings", "controller"),
    [
        ("FrozenLake-v1", {}, {}),
        ("Blackjack-v1", {}, {}),
        ("CartPole-v1", {"updates_per_step": 2, "observation_scale": 3.0}, {}),
        (
            "Pendulum-v1",
            {"max_episode_steps": 9, "normalise": True},
            {"name": "layered", "hidden": [70, 40]},
        ),
        (
            "Pendulum-v1",
            {"max_episode_steps": 9, "wrappers": "NormalizeObservation"},
            {"name": "layered"},
        ),
        ("LunarLander-v3", {"options": {"enable_wind": True}, "max_episode_steps": 90}, {}),
        ("Hopper-v5", {"extra_inputs": []}, {}),
        ("MiniGrid-Empty-5x5-v0", {"max_episode_steps": 20}, {}),
        *(
            ("Habitual-v0", {"options": {"habit": habit}}, {})
            for habit in ("counts", "global", "legacy")
        ),
    ],
    ids=lambda value: str(value)[:40],
)
@pytest.mark.slow
def test_a_score_depends_on_neither_its_batch_nor_what_came_before(name, settings, controller):
    task = task_for(name, controller, **settings)
    count = 70 if name == "Habitual-v0" else 20
    genomes, seeds = (
        task.encoding.create(evoplastic.Seeds.derive(count, 1).agent),
        evoplastic.Seeds.derive(count, 2),
    )
    alone = one_by_one(task, genomes, seeds)
    assert task.evaluate(genomes, seeds).tolist() == alone
    assert (
        task.evaluate(genomes[::-1].copy(), seeds[np.arange(count)[::-1]]).tolist() == alone[::-1]
    )
    assert SteppedTask.evaluate(task, genomes[:3], seeds[:3]).tolist() == alone[:3]


@pytest.mark.parametrize("name", [n for n in OWN if "toy_text" in gymnasium.spec(n).entry_point])
def test_a_used_toy_begins_like_a_new_one_with_that_seed(name):
    factory = task_for(name, max_episode_steps=30).variant_set.factories[""]
    used, random = factory.make(), np.random.default_rng(0)
    for seed in random.integers(2**63, size=20).tolist():
        new = gymnasium.make(name, 30)
        assert factory.reset(used, seed) == new.reset(seed=seed)[0]
        for action in random.integers(new.action_space.n, size=30).tolist():
            step = used.step(action)[:4]
            assert step == new.step(action)[:4]
            if any(step[2:]):
                assert used.reset()[0] == new.reset()[0]


def test_environments_are_used_again_on_request():
    task = task_for("Habitual-v0", reuse_environments=True)
    seeds = evoplastic.Seeds.derive(8, 2)
    task.evaluate(genomes := task.encoding.create(seeds.agent), seeds)
    made = Habitual.made
    task.evaluate(genomes, seeds)
    assert Habitual.made == made


@pytest.mark.slow
def test_a_network_that_blows_up_leaves_its_neighbours_alone():
    rule = {"name": "layered", "rule": "w = w * growth", "genes": {"growth": 1.0}}
    task, seeds = task_for("Habitual-v0", rule), evoplastic.Seeds.derive(3, 2)
    genes = [{"layer1": {"weights": 0.5, "rule": {"growth": growth}}} for growth in (1, 1e20, 1)]
    scores = task.evaluate(genomes := np.array(list(map(task.encoding.from_json, genes))), seeds)
    assert np.isnan(scores[1])
    assert scores[::2].tolist() == one_by_one(task, genomes[::2], seeds[::2])


@pytest.mark.parametrize(
    ("variant", "score"),
    [
        ({}, 55),
        ({"options": {"gain": 2}}, 110),
        ({"disabled": [1]}, 5),
        ({"reversed": [0]}, 45),
        ({"disabled": [1], "from_step": 4}, 25),
    ],
)
def test_a_variant_changes_the_world_as_it_says(variant, score):
    _, step = task_for("Habitual-v0", variants={"a": {}, "b": variant}, variant="b").begin(1)
    assert sum(step(np.array([0.5, 0.5]))[1] for _ in range(10)) == score


def test_discrete_actions_are_disabled_and_swapped():
    task = task_for("FrozenLake-v1", variants={"a": {"reversed": [1, 3], "disabled": [2]}})
    assert isinstance(task.variant_set.factories[""].make().action_space, Discrete)
    actions = task.variant_set.damaged_actions(task.action_decoder, np.eye(4), ["a"] * 4, 0)
    assert actions == [0, 3, 0, 1]


def test_evolution_never_meets_an_unseen_variant(tmp_path):
    variants = {
        "a": {},
        "b": {"options": {"gain": 0}},
        "c": {"options": {"gain": -1}, "unseen": True},
    }
    task = task_for("Habitual-v0", variants=variants)
    assert {task.variant_set.choose(world) for world in range(40)} == {"a", "b"}
    experiment = {"task": {"name": "gymnasium:Habitual-v0", "variants": variants}}
    evoplastic.run(experiment, tmp_path, overrides=TINY | {"test.lifetimes": 3}, workers=1)
    scores = {
        row["variant"]: row["score"] for row in evoplastic.compare_variants(tmp_path, workers=1)
    }
    assert (scores["b"], scores["c (unseen)"] != scores["a"]) == (0, True)


def test_normalisation_is_measured_once_and_travels_with_the_champion(tmp_path):
    experiment = {"task": {"name": "gymnasium:Habitual-v0", "normalise": True}}
    (run,) = evoplastic.run(experiment, tmp_path / "out", overrides=TINY, workers=1)
    evoplastic.export(run, tmp_path / "champion.json")
    stored = json.loads((tmp_path / "champion.json").read_text())["experiment"]["task"]
    # One observation in 11 is the first, 3. The others are uniform from 3 to 5.
    assert stored["observation_mean"] == pytest.approx([3 + 10 / 11], abs=0.03)
    assert stored["observation_sd"] == pytest.approx([(40 / 33 - 100 / 121) ** 0.5], abs=0.03)
    first = evoplastic.replay(run, workers=1).record().tables["steps"]["input_observation0"][0]
    assert first == (3 - stored["observation_mean"][0]) / stored["observation_sd"][0]


def test_a_loaded_champion_acts_in_a_plain_environment():
    network, environment = evoplastic.load_controller("acrobot"), gymnasium.make("Acrobot-v1")
    (observation, _), reward, steps, ends = environment.reset(seed=5), 0.0, 0, ()
    while not any(ends):
        observation, reward, *ends, _ = environment.step(network.act(observation, reward))
        steps += 1
    assert steps < 200


@pytest.mark.slow
def test_an_environment_of_a_script_reaches_the_workers(tmp_path):
    (tmp_path / "lever.py").write_text(LEVER)
    run = "evoplastic.run({'task': {'name': 'gymnasium:Lever-v0'}}, overrides=%r, workers=2)" % TINY  # noqa: UP031
    for source in (LEVER, "import lever"):
        (tmp_path / "script.py").write_text(
            f"{source}\nimport evoplastic\nprint({run}[0].test_score)"
        )
        assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path).split() == [
            b"7.0"
        ]


@pytest.mark.slow
def test_a_local_module_and_wrapper_are_found_and_fingerprinted(tmp_path, cli):
    (tmp_path / "lever.py").write_text(LEVER)
    wrappers = '["lever:Doubled", { name = "ClipReward", max_reward = 13 }]'
    changes = TINY | {"task.name": "gymnasium:lever:Lever-v0", "task.wrappers": wrappers}
    cli("run", "cartpole", "--out", "out", *flags(changes))
    assert digests(tmp_path / "out")[0][1] == 13
    (tmp_path / "lever.py").write_text(LEVER.replace("7.0", "1000.0"))
    assert "has changed" in cli("resume", "out", status=2).stderr


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("CliffWalking-v1", {}, "task.max_episode_steps: is needed"),
        ("CartPole-v1", {"wrappers": ["ClipRewards"]}, "Did you mean 'ClipReward'"),
        ("CartPole-v1", {"options": {"gravity": 1}}, "cannot make CartPole-v1.*gravity"),
        ("CartPole-v1", {"variants": {"a": {"disabled": [2]}}}, "has the actions 0 to 1"),
        ("CartPole-v1", {"variants": {"a": {"reversed": [0]}}}, "changes nothing"),
        ("CartPole-v1", {"variants": {"lame": {}}, "variant": "lamed"}, "Did you mean 'lame'"),
        ("FrozenLake-v1", {"variants": {"a": {"options": {"map_name": "8x8"}}}}, "must leave"),
        ("nowhere:Lever-v0", {}, "importing nowhere failed"),
    ],
)
def test_a_mistake_is_refused_at_the_start(name, settings, message, tmp_path):
    with pytest.raises(evoplastic.UserError, match=message):
        evoplastic.run({"task": {"name": f"gymnasium:{name}", **settings}}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", OWN)
def test_every_registered_environment_runs_or_is_refused_with_its_cause(name, tmp_path):
    experiment = {"task": {"name": f"gymnasium:{name}", "max_episode_steps": 5}}
    with warnings.catch_warnings(action="ignore"), pytest.MonkeyPatch.context() as patch:
        patch.setenv("EVOPLASTIC_DEBUG", "1")  # Spares each a process of its own.
        try:
            (run,) = evoplastic.run(experiment, tmp_path, overrides=TINY, workers=1)
        except evoplastic.UserError as refusal:
            cause = str(refusal)
        else:
            cause = None
    if cause:
        assert re.search("numbers to observe|jax|JAX|gymnasium-robotics|mujoco<3|array_api", cause)
    else:
        assert np.isfinite(run.test_score)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "threshold"), [("acrobot", -100), ("lunar-lander", 200), ("inverted-pendulum", 950)]
)
def test_a_shipped_champion_meets_gymnasium_s_threshold(name, threshold):
    assert evoplastic.replay(name, workers=1).mean >= threshold


@pytest.mark.slow
@pytest.mark.parametrize("name", ["acrobot", "inverted-pendulum"])
def test_a_champion_is_filmed_without_a_display(name, cli, tmp_path):
    cli(
        "replay",
        name,
        "--lifetimes",
        1,
        "--trials",
        "0-11",
        "--gif",
        "film.gif",
        env={"DISPLAY": ""},
    )
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 12
        assert len(film.convert("RGB").crop((40, 40, 400, 360)).getcolors()) > 3


@pytest.mark.slow
def test_the_report_has_the_film(tmp_path):
    page = evoplastic.write_report("cartpole", tmp_path / "report.html", workers=1).read_text()
    film = json.loads(
        re.search(r'<script id="film" type="application/json">(.*?)</script>', page)[1]
    )
    pictures = [look["picture"] for look in film["tracks"][0]["looks"]]
    assert len(set(pictures)) > 20
    assert Image.open(io.BytesIO(base64.b64decode(pictures[0].partition(",")[2]))).width == 420


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", sorted(evoplastic.catalogue()["experiments"].keys() - set(pinnable("experiments")))
)
def test_a_shipped_experiment_gives_one_result_on_any_number_of_workers(name, tmp_path):
    tiny = {"search.population": 4, "search.generations": 2, "search.validation_share": 0}
    tiny |= {"test.lifetimes": 2, "task.max_episode_steps": 20, "runs": 1}
    one, two = (evoplastic.run(name, tmp_path / str(n), overrides=tiny, workers=n) for n in (1, 2))
    assert [(run.digest, run.test_score) for run in one] == [(r.digest, r.test_score) for r in two]


@pytest.mark.slow
def test_the_camera_follows_a_runner(cli, tmp_path):
    late = ["--lifetimes", 1, "--workers", 1, "--trials", "148-149"]
    cli("replay", "cheetah-damage", *late, "--gif", "film.gif", env={"DISPLAY": ""})
    with Image.open(tmp_path / "film.gif") as film:
        red, green, _ = np.array(film.convert("RGB").crop((60, 40, 380, 360)), int).T
    assert (red > green + 20).sum() > 300  # The body is brown, and the floor green and black.
