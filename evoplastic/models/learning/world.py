"""What the learning tasks share: choices among outputs, and written rivals."""

from abc import abstractmethod
from collections.abc import Callable, Generator
from typing import Any, ClassVar, TypeAlias

import numpy as np

from evoplastic import CompiledWorld, Seeds
from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import foreign, inline
from evoplastic.tasks.rewards import RewardCurve
from evoplastic.tasks.task import TaskSettings

BIAS, REWARD = range(2)
"""Every world's first inputs."""
TRIAL, CHOICE, BEST, OWN_STATE = range(4)
"""Every world's first numbers of state."""

Policy: TypeAlias = Generator[Array, None, None]
"""Yields each lifetime's next choice. It reads the inputs, which the worlds change in place."""
Rival: TypeAlias = Callable[[Any, Array, np.random.Generator], Policy]
"""From the settings, the inputs as [lifetime, input], and a generator."""

_MAX_RIVAL_LIFETIMES = 20_000
_MAX_RIVAL_DRAWS = 10**8


class LearningWorld(CompiledWorld[TaskSettings]):
    """The largest output is the choice. All lifetimes are equally long."""

    marked: ClassVar[dict[str, Any]] = {"trial": TRIAL, "choice": CHOICE, "best": BEST}

    @abstractmethod
    def written_rivals(self) -> dict[str, Rival]:
        """By name, beside chance."""

    def rivals(self, seeds: Seeds) -> dict[str, RewardCurve]:
        outputs = len(self.encoding.outputs)

        def chance(settings: Any, inputs: Array, rng: np.random.Generator) -> Policy:
            while True:
                yield rng.integers(outputs, size=len(inputs))

        blind = self._curve(chance, seeds[:1])
        most = min(_MAX_RIVAL_LIFETIMES, 1 + _MAX_RIVAL_DRAWS // (outputs * len(blind.rewards)))
        rivals = {"chance": chance} | self.written_rivals()
        return {name: self._curve(rival, seeds[:most]) for name, rival in rivals.items()}

    def _curve(self, rival: Rival, seeds: Seeds) -> RewardCurve:
        count, encoding = len(seeds), self.encoding
        states, inputs = np.zeros((count, self.state_size)), np.zeros((count, len(encoding.inputs)))
        worlds = (self._record(), states, seeds.world.reshape(-1, 1).copy(), inputs)
        advance, outputs = self._compiled(_side_by_side, "rivals"), np.eye(len(encoding.outputs))
        advance(*worlds, outputs[:0])
        policy = rival(self.settings, inputs, np.random.default_rng(seeds.agent[0]))
        trials, rewards, over = [], [], False
        while not over:
            trials.append(int(states[0, TRIAL]))
            total, over = advance(*worlds, outputs[next(policy)])
            rewards.append(total / count)
        return RewardCurve(np.bincount(trials, rewards), "trial", count)


@inline
def largest(outputs: Array) -> int:
    """The first of the largest outputs."""
    chosen = 0
    for index in range(1, len(outputs)):
        chosen = index if outputs[index] > outputs[chosen] else chosen
    return chosen


def numbered(stem: str, count: int) -> list[str]:
    """`stem0`, `stem1` and so on."""
    return [f"{stem}{number}" for number in range(count)]


def _side_by_side(world: Any, _: str) -> Callable[..., tuple[float, bool]]:
    reset, step = foreign(world.reset), foreign(world.step)

    def advance(
        constants: Array, states: Array, streams: Array, inputs: Array, outputs: Array
    ) -> tuple[float, bool]:
        """One step of every lifetime. Without outputs, start them."""
        total, over = 0.0, False
        for n in range(len(states)):
            if len(outputs):
                reward, over = step(constants[0], states[n], streams[n], outputs[n], inputs[n])
                total += reward
            else:
                reset(constants[0], states[n], streams[n], inputs[n])
        return total, over

    return advance
