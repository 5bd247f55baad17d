"""Nothing is assumed of an environment or a wrapper that Gymnasium does not promise."""

import gc
import time
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Dict

import evoplastic
from evoplastic.evolution.loading import load_experiment
from evoplastic.models.gym import pitfalls
from evoplastic.models.gym.actions import action_decoder

TINY = {"search.population": 4, "search.generations": 2, "search.validation_share": 0}
TINY |= {"test.lifetimes": 2}

TAP = """
import gymnasium

class Tap(gymnasium.Env):
    observation_space = action_space = gymnasium.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        return 0, {}

    def step(self, action):
        return 0, 7.0, True, False, {}

gymnasium.register("Tap-v0", Tap)
"""


class Throttle(gymnasium.Env):
    """Pays its action at each step and never ends, with one quirk. It counts its open copies."""

    observation_space = Box(-1, 1, (4,), float)
    open_now = 0
    most_open = 0

    def __init__(self, low=-1.0, high=1.0, quirk=""):
        self.action_space = Box(low, high, (1,))
        self.quirk = quirk
        self.resets = 0
        Throttle.open_now += 1
        Throttle.most_open = max(Throttle.most_open, Throttle.open_now)

    def close(self):
        Throttle.open_now -= 1

    def reset(self, *, seed=None, options=None):
        super().reset(seed=None if self.quirk == "unseeded" else seed)
        self.time = 0
        self.resets += self.quirk == "counts"
        return self.np_random.uniform(-1, 1, 4), {}

    def step(self, action):
        self.time += 1
        reward = float(action[0])

        if self.quirk == "wears" and self.time == 20:
            # Too late for a short rollout to see.
            self.wear = getattr(self, "wear", 0) + 1
            reward -= self.wear
        if self.quirk == "unseeded":
            reward += self.np_random.random()
        if self.quirk == "breaks" and self.time == 15:
            raise RuntimeError("It broke")
        if self.quirk == "slow":
            time.sleep(0.01)

        return np.zeros(4), reward, False, False, {}


class NeedsTuple(gymnasium.Wrapper):
    def __init__(self, env, shape):
        if not isinstance(shape, tuple):
            raise TypeError("shape must be a tuple")
        super().__init__(env)


gymnasium.register("Throttle-v0", Throttle, max_episode_steps=20)
gymnasium.register("EndlessThrottle-v0", Throttle)


@pytest.fixture
def fresh_counts():
    gc.collect()
    Throttle.open_now = 0
    Throttle.most_open = 0


def experiment_for(name="Throttle-v0", **settings):
    task = {"name": f"gymnasium:{name}", **settings}
    return {"task": task, "controller": {"name": "layered", "rule": "none"}}


def task_for(name="Throttle-v0", **settings):
    return load_experiment(experiment_for(name, **settings)).conditions[""].task


def scores_of(task, count, rows=slice(None)):
    seeds = evoplastic.Seeds.derive(count, 1)
    genomes = task.encoding.create(seeds.agent)
    return task.evaluate(genomes[rows], seeds[rows]).tolist()


def score_at_full_throttle(**settings):
    _, step = task_for(**settings).begin(0)
    total = 0.0
    is_over = False
    while not is_over:
        _, reward, is_over = step(np.ones(1))
        total += reward
    return total


def test_what_a_reset_fails_to_forget_does_not_reach_the_next_lifetime():
    task = task_for(options={"quirk": "wears"})
    assert task.variant_set.factories[""].reset_behaviour.is_reusable
    assert scores_of(task, 3) == scores_of(task, 3)


@pytest.mark.slow
def test_a_box2d_walker_scores_alike_after_other_lifetimes():
    task = task_for("BipedalWalkerHardcore-v3", max_episode_steps=120, max_open_environments=1)
    in_turn = scores_of(task, 6)
    assert in_turn == [scores_of(task, 6, slice(row, row + 1))[0] for row in range(6)]
    assert not task.variant_set.factories[""].is_reusable


@pytest.mark.parametrize(
    ("settings", "is_reused"),
    [({}, True), ({"reuse_environments": False}, False), ({"wrappers": ["ClipAction"]}, False)],
)
def test_a_known_environment_is_reused_unless_it_is_wrapped(settings, is_reused):
    task = task_for("Pendulum-v1", **settings)
    first = task.start_lifetimes([1])
    environment = first.environments[0]
    first.end([0])

    second = task.start_lifetimes([2])
    assert (second.environments[0] is environment) == is_reused


@pytest.mark.usefixtures("fresh_counts")
@pytest.mark.parametrize("limit", [1, 3])
@pytest.mark.parametrize("reuse", [False, True])
def test_open_environments_are_bounded_and_all_closed(reuse, limit):
    variants = {"weak": {}, "other": {"options": {"low": -1.0}}}
    task = task_for(reuse_environments=reuse, max_open_environments=limit, variants=variants)
    scores = scores_of(task, 20)
    assert Throttle.most_open == limit

    del task
    gc.collect()
    assert Throttle.open_now == 0
    assert scores == scores_of(task_for(variants=variants), 20)


@pytest.mark.usefixtures("fresh_counts")
def test_environments_are_closed_after_an_error_or_an_abandoned_lifetime():
    task = task_for(options={"quirk": "breaks"})
    with pytest.raises(RuntimeError, match="It broke"):
        scores_of(task, 3)
    assert Throttle.open_now == 0

    task.begin(0)
    assert Throttle.open_now == 0

    with pytest.raises(evoplastic.UserError, match="shape"):
        task_for(wrappers=[NeedsTuple])
    assert Throttle.open_now == 0


@pytest.mark.parametrize(("low", "high", "action"), [(0, 1, 0), (-1, 3, 0), (-2, 2, 0), (2, 6, 2)])
def test_a_disabled_action_is_as_near_zero_as_its_bounds_allow(low, high, action):
    options = {"low": low, "high": high}
    score = score_at_full_throttle(options=options, variants={"off": {"disabled": [0]}})
    assert score == 20 * action

    decoder = action_decoder(Dict(throttle=Box(low, high, (1,))))
    (nested,) = decoder.decode(decoder.idle_outputs()[np.newaxis])
    assert nested["throttle"] == [action]


def test_clip_action_keeps_the_whole_range():
    wrappers = ["ClipAction", "RecordEpisodeStatistics"]
    assert score_at_full_throttle(options={"low": -2, "high": 2}, wrappers=wrappers) == 40


@pytest.mark.parametrize("limit", [5, 50])
def test_a_time_limit_replaces_the_registered_one(limit):
    wrappers = [{"name": "TimeLimit", "max_episode_steps": limit}]
    assert score_at_full_throttle(wrappers=wrappers) == limit


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variants": {"a": {"options": {"quirk": "wears"}, "from_step": 5}}}, "hold from birth"),
        ({"options": {"quirk": "counts"}, "reuse_environments": True}, "differs from a new one"),
        (
            {"max_episode_steps": 9, "wrappers": [{"name": "TimeLimit", "max_episode_steps": 50}]},
            "Keep only one",
        ),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_refused(settings, message, tmp_path):
    with pytest.raises(evoplastic.UserError, match=message):
        evoplastic.run(experiment_for(**settings), tmp_path / "out", overrides=TINY, workers=1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wrappers": ["NormalizeReward"]}, "fitness is no longer the return"),
        ({"options": {"quirk": "unseeded"}}, "ignores the seed"),
        ({"options": {"quirk": "unseeded"}, "same_problem": True}, "same_problem cannot repeat"),
    ],
)
def test_a_run_warns_of_what_changes_its_meaning(settings, message):
    with pytest.warns(UserWarning, match=message):
        evoplastic.run(experiment_for(**settings), overrides=TINY, workers=1)


@pytest.mark.parametrize("settings", [{}, {"wrappers": ["NormalizeObservation"]}])
def test_a_sound_environment_gets_no_warning(settings):
    with warnings.catch_warnings(action="error"):
        task_for(**settings).check_before_evolving()


@pytest.mark.slow
def test_check_task_says_what_an_ignored_seed_means():
    with pytest.warns(UserWarning, match="ignores the seed"):
        checks = evoplastic.check_task(experiment_for(options={"quirk": "unseeded"}))

    (again,) = (check for check in checks if check.name == "gives the same scores again")
    assert "will not give the same result twice" in again.problem
    assert "Draw every random number" not in again.problem


def test_check_task_asks_for_a_time_limit(monkeypatch):
    monkeypatch.setattr(pitfalls, "_ENDLESS_STEPS", 100)
    with pytest.raises(evoplastic.UserError, match="max_episode_steps: is needed"):
        evoplastic.check_task("gymnasium:EndlessThrottle-v0")


def test_an_environment_that_is_too_slow_to_judge_gets_a_warning(monkeypatch):
    monkeypatch.setattr(pitfalls, "_ENDLESS_TEST_SECONDS", 0.05)
    with pytest.warns(UserWarning, match="set task.max_episode_steps"):
        task_for("EndlessThrottle-v0", options={"quirk": "slow"}).check_before_evolving()


@pytest.mark.parametrize("shape", [[2, 2], (2, 2)])
def test_a_wrapper_that_needs_a_tuple_is_run_resumed_and_replayed(shape, tmp_path):
    wrappers = [{"name": "ReshapeObservation", "shape": shape}]
    evoplastic.run(experiment_for(wrappers=wrappers), tmp_path, overrides=TINY, workers=1)

    (run,) = evoplastic.resume(tmp_path, overrides={"search.generations": 3}, workers=1)
    assert evoplastic.replay(tmp_path, workers=1).mean == run.test_score


@pytest.mark.slow
def test_a_file_registers_an_environment_for_workers_and_replays(tmp_path, cli):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "tap.py").write_text(TAP)
    (tmp_path / "study" / "tap.toml").write_text(
        'task.name = "gymnasium:tap.py:Tap-v0"\nsearch = { population = 4, generations = 2 }'
    )

    cli("run", "study/tap.toml", "--out", "out", "--workers", 2)
    assert evoplastic.replay(tmp_path / "out", lifetimes=2, workers=1).mean == 7

    (tmp_path / "study" / "tap.py").write_text(TAP.replace("7.0", "8.0"))
    assert "has changed" in cli("resume", "out", status=2).stderr
