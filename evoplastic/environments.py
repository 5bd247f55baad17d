"""Import this to register the built-in worlds with Gymnasium."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from evoplastic.common.tables import Array
from evoplastic.experiment.condition import Condition
from evoplastic.plugins.shipped import declared
from evoplastic.tasks.world import Step, SteppedTask

_LARGEST = float(np.finfo(np.float32).max)


class WorldEnv(gymnasium.Env[Array, Array]):
    """An episode is a lifetime. Observations are a network's inputs, and actions its outputs."""

    def __init__(self, task: str, render_mode: None = None, **settings: Any) -> None:
        world = Condition.resolve({"task": {"name": task, **settings}}).task
        assert isinstance(world, SteppedTask)
        self._task, encoding = world, world.encoding
        self._step: Step | None = None
        self.observation_space = Box(-_LARGEST, _LARGEST, (len(encoding.inputs),))
        self.action_space = Box(-1.0, 1.0, (len(encoding.outputs),))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start a lifetime. `seed` is its world seed."""
        super().reset(seed=seed)
        world = int(self.np_random.integers(2**63)) if seed is None else seed % 2**64
        inputs, self._step = self._task.begin(world)
        return np.array(inputs, np.float32), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if self._step is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a lifetime.")
        outputs = np.array(action, np.float64).reshape(self.action_space.shape or ())
        inputs, reward, over = self._step(outputs)
        if over:
            self._step = None
        return np.array(inputs, np.float32), float(reward), bool(over), False, {}


for _name, _registration in declared("environments").items():
    gymnasium.register(_name, **_registration)
