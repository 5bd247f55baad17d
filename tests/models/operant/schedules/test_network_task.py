import numpy as np
import pytest

from evoplastic.evolution.loading import load_experiment
from evoplastic.numerics.seeds import Seeds, derive_each

LEFT, NEITHER, RIGHT = -1.0, 0.0, 1.0


def world(**settings):
    changes = {f"task.{key}": value for key, value in settings.items()}
    return load_experiment("network-schedules", changes).conditions[""].task


def score(task, seed, policy):
    (inputs, step), total, over, tick = task.begin(seed), 0.0, False, 0
    while not over:
        inputs, reward, over = step(np.array([policy(tick, inputs)]))
        total, tick = total + reward, tick + 1
    return total


def test_known_policies_earn_their_exact_scores():
    task = world(schedules=[{"alternatives": ["FR 2", "FR 5"]}] * 8, ticks=10)
    left = [score(task, seed, lambda *_: LEFT) for seed in range(12)]
    right = [score(task, seed, lambda *_: RIGHT) for seed in range(12)]
    assert set(left) == {250, 100}
    assert np.add(left, right) == pytest.approx(350)
    assert score(task, 1, lambda *_: NEITHER) == 0
    # Every response but each schedule's first falls within the changeover delay.
    assert score(task, 1, lambda tick, _: (LEFT, RIGHT)[tick % 2]) == 0


def test_inputs_show_the_last_response_and_its_reinforcer():
    inputs, step = world(schedules=[{"alternatives": ["FR 2", "FR 2"]}] * 8).begin(1)
    seen = [inputs, *(step(np.array([output]))[0] for output in (LEFT, LEFT, NEITHER, RIGHT))]
    expected = [[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 0, 1], [1, 0, 0, 0], [1, 0, 1, 0]]
    assert np.array(seen).tolist() == expected


def test_the_kernel_scores_networks_as_stepping_does():
    task = world(ticks=30)
    genomes, seeds = task.encoding.create(derive_each(6, 1)), Seeds.derive(6, 2)
    stepped = [task.record(genomes[row], seeds[row : row + 1]).fitness for row in range(6)]
    assert task.evaluate(genomes, seeds).tolist() == stepped
    assert max(stepped) > 0


def test_the_etbd_experiment_has_the_same_schedules():
    ours, etbd = world().settings, load_experiment("etbd-schedules").conditions[""].task.settings
    assert [s.alternatives for s in ours.schedules] == [s.alternatives for s in etbd.schedules]
    assert (ours.ticks, ours.changeover_delay, False) == (
        etbd.ticks,
        etbd.changeover_delay,
        etbd.reset,
    )
