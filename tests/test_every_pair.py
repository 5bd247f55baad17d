"""Every shipped network runs on every shipped task."""

import math

import pytest

import evoplastic

TASKS = list(evoplastic.catalogue()["tasks"])
NETWORKS = {
    "modulatory": {"name": "modulatory"},
    "layered": {"name": "layered", "hidden": [2], "clip": 5.0},
}


@pytest.mark.slow
@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("task", TASKS)
def test_a_network_evolves_and_its_champion_replays(task, network, tmp_path):
    experiment = {
        "task": {"name": task},
        "controller": NETWORKS[network],
        "search": {"population": 4, "generations": 2, "lifetimes": 1, "validation_share": 0},
        "test": {"lifetimes": 2},
    }
    (run,) = evoplastic.run(experiment, tmp_path, workers=1)

    assert math.isfinite(run.test_score)
    assert evoplastic.replay(run.champion, workers=1).mean == run.test_score
