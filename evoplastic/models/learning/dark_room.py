"""The dark room of Laskin et al. (2022): find a hidden goal, and return to it in each episode."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from evoplastic import Settings, below
from evoplastic.common.tables import Array
from evoplastic.models.learning.world import (
    BIAS,
    CHOICE,
    OWN_STATE,
    REWARD,
    TRIAL,
    LearningWorld,
    argmax,
    numbered_names,
)
from evoplastic.numerics.compiler import inline
from evoplastic.tasks.network_task import Ports
from evoplastic.tasks.rivals import Moves, Policy

_ACTIONS = ("left", "right", "down", "up", "stay")
_LEFT, _RIGHT, _DOWN, _UP, _STAY = range(len(_ACTIONS))
_MOVES = np.array([(-1, 0), (1, 0), (0, -1), (0, 1), (0, 0)])  # [action, axis]

# Positions in the state. Coordinates count from the centre of the room.
_X = OWN_STATE
_Y = OWN_STATE + 1
_GOAL_X = OWN_STATE + 2
_GOAL_Y = OWN_STATE + 3
_EPISODE_STEPS = OWN_STATE + 4

# Positions in the inputs. The last action and the place are both one-hot.
_START = 2
_X_INPUT = 3
_Y_INPUT = 4
_FIRST_ACTION = 5
_FIRST_PLACE = _FIRST_ACTION + len(_ACTIONS)


class DarkRoomSettings(Settings):
    """A square room, in which one cell is the goal for a whole lifetime."""

    size: int = Field(9, ge=3, le=31)
    """Cells along a wall. The number is odd, so that the room has a centre."""
    episodes: int = Field(20, ge=1, le=1000)
    """Episodes in a lifetime. Each starts at the centre."""
    steps: int = Field(20, ge=1, le=1000)
    """Steps in an episode. Each that ends on the goal pays 1."""

    @field_validator("size")
    @classmethod
    def _check_size(cls, size: int) -> int:
        if size % 2 == 0:
            raise ValueError(f"must be odd, so that the room has a centre, not {size}.")
        return size

    @property
    def radius(self) -> int:
        """The steps from the centre to a wall."""
        return self.size // 2


class DarkRoom(LearningWorld[DarkRoomSettings]):
    """Find a hidden goal in a dark room, and go back to it in each episode.

    The score is the mean reward of an episode.
    """

    settings_type = DarkRoomSettings
    state_size = _EPISODE_STEPS + 1
    marked: ClassVar[Mapping[str, int]] = {"trial": TRIAL}

    @classmethod
    def ports(cls, settings: DarkRoomSettings) -> tuple[Ports, Ports]:
        actions = numbered_names("action", len(_ACTIONS))
        places = numbered_names("place", settings.size**2)
        return ["bias", "reward", "start", "x", "y", *actions, *places], _ACTIONS

    def constants(self) -> Mapping[str, ArrayLike]:
        return {
            **super().constants(),
            "radius": self.settings.radius,
            "cell_width": 1 / self.settings.radius,
            "episode_weight": 1 / self.settings.episodes,
        }

    def rival_policies(self) -> dict[str, Policy]:
        return {"sweep and return": _sweep_and_return, "oracle": _oracle}

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        state[_GOAL_X] = below(stream, settings.size) - settings.radius
        state[_GOAL_Y] = below(stream, settings.size) - settings.radius

        inputs[BIAS] = 1.0
        inputs[_START] = 1.0
        _move_to(settings, state, inputs, 0, 0)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        action = argmax(outputs)
        inputs[_FIRST_ACTION + int(state[CHOICE])] = 0.0
        inputs[_FIRST_ACTION + action] = 1.0
        state[CHOICE] = action

        # A move into a wall changes nothing.
        radius = settings.radius
        x = min(max(int(state[_X]) + _MOVES[action, 0], -radius), radius)
        y = min(max(int(state[_Y]) + _MOVES[action, 1], -radius), radius)
        inputs[REWARD] = (x == state[_GOAL_X]) & (y == state[_GOAL_Y])

        state[_EPISODE_STEPS] += 1
        ends_episode = state[_EPISODE_STEPS] == settings.steps
        inputs[_START] = ends_episode
        if ends_episode:
            state[_EPISODE_STEPS] = 0
            state[TRIAL] += 1
            x = 0
            y = 0

        _move_to(settings, state, inputs, x, y)
        return inputs[REWARD] * settings.episode_weight, state[TRIAL] == settings.episodes


@inline
def _place_input(settings: Any, x: int, y: int) -> int:
    """The input of a cell. They are numbered row by row, from the bottom left."""
    row = y + settings.radius
    column = x + settings.radius
    return int(_FIRST_PLACE + row * settings.size + column)


@inline
def _move_to(settings: Any, state: Array, inputs: Array, x: int, y: int) -> None:
    inputs[_place_input(settings, int(state[_X]), int(state[_Y]))] = 0.0
    inputs[_place_input(settings, x, y)] = 1.0
    inputs[_X_INPUT] = x * settings.cell_width
    inputs[_Y_INPUT] = y * settings.cell_width

    state[_X] = x
    state[_Y] = y


def _towards(offsets: Array) -> Array:
    """The action that shortens each of some offsets, which are as [..., axis]."""
    across = offsets[..., 0]
    along = offsets[..., 1]
    needs = [across < 0, across > 0, along < 0, along > 0]
    return np.select(needs, [_LEFT, _RIGHT, _DOWN, _UP], _STAY)


def _oracle(
    settings: DarkRoomSettings, inputs: Array, rng: np.random.Generator, states: Array
) -> Moves:
    """Know the goal from birth, and go straight to it."""
    while True:
        yield _towards(states[:, [_GOAL_X, _GOAL_Y]] - states[:, [_X, _Y]])


def _sweep_and_return(settings: DarkRoomSettings, inputs: Array, rng: np.random.Generator) -> Moves:
    """Visit new cells until one pays. From then on, go straight to that one."""
    unvisited = _sweep_order(settings.radius)
    goals = np.zeros((len(inputs), 2), int)
    has_found = np.zeros(len(inputs), bool)

    while True:
        positions = np.zeros_like(goals)
        searcher = np.zeros(2, int)  # All lifetimes that still search are in the same cell.

        for steps_left in range(settings.steps, 0, -1):
            distances = np.abs(unvisited - searcher).sum(axis=1)
            within_reach = unvisited[distances <= steps_left]
            target = within_reach[0] if len(within_reach) else searcher

            targets = np.where(has_found[:, np.newaxis], goals, target)
            actions = _towards(targets - positions)
            yield actions

            positions += _MOVES[actions]
            searcher = searcher + _MOVES[_towards(target - searcher)]
            unvisited = unvisited[(unvisited != searcher).any(axis=1)]

            was_paid = inputs[:, REWARD] == 1
            goals[was_paid] = positions[was_paid]
            has_found |= was_paid


def _sweep_order(radius: int) -> Array:
    """Return all cells as [cell, axis]: four blocks around the centre, and then the centre.

    Each block is a winding path that starts next to the centre. In a room of 9 × 9 it has 20
    cells, so that an episode of 20 steps enters a new cell with each step.
    """
    block = []
    for y in range(radius + 1):
        row = [(x, y) for x in range(1, radius + 1)]
        block += row if y % 2 == 0 else row[::-1]

    cells = []
    for _ in range(4):
        cells += block
        block = [(-y, x) for x, y in block]  # A quarter turn.
    return np.array([*cells, (0, 0)])
