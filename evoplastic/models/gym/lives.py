"""Lifetimes in environments, side by side. Evolution has many at a time, and a replay one."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.gym.maker import Maker

if TYPE_CHECKING:
    from evoplastic.models.gym.task import GymnasiumTask


class Lives:
    """One lifetime for each world seed. Rows are theirs."""

    def __init__(self, task: "GymnasiumTask", worlds: Sequence[int], **options: Any) -> None:
        """With `options` for `gymnasium.make`, the environments are new and are not kept."""
        self._task, self._settings, self._is_special = task, task.settings, bool(options)
        self._variants = list(map(task.variant_of, worlds))
        makers = [task.makers[name] for name in self._variants]
        self.environments = [m.make(**options) if options else m.take() for m in makers]
        self.inputs = np.zeros((len(worlds), len(task.encoding.inputs)))
        self.alive, self.scores = np.ones(len(worlds), bool), [0.0] * len(worlds)
        self.living = list(range(len(worlds)))
        self._rows: Any = slice(None)
        self._episodes, self._updates = [0] * len(worlds), 0
        self._is_damaged = any(map(task.damage.__contains__, self._variants))
        first = list(map(Maker.begin, makers, self.environments, map(_episode_seed, worlds)))
        task.sense(self.inputs, self._rows, first, [0.0] * len(worlds))

    def step(self, outputs: Array) -> list[float]:
        """Take every living one's outputs, and return their rewards. This renews `inputs`."""
        self._updates += 1
        steps, waits = divmod(self._updates, self._settings.updates_per_step)
        if waits:
            return [0.0] * len(self.living)
        task, episodes, scores = self._task, self._settings.episodes, self.scores
        if self._is_damaged:
            variants = [self._variants[row] for row in self.living]
            actions = task.damaged_actions(outputs[self._rows], variants, steps - 1)
        else:
            actions = task.actuators.actions(outputs[self._rows])
        observations, rewards, over = [], [], []
        for row, action in zip(self.living, actions, strict=True):
            environment = self.environments[row]
            observation, reward, ended, cut, _ = environment.step(action)
            scores[row] += (reward := float(reward)) / episodes
            if ended or cut:
                self._episodes[row] += 1
                if self._episodes[row] == episodes:
                    over.append(row)
                else:
                    observation, _ = environment.reset()
            observations.append(observation)
            rewards.append(reward)
        task.sense(self.inputs, self._rows, observations, rewards)
        if over:
            self.end(over)
        return rewards

    def end(self, rows: list[int]) -> None:
        """These lifetimes are over."""
        for row in rows:
            self.alive[row] = False
            if self._is_special:
                continue
            self._task.makers[self._variants[row]].give_back(self.environments[row])
        self._rows = self.alive.nonzero()[0]
        self.living = self._rows.tolist()


@functools.lru_cache(4096)
def _episode_seed(world: int) -> int:
    return int(np.random.default_rng(world).integers(2**63))
