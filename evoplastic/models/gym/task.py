"""Any Gymnasium environment with Box or Discrete spaces, as a task."""

import functools
import math
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, flatdim, flatten
from pydantic import Field

from evoplastic import Settings, UserError, World
from evoplastic.common.tables import Array
from evoplastic.tasks.network_task import Ports


class GymnasiumSettings(Settings):
    """How a network lives in an environment."""

    episodes: int = Field(1, ge=1, le=100_000)
    """Episodes in a lifetime. Weights and activity carry over; fitness is the mean return."""
    max_episode_steps: int | None = Field(None, ge=1, le=10_000_000)
    """Cut episodes at this length, instead of at the environment's own limit."""
    updates_per_step: int = Field(1, ge=1, le=100)
    """Network updates for each action. A signal passes one connection in each."""
    observation_scale: float = Field(1.0, gt=0, le=1e6)
    """Multiplies every observation."""
    reward_scale: float = Field(1.0, ge=0, le=1e6)
    """Multiplies the reward input. Fitness is not scaled."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Arguments for `gymnasium.make`."""


class GymnasiumTask(World[GymnasiumSettings]):
    """The inputs are a bias, the flattened observation and the last reward."""

    settings_type = GymnasiumSettings
    environment_id: ClassVar[str]

    @classmethod
    def make(cls, settings: GymnasiumSettings) -> gymnasium.Env[Any, Any]:
        """A new environment."""
        limit = settings.max_episode_steps
        return gymnasium.make(cls.environment_id, limit, True, **settings.options)

    @classmethod
    def ports(cls, settings: GymnasiumSettings) -> tuple[Ports, Ports]:
        try:
            environment = cls.make(settings)
        except (gymnasium.error.Error, ImportError, TypeError, ValueError) as error:
            raise UserError(f"task: Gymnasium cannot make {cls.environment_id}: {error}") from None
        environment.close()
        seen, done = environment.observation_space, environment.action_space
        for role, space in (("observation", seen), ("action", done)):
            if not isinstance(space, Box | Discrete):
                raise UserError(
                    f"task.name: the {role} space of {cls.environment_id} is a "
                    f"{type(space).__name__}. Only Box and Discrete are supported."
                )
        observations = [f"observation{number}" for number in range(flatdim(seen))]
        actions = 1 if isinstance(done, Discrete) and done.n == 2 else flatdim(done)
        return ["bias", *observations, "reward"], [f"action{number}" for number in range(actions)]

    def reset(self, rng: np.random.Generator) -> Array:
        self._environment = self.make(self.settings)
        self._episodes = self._updates = 0
        observation, _ = self._environment.reset(seed=int(rng.integers(2**63)))
        return self._sense(observation, 0.0)

    def step(self, outputs: Array) -> tuple[Array, float, bool]:
        self._updates += 1
        if self._updates % self.settings.updates_per_step:
            return self._inputs, 0.0, False
        environment = self._environment
        observation, reward, ended, cut, _ = environment.step(self._action(outputs))
        self._episodes += bool(ended or cut)
        if over := self._episodes == self.settings.episodes:
            environment.close()
        elif ended or cut:
            observation, _ = environment.reset()
        return self._sense(observation, float(reward)), float(reward) / self.settings.episodes, over

    @functools.cached_property
    def _spaces(self) -> tuple[Any, Any]:
        return self._environment.observation_space, self._environment.action_space

    def _sense(self, observation: Any, reward: float) -> Array:
        space = self._spaces[0]
        flat: Any = np.ravel(observation) if type(space) is Box else flatten(space, observation)
        scaled = np.multiply(flat, self.settings.observation_scale)
        self._inputs: Array = np.concatenate(([1.0], scaled, [reward * self.settings.reward_scale]))
        return self._inputs

    def _action(self, outputs: Array) -> Any:
        space = self._spaces[1]
        if isinstance(space, Discrete):
            return int(space.start) + int(outputs[0] > 0 if space.n == 2 else outputs.argmax())
        # An unbounded action is the output as it is; a bounded one spans its range.
        low, high = space.low.astype(np.float64), space.high.astype(np.float64)
        bounded = (low > -math.inf) & (high < math.inf)
        start, span = np.where(bounded, low, -1.0), np.where(bounded, high - low, 2.0)
        action = np.clip(start + (outputs.reshape(space.shape) + 1) / 2 * span, low, high)
        return (action if space.dtype.kind == "f" else np.rint(action)).astype(space.dtype)


@functools.cache
def task_for(environment_id: str) -> type[GymnasiumTask]:
    """The task class for one environment."""
    if environment_id.startswith("evoplastic/"):
        environment_id = f"evoplastic.environments:{environment_id}"
    members = {"environment_id": environment_id, "__doc__": f"Gymnasium's {environment_id}."}
    return type("GymnasiumTask", (GymnasiumTask,), members)
