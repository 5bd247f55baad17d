import numpy as np

import evoplastic
from evoplastic.evolution.loading import load_experiment

SEEDS = evoplastic.Seeds.derive(2000, 7)


def task(name, controller=None, **settings):
    experiment = {"task": {"name": name, **settings}, "controller": controller or {}}
    return load_experiment(experiment).conditions[""].task


def scores(name, **settings):
    rivals = task(name, **settings).rivals(SEEDS)
    return {rival: curve.score for rival, curve in rivals.items()}


def play(world, seed, outputs_at):
    """Run one lifetime. Return each step's inputs by name, and its reward."""
    inputs, step = world.begin(int(seed))
    seen = []
    rewards = []
    is_over = False
    while not is_over:
        seen.append(inputs)
        inputs, reward, is_over = step(np.array(outputs_at(len(rewards)), float))
        rewards.append(reward)
    return dict(zip(world.encoding.inputs, np.transpose(seen), strict=True)), np.array(rewards)


def columns(inputs, stem):
    return np.column_stack([column for name, column in inputs.items() if name.startswith(stem)])
