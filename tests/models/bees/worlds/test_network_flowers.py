import numpy as np
import pytest

import evoplastic
from tests.models.bees.worlds.helpers import task_of


def test_a_blue_visitor_senses_its_flower_before_and_after_the_switch():
    task = task_of(
        "network-flowers", world="risk-free", shuffle_colours=False, switch="middle", trials=4
    )
    first, step = task.begin(100)
    inputs, rewards, endings = zip(*(step(np.array([-1.0])) for _ in range(8)), strict=True)
    assert list(first) == [1, 0, 0, 0]
    assert np.array(inputs)[1::2].tolist() == [[1, 1, 0, nectar] for nectar in (0.8, 0.8, 0.3, 0.3)]
    assert sum(rewards) == pytest.approx(0.55)
    assert endings == (False,) * 7 + (True,)


def test_the_shipped_network_follows_the_better_flower():
    champion = evoplastic.load_genome("network-flowers")
    assert evoplastic.replay(champion, workers=1).mean == champion.origin.test_score > 0.65
