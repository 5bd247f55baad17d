import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import evoplastic
from evoplastic.common.errors import UserError
from evoplastic.models.bees.worlds.environment import BeeFieldEnv
from evoplastic.numerics.seeds import Seeds
from tests.models.bees.worlds.helpers import task_of


def champion_bee():
    champion = evoplastic.load_genome("bee-field")
    return champion.genes, evoplastic.load_controller(champion)


@pytest.mark.parametrize("settings", [{}, {"world": "real", "trials": 1}])
def test_it_passes_gymnasiums_checks(settings):
    check_env(BeeFieldEnv(**settings), skip_render_check=True)


@pytest.mark.parametrize("seed", [0, 100])
def test_it_scores_the_champion_as_the_kernel_does(seed):
    (genes, bee), env = champion_bee(), BeeFieldEnv()
    bee.reset(seed)
    (observation, _), total, over, outputs = env.reset(seed=seed), 0.0, False, []
    while not over:
        assert env.observation_space.contains(observation)
        observation, reward, over, _, _ = env.step(bee.step(observation))
        total += reward
        outputs.append(bee.output)
    bee.step(observation)
    seeds = np.array([seed], np.uint64)
    lifetime = task_of("bee-field").record(genes, Seeds(seeds, seeds))
    assert total == pytest.approx(lifetime.fitness, rel=1e-6)
    assert outputs == lifetime.traces["steps"]["output"][:-1].tolist()
    assert bee.weights["differential_blue"] == lifetime.tables["visits"]["weight_blue"][-1]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_mistakes_are_named():
    with pytest.raises(UserError, match=r"task\.size"):
        BeeFieldEnv(size=0)
    env = BeeFieldEnv()
    env.reset(seed=1)
    with pytest.raises(UserError, match="action must be 0"):
        env.step(2)
    with pytest.raises(UserError, match="5 finite numbers"):
        champion_bee()[1].step([0, 1])
