"""The bee field as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete

from evoplastic import UserError
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.brain import NECTAR
from evoplastic.models.bees.learners.stepped import OBSERVATION
from evoplastic.models.bees.worlds.field import BeeFieldSettings
from evoplastic.models.bees.worlds.flight import POSE, Field, fly
from evoplastic.models.bees.worlds.foragers import LANDED, TRIAL, Foragers, new_foragers
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import ints

_FLY_ON = 0


class BeeFieldEnv(gymnasium.Env[Array, int | np.integer]):
    """The bee field. An episode is a lifetime, and its return is the mean nectar of a trial.

    An observation holds the shares of blue, yellow and neutral in view, the µl of nectar being
    drunk, and 1 if the bee has landed. Action 1 turns to a random heading, and 0 flies on. After a
    landing, either action starts the next trial.

    Args:
        render_mode: Must be None, because this environment does not render.
        **settings: The settings of the task `bee-field`.
    """

    def __init__(self, render_mode: None = None, **settings: object) -> None:
        self._field = BeeFieldSettings.parse(settings, "task").field()
        # The bee is in the first lane. There is none between two episodes.
        self._bees: Foragers | None = None

        highest = np.ones(len(OBSERVATION), np.float32)
        highest[NECTAR] = max(*self._field.nectar.volumes, 1.0)
        self.observation_space = Box(np.zeros_like(highest), highest)
        self.action_space = Discrete(2)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, int]]:
        """Start a lifetime, and return its first observation and info.

        Args:
            seed: Serves as both the world seed and the agent seed. By default one is drawn.
            options: Ignored.
        """
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(2**63))

        seeds = np.array([seed % 2**64], np.uint64)
        self._bees = new_foragers(self._field.nectar, len(POSE), seeds, seeds)

        # A new bee has no place yet. Its first move gives it one, whatever the action.
        observation, _, _, _, info = self.step(_FLY_ON)
        return observation, info

    def step(self, action: int | np.integer) -> tuple[Array, float, bool, bool, dict[str, int]]:
        """Take one step, and return the observation, reward, terminated, truncated and info.

        Args:
            action: 1 to turn, or 0 to fly on.
        """
        bees = self._bees
        if bees is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a lifetime.")
        if not self.action_space.contains(action):
            raise UserError(f"The action must be 0 (fly on) or 1 (turn), not {action!r}.")

        _fly(self._field, bees, bool(action))
        trial = int(bees.state[TRIAL, 0])
        landed = bool(bees.state[LANDED, 0])
        observation = np.array([*bees.inputs[:, 0], landed], np.float32)

        # Divided by the number of trials, so that the return is the task's fitness.
        trials = self._field.nectar.trials
        reward = float(observation[NECTAR]) / trials

        terminated = landed and trial == trials - 1
        if terminated:
            self._bees = None
        return observation, reward, terminated, False, {"trial": trial}


@kernel
def _fly(field: Field, bees: Foragers, turn: bool) -> None:
    """Call `fly` for Python, which cannot pass a mask."""
    fly(field, bees, ints(-1 if turn else 0))
