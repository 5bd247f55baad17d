import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete
from gymnasium.utils.env_checker import check_env

import evoplastic
import evoplastic.environments
from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds
from evoplastic.probes.replay import condition_for

CHAMPIONS = {
    "SingleTMaze-v0": "single-tmaze",
    "DoubleTMaze-v0": "double-tmaze",
    "Schedules-v0": "network-schedules",
}


class Probe(gymnasium.Env):
    """Two steps an episode, each paying 3. It notes the actions that it gets."""

    def __init__(self, discrete):
        self.observation_space = Discrete(3, start=1) if discrete else Box(0, 9, (2, 1))
        self.action_space = Discrete(3, start=5) if discrete else Box(2, 6, (1, 2))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.steps = 0
        return self.observe(), {}

    def step(self, action):
        assert self.action_space.contains(action)
        self.steps, Probe.action = self.steps + 1, action
        return self.observe(), 3.0, self.steps == 2, False, {}

    def observe(self):
        discrete = isinstance(self.observation_space, Discrete)
        return self.steps + 1 if discrete else np.full((2, 1), self.steps, np.float32)


gymnasium.register("Probe-v0", Probe)


def task_for(name, **settings):
    experiment = {"task": {"name": f"gymnasium:{name}", **settings}}
    return load_experiment(experiment).conditions[""].task


@pytest.mark.parametrize("name", CHAMPIONS)
def test_our_environments_pass_gymnasium_s_check_and_score_as_the_kernels_do(name):
    genome, seeds = evoplastic.load_genome(CHAMPIONS[name]), Seeds.derive(1, name)
    task = condition_for(genome, {}).task
    environment = gymnasium.make(f"evoplastic/{name}", **task.settings.table())
    check_env(environment.unwrapped)
    controller = evoplastic.load_controller(genome, seed=int(seeds.agent[0]))
    (inputs, _), total, over = environment.reset(seed=int(seeds.world[0])), 0.0, False
    while not over:
        inputs, reward, over, _, _ = environment.step(controller.step(inputs))
        total += reward
    assert total == pytest.approx(task.evaluate(genome.genes[None], seeds)[0], abs=1e-9)


@pytest.mark.parametrize(
    ("discrete", "inputs", "outputs", "action"),
    [
        (True, [[1, 1, 0, 0, 0], [1, 0, 1, 0, 3], [1, 1, 0, 0, 3]], [0, 0.5, 0.2], 6),
        (False, [[1, 0, 0, 0], [1, 1, 1, 3], [1, 0, 0, 3]], [-1.01, 0.5], [[2, 5]]),
    ],
)
def test_spaces_map_to_inputs_and_outputs_across_episodes(discrete, inputs, outputs, action):
    first, step = task_for("Probe-v0", episodes=2, options={"discrete": discrete}).begin(0)
    later, rewards, over = zip(*(step(np.array(outputs)) for _ in range(4)), strict=True)
    assert np.array_equal([first, *later[:2]], inputs)
    assert (sum(rewards), over) == (6, (False, False, False, True))
    assert np.array_equal(Probe.action, action)


def test_the_shipped_cartpole_champion_balances():
    assert evoplastic.replay("cartpole", lifetimes=4, seed=77, workers=1).mean >= 475


@pytest.mark.parametrize(
    ("name", "message"),
    [("CartPol-v1", "Did you mean: `CartPole`"), ("CarRacing-v3", "27648 numbers to observe")],
)
def test_an_unusable_environment_gets_its_cause(name, message):
    with pytest.raises(evoplastic.UserError, match=message):
        task_for(name)
