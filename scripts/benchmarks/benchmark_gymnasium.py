"""Measure the environment steps per core-second of a whole run on Gymnasium.

The baseline is the bare environment with ready-made actions. The two take turns after every
generation, so that a change in the machine's load affects both.

Usage: python scripts/benchmarks/benchmark_gymnasium.py [ENVIRONMENT]... [evotorch]

An ENVIRONMENT is one of those in `SIZES`, and the default is all of them. `evotorch` adds EvoTorch
on Pendulum. On first use, it is installed into a virtual environment of its own.
"""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple
from unittest import mock

import gymnasium
import numpy as np
from benchmarking import install_rival, print_machine, print_rates

import evoplastic
from evoplastic.models.gym.vector import VectorLifetimes

RUNS = 5
PREPARED_ACTIONS = 1000


class Size(NamedTuple):
    generations: int
    max_episode_steps: int


SIZES = {
    "FrozenLake-v1": Size(generations=200, max_episode_steps=100),
    "Pendulum-v1": Size(generations=6, max_episode_steps=200),
    "Hopper-v5": Size(generations=6, max_episode_steps=1000),
    "Ant-v5": Size(generations=3, max_episode_steps=50),
}

EVOTORCH_SCRIPT = """
import sys, time, torch
from evotorch.algorithms import PGPE
from evotorch.neuroevolution import GymNE

torch.set_num_threads(1)
problem = GymNE(sys.argv[1], "Linear(obs_length, 16) >> Tanh() >> Linear(16, act_length)")
rates = dict(center_learning_rate=0.03, stdev_learning_rate=0.1)
search = PGPE(problem, popsize=100, stdev_init=0.1, **rates)

started = time.process_time()
search.run(2)
print(search.status["total_interaction_count"] / (time.process_time() - started))
"""


class BareEnvironment:
    """One environment with random actions, which is reset without a seed when an episode ends."""

    def __init__(self, name: str) -> None:
        self._environment = gymnasium.make(name, SIZES[name].max_episode_steps)
        self._environment.reset(seed=0)

        action_space = self._environment.action_space
        action_space.seed(0)
        self._actions = [action_space.sample() for _ in range(PREPARED_ACTIONS)]

        self.steps = 0
        self.seconds = 0.0

    def catch_up(self, steps: int) -> None:
        """Step on until the total is `steps`, and add the time to `seconds`."""
        environment = self._environment
        actions = self._actions

        started = time.process_time()
        for number in range(self.steps, steps):
            _, _, terminated, truncated, _ = environment.step(actions[number % PREPARED_ACTIONS])
            if terminated or truncated:
                environment.reset()

        self.seconds += time.process_time() - started
        self.steps = steps


class Measurement(NamedTuple):
    """Steps per core-second, and the mean number of steps in our episodes."""

    our_rate: float
    bare_rate: float
    episode_length: float


def hebbian_experiment(name: str) -> dict[str, object]:
    size = SIZES[name]
    return {
        "task": {"name": f"gymnasium:{name}", "max_episode_steps": size.max_episode_steps},
        "controller": {
            "name": "layered",
            "hidden": [16],
            "rule": "abcd",
            "sharing": "synapse",
            "clip": 3.0,
        },
        "search": {"algorithm": "openai-es", "population": 100, "generations": size.generations},
    }


def measure_run(name: str) -> Measurement:
    """Time one run. Our time includes breeding, validation, the test and the log."""
    bare = BareEnvironment(name)

    # The log does not hold the number of steps, so two methods are wrapped to count them.
    steps = 0
    episodes = 0
    original_step = VectorLifetimes.step
    original_end = VectorLifetimes.end

    def counting_step(self: VectorLifetimes, outputs: np.ndarray) -> list[float]:
        nonlocal steps
        steps += len(self.running_rows)
        return original_step(self, outputs)

    def counting_end(self: VectorLifetimes, rows: list[int]) -> None:
        nonlocal episodes
        episodes += len(rows)
        original_end(self, rows)

    def take_turn(_: object) -> None:
        bare.catch_up(steps)

    with (
        mock.patch.multiple(VectorLifetimes, step=counting_step, end=counting_end),
        tempfile.TemporaryDirectory() as folder,
    ):
        started = time.process_time()
        evoplastic.run(hebbian_experiment(name), folder, workers=1, callbacks=[take_turn])
        our_seconds = time.process_time() - started - bare.seconds

    return Measurement(
        our_rate=steps / our_seconds,
        bare_rate=bare.steps / bare.seconds,
        episode_length=steps / episodes,
    )


def median_run(name: str) -> Measurement:
    """Time several runs, and return the one with the median ratio to the bare environment."""
    measure_run(name)  # This may compile.

    runs = [measure_run(name) for _ in range(RUNS)]
    runs.sort(key=lambda run: run.our_rate / run.bare_rate)
    return runs[RUNS // 2]


def evotorch_rate(name: str) -> float:
    python = install_rival("evotorch", "torch==2.13.0", "gymnasium")
    printed = subprocess.check_output([python, "-c", EVOTORCH_SCRIPT, name], text=True)
    return float(printed.split()[-1])


def main() -> None:
    # Only this process is timed, so the task must not move to a worker process.
    os.environ["EVOPLASTIC_DEBUG"] = "1"
    print_machine()

    names = [word for word in sys.argv[1:] if word != "evotorch"]
    for name in names or SIZES:
        run = median_run(name)
        rates = {"evoplastic, a whole run": run.our_rate, "the bare environment": run.bare_rate}
        if "evotorch" in sys.argv and name == "Pendulum-v1":
            rates["EvoTorch's GymNE, a static network"] = evotorch_rate(name)

        title = f"{name}: steps a core-second (our episodes last {run.episode_length:.0f})"
        print_rates(title, rates, "the bare environment")


if __name__ == "__main__":
    main()
