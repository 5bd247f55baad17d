"""A whole run beside the bare environment with ready-made actions, and beside EvoTorch.

Usage: benchmark_gymnasium.py [ENVIRONMENT]... [evotorch]
The two take turns after every generation, so that a change in the machine's speed meets both.
On first use, EvoTorch is installed into an environment of its own.
"""

import os
import subprocess
import sys
import tempfile
import time

import gymnasium
from benchmarking import print_machine, print_rates, rival_python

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


class Bare:
    """One environment, which is reset without a seed when an episode ends."""

    def __init__(self, name: str) -> None:
        self._environment = gymnasium.make(name, SIZES[name][1])
        self._environment.action_space.seed(0)
        self._environment.reset(seed=0)
        self._actions = [self._environment.action_space.sample() for _ in range(1000)]
        self.steps, self.seconds = 0, 0.0

    def catch_up(self, steps: int) -> None:
        environment, actions, started = self._environment, self._actions, time.process_time()
        for number in range(self.steps, steps):
            _, _, ended, cut, _ = environment.step(actions[number % 1000])
            if ended or cut:
                environment.reset()
        self.steps, self.seconds = steps, self.seconds + time.process_time() - started


def whole_run(name: str) -> tuple[float, float, float]:
    """Our steps a core-second, the bare environment's, and the length of our episodes.

    Ours include breeding, validation, the test and the log.
    """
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
    bare = Bare(name)
    counts, step, end = [0, 0], lives.Lives.step, lives.Lives.end

    def counted_step(self: lives.Lives, outputs: object) -> object:
        counts[0] += len(self.living)
        return step(self, outputs)

    def counted_end(self: lives.Lives, rows: list[int]) -> None:
        counts[1] += len(rows)
        end(self, rows)

    def take_turn(_: object) -> None:
        bare.catch_up(counts[0])

    lives.Lives.step, lives.Lives.end = counted_step, counted_end
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        evoplastic.run(experiment, folder, workers=1, callbacks=[take_turn])
        seconds = time.process_time() - started - bare.seconds
    lives.Lives.step, lives.Lives.end = step, end
    return counts[0] / seconds, bare.steps / bare.seconds, counts[0] / counts[1]


def evotorch(name: str) -> float:
    python = rival_python("evotorch", "torch==2.13.0", "gymnasium")
    return float(subprocess.check_output([python, "-c", EVOTORCH, name], text=True).split()[-1])


if __name__ == "__main__":
    os.environ["EVOPLASTIC_DEBUG"] = "1"  # Keeps the task in this process, whose time is taken.
    print_machine()
    for name in [word for word in sys.argv[1:] if word != "evotorch"] or SIZES:
        runs = [whole_run(name) for _ in range(6)][1:]  # The first may compile.
        ours, bare, length = sorted(runs, key=lambda run: run[0] / run[1])[2]  # The median.
        rates = {"evoplastic, a whole run": ours, "the bare environment": bare}
        if "evotorch" in sys.argv and name == "Pendulum-v1":
            rates["EvoTorch's GymNE, a static network"] = evotorch(name)
        title = f"{name}: steps a core-second (our episodes last {length:.0f})"
        print_rates(title, rates, "the bare environment")
