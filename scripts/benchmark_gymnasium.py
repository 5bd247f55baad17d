"""A whole run beside the bare environment with ready-made actions, and beside EvoTorch.

Usage: benchmark_gymnasium.py [ENVIRONMENT]... [evotorch]
On first use, EvoTorch is installed into an environment of its own.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time

import gymnasium
from benchmarking import medians, print_machine, print_rates, rival_python

import evoplastic
from evoplastic.models.gym import lives

# Generations of 100 individuals, and the longest episode.
SIZES = {
    "FrozenLake-v1": (200, 100),
    "Pendulum-v1": (6, 200),
    "Hopper-v5": (6, 1000),
    "Ant-v5": (3, 50),
}
EVOTORCH = """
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


def whole_run(name: str, episodes: list[float]) -> float:
    """Steps a core-second, with breeding, validation, the test and the log."""
    generations, limit = SIZES[name]
    experiment = {
        "task": {"name": f"gymnasium:{name}", "max_episode_steps": limit},
        "controller": {
            "name": "layered",
            "hidden": [16],
            "rule": "abcd",
            "sharing": "synapse",
            "clip": 3.0,
        },
        "search": {"algorithm": "openai-es", "population": 100, "generations": generations},
    }
    counts, step, end = [0, 0], lives.Lives.step, lives.Lives.end

    def counted_step(self: lives.Lives, outputs: object) -> object:
        counts[0] += len(self.living)
        return step(self, outputs)

    def counted_end(self: lives.Lives, rows: list[int]) -> None:
        counts[1] += len(rows)
        end(self, rows)

    lives.Lives.step, lives.Lives.end = counted_step, counted_end
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        evoplastic.run(experiment, folder, workers=1)
        seconds = time.process_time() - started
    lives.Lives.step, lives.Lives.end = step, end
    episodes[:] = [counts[0], counts[0] / counts[1]]
    return counts[0] / seconds


def bare(name: str, episodes: list[float]) -> float:
    """As many steps in one environment, which is reset without a seed when an episode ends."""
    environment = gymnasium.make(name, SIZES[name][1])
    environment.action_space.seed(0)
    environment.reset(seed=0)
    actions, steps = [environment.action_space.sample() for _ in range(1000)], int(episodes[0])
    started = time.process_time()
    for number in range(steps):
        _, _, ended, cut, _ = environment.step(actions[number % 1000])
        if ended or cut:
            environment.reset()
    return steps / (time.process_time() - started)


def evotorch(name: str) -> float:
    python = rival_python("evotorch", "torch==2.13.0", "gymnasium")
    return float(subprocess.check_output([python, "-c", EVOTORCH, name], text=True).split()[-1])


if __name__ == "__main__":
    os.environ["EVOPLASTIC_DEBUG"] = "1"  # Keeps the task in this process, whose time is taken.
    print_machine()
    for name in [word for word in sys.argv[1:] if word != "evotorch"] or SIZES:
        episodes: list[float] = []
        contenders = {
            "evoplastic, a whole run": functools.partial(whole_run, name, episodes),
            "the bare environment": functools.partial(bare, name, episodes),
        }
        if "evotorch" in sys.argv and name == "Pendulum-v1":
            contenders["EvoTorch's GymNE, a static network"] = functools.partial(evotorch, name)
        rates = medians(contenders, 3)
        title = f"{name}: steps a core-second (our episodes last {episodes[1]:.0f})"
        print_rates(title, rates, "the bare environment")
