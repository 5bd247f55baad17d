"""Import this module to register the built-in worlds as Gymnasium environments."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from evoplastic.common.tables import Array
from evoplastic.experiment.condition import Condition
from evoplastic.plugins.shipped import declared_table
from evoplastic.tasks.world import Step, SteppedTask

# A world declares no bounds for its inputs, and Gymnasium's checker warns of infinite ones.
_MAX_OBSERVATION = float(np.finfo(np.float32).max)


class WorldEnv(gymnasium.Env[Array, Array]):
    """A task as a Gymnasium environment, in which an episode is a whole lifetime.

    Observations are the inputs that a network would get, and actions are its outputs.

    Args:
        task: The name of a task that a network controls step by step.
        render_mode: Accepted because `gymnasium.make` may pass it. Nothing is rendered.
        **settings: The task's settings, as under `[task]`.
    """

    def __init__(self, task: str, render_mode: None = None, **settings: object) -> None:
        condition = Condition.resolve({"task": {"name": task, **settings}})
        assert isinstance(condition.task, SteppedTask)
        self._task = condition.task

        # The function that advances the current lifetime, or None if there is none.
        self._step: Step | None = None

        input_count = len(self._task.encoding.inputs)
        output_count = len(self._task.encoding.outputs)
        self.observation_space = Box(-_MAX_OBSERVATION, _MAX_OBSERVATION, (input_count,))
        self.action_space = Box(-1.0, 1.0, (output_count,))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start a lifetime, and return its first observation and an empty `info`.

        Args:
            seed: The world seed. Without one, it is drawn from `np_random`.
            options: Ignored.
        """
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(2**63))

        # Gymnasium allows seeds of any size, but a world seed has 64 bits.
        inputs, self._step = self._task.begin(seed % 2**64)
        return np.array(inputs, np.float32), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Take one step, and return the observation, reward, `terminated`, `truncated` and `info`.

        Args:
            action: What a network would output.
        """
        if self._step is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a lifetime.")

        outputs = np.array(action, np.float64).reshape(self.action_space.shape or ())
        inputs, reward, terminated = self._step(outputs)
        if terminated:
            self._step = None

        observation = np.array(inputs, np.float32)
        truncated = False
        return observation, float(reward), bool(terminated), truncated, {}


def _register_environments() -> None:
    """Register the environments that the models declare in their `parts.toml`."""
    for name, registration in declared_table("environments").items():
        gymnasium.register(name, **registration)


_register_environments()
