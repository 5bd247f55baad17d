"""An example plug-in: one task, written in each of the three ways.

One of two arms pays, and every few pulls the other one does instead. Always pulling the same arm
earns half of the pulls. A learner misses only one after each swap.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import evoplastic

Floats = NDArray[np.float64]

INPUTS = ("bias", "arm", "reward")
OUTPUTS = ("choice",)


class BanditSettings(evoplastic.Settings):
    pulls: int = Field(100, ge=2, le=100_000)
    """Pulls in a lifetime."""
    swap_interval: int = Field(25, ge=1, le=100_000)
    """Pulls between swaps of the arms."""


@evoplastic.function_task(inputs=INPUTS, outputs=OUTPUTS, settings=BanditSettings)
def bandit(
    controller: evoplastic.Network, rng: np.random.Generator, settings: BanditSettings
) -> float:
    """As a function."""
    paying, arm, reward, total = rng.choice([-1, 1]), 0, 0.0, 0.0
    for pull in range(settings.pulls):
        if pull % settings.swap_interval == 0:
            paying = -paying
        arm = 1 if controller.step([1, arm, reward])[0] > 0 else -1
        reward = float(arm == paying)
        total += reward
    return total


class Bandit(evoplastic.World[BanditSettings]):
    """As a step-wise world."""

    inputs, outputs, settings_type = INPUTS, OUTPUTS, BanditSettings

    def reset(self, rng: np.random.Generator) -> list[float]:
        self.paying, self.pull = rng.choice([-1, 1]), 0
        return [1, 0, 0]

    def step(self, outputs: Floats) -> tuple[list[float], float, bool]:
        if self.pull % self.settings.swap_interval == 0:
            self.paying = -self.paying
        self.pull += 1
        arm = 1 if outputs[0] > 0 else -1
        reward = float(arm == self.paying)
        return [1, arm, reward], reward, self.pull == self.settings.pulls


PAYING, PULL = 0, 1


class CompiledBandit(evoplastic.CompiledWorld[BanditSettings]):
    """As a world that numba compiles."""

    inputs, outputs, settings_type = INPUTS, OUTPUTS, BanditSettings
    state_size = 2

    @staticmethod
    def reset(settings: Any, state: Floats, stream: Any, inputs: Floats) -> None:
        state[PAYING] = 1 if evoplastic.uniform(stream) < 0.5 else -1
        inputs[0] = 1

    @staticmethod
    def step(
        settings: Any, state: Floats, stream: Any, outputs: Floats, inputs: Floats
    ) -> tuple[float, bool]:
        if int(state[PULL]) % settings.swap_interval == 0:
            state[PAYING] = -state[PAYING]
        state[PULL] += 1
        arm = 1 if outputs[0] > 0 else -1
        reward = 1.0 if arm == state[PAYING] else 0.0
        inputs[1], inputs[2] = arm, reward
        return reward, state[PULL] == settings.pulls
