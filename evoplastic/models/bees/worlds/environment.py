"""The bee field as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete

from evoplastic import UserError
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.brain import NECTAR
from evoplastic.models.bees.worlds.field import BeeFieldSettings
from evoplastic.models.bees.worlds.flight import POSE, Field, fly
from evoplastic.models.bees.worlds.foragers import LANDED, TRIAL, Foragers, new_foragers
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import ints


class BeeFieldEnv(gymnasium.Env[Array, Any]):
    """An episode is a lifetime, and its return is the fitness: the mean nectar of a trial.

    An observation holds the shares of blue, yellow and neutral in view, the µl of nectar being
    drunk, and 1 if the bee has landed. Action 1 turns to a random heading and 0 flies on; after a
    landing either starts the next trial. Keywords are the settings of the task `bee-field`.
    """

    def __init__(self, render_mode: None = None, **settings: Any) -> None:
        self._field = BeeFieldSettings.parse(settings, "task").field()
        self._bees: Foragers | None = None
        highest = np.ones(NECTAR + 2, np.float32)
        highest[NECTAR] = max(*self._field.nectar.volumes, 1.0)
        self.observation_space = Box(np.zeros_like(highest), highest)
        self.action_space = Discrete(2)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start a lifetime. `seed` serves as both its world seed and its agent seed."""
        super().reset(seed=seed)
        drawn = int(self.np_random.integers(2**63)) if seed is None else seed % 2**64
        seeds = np.array([drawn], np.uint64)
        self._bees = new_foragers(self._field.nectar, len(POSE), seeds, seeds)
        observation, *_, info = self.step(0)
        return observation, info

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        bees, trials = self._bees, self._field.nectar.trials
        if bees is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a lifetime.")
        if not self.action_space.contains(action):
            raise UserError(f"The action must be 0 (fly on) or 1 (turn), not {action!r}.")
        _fly(self._field, bees, bool(action))
        trial, landed = int(bees.state[TRIAL, 0]), bool(bees.state[LANDED, 0])
        observation = np.array([*bees.senses[:, 0], landed], np.float32)
        over = landed and trial == trials - 1
        if over:
            self._bees = None
        return observation, float(observation[NECTAR]) / trials, over, False, {"trial": trial}


@kernel
def _fly(field: Field, bees: Foragers, turn: bool) -> None:
    fly(field, bees, ints(-1 if turn else 0))
