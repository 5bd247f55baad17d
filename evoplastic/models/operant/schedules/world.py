"""The operant chamber as a world for networks: their inputs and outputs, and one tick of it.

The rules are those of `chamber.py` and the counting is that of `tallies.py`, as for the organisms.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from evoplastic import CompiledWorld
from evoplastic.common.tables import Array
from evoplastic.models.operant.analysis.matching_law import RATE_TICKS
from evoplastic.models.operant.organisms.organism import DEFAULT_FDF_MEAN
from evoplastic.models.operant.schedules.chamber import (
    MAX_ALTERNATIVES,
    NO_ALTERNATIVE,
    STATE_SIZE,
    Chamber,
    begin,
    is_over,
    respond,
)
from evoplastic.models.operant.schedules.settings import (
    MAX_SCHEDULES,
    Arrangement,
    ScheduleSettings,
)
from evoplastic.models.operant.schedules.tallies import (
    Position,
    Tallies,
    count_tick,
    first_position,
)
from evoplastic.numerics.compiler import inline, inline_checked
from evoplastic.tasks.task import TaskSettings

THRESHOLD = 1 / 3
"""An output must pass this to make a response. It divides a single output's range into thirds."""

# Positions in the inputs. In between is one for each alternative, at that alternative's number.
_BIAS_INPUT = 0
REINFORCER_INPUT = -1

# Positions in the state, which starts with that of the chamber.
SCHEDULE = STATE_SIZE  # The number of the current schedule.
_SCHEDULES_LEFT = SCHEDULE + 1  # The current one included.
PRESENTATION = SCHEDULE + 2  # How many presentations of the current schedule are over.
LAST_RESPONSE = SCHEDULE + 3  # The last tick's alternative.
_POSITION = SCHEDULE + 4  # The fields of a `Position`.
FIRST_TALLY = _POSITION + len(Position._fields)  # Any tallies follow, schedule by schedule.

_LEFT = 1
_RIGHT = 2
_NUMBER_BYTES = np.dtype(np.float64).itemsize

# Each shape of the constants is compiled anew, so their rows are padded to one of these numbers.
_CAPACITIES = (16, 256, MAX_SCHEDULES)


class ChamberWorld(CompiledWorld[TaskSettings]):
    """A network on some schedules, one after another. `constants` come from `world_constants`."""

    inputs = ("bias", "left", "right", "reinforcer")
    outputs = ("choice",)
    reward_input = "reinforcer"
    state_size = FIRST_TALLY
    max_steps = np.iinfo(np.int64).max  # Every schedule has a limit of its own.

    @staticmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        start_schedules(settings, state, stream, inputs, 0, settings.schedules)

    @staticmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        schedule = int(state[SCHEDULE])
        chamber = _chamber(settings, schedule)

        alternative = _chosen_alternative(outputs)
        if alternative > settings.alternatives[schedule]:  # This schedule has no such lever.
            alternative = NO_ALTERNATIVE

        reinforced, changeover = respond(chamber, state, stream, alternative)
        magnitude = settings.magnitudes[schedule, alternative] if reinforced else 0.0

        state[LAST_RESPONSE] = alternative
        if settings.counting:
            tallies = _tallies(settings, state, schedule)
            position = _load_position(state)
            position = count_tick(tallies, position, alternative, reinforced, changeover)
            _store_position(state, position)

        for number in range(1, len(inputs) - 1):
            inputs[number] = alternative == number
        inputs[REINFORCER_INPUT] = magnitude

        if is_over(chamber, state):
            state[PRESENTATION] += 1.0
            if state[PRESENTATION] == settings.presentations:
                state[PRESENTATION] = 0.0
                state[SCHEDULE] += 1.0
                state[_SCHEDULES_LEFT] -= 1.0
            if state[_SCHEDULES_LEFT] > 0:
                _begin_presentation(settings, state, stream)

        return magnitude * settings.unit_reward, state[_SCHEDULES_LEFT] == 0


def world_constants(
    settings: ScheduleSettings,
    arrangements: Sequence[Arrangement],
    lifetime_ticks: int,
    presentations: int = 1,
    tallies: Sequence[Tallies] = (),
) -> dict[str, ArrayLike]:
    """Return the constants of a `ChamberWorld`.

    Args:
        settings: Those that the arrangements come from.
        arrangements: The schedules to run, in order.
        lifetime_ticks: Rewards add up to the reinforcement in 500 ticks of a lifetime this long.
        presentations: How often in a row each schedule is run.
        tallies: If the world is to count, tallies of the right shape for each schedule.
    """
    rows = next(capacity for capacity in _CAPACITIES if capacity >= len(arrangements))
    by_schedule = {
        "alternatives": np.zeros(rows, np.int64),
        "contingencies": np.zeros((rows, 1 + MAX_ALTERNATIVES, 3)),
        "magnitudes": np.zeros((rows, 1 + MAX_ALTERNATIVES)),
        "first_share": np.zeros(rows),
        "ticks": np.zeros(rows),
        "reinforcer_limit": np.zeros(rows),
        "block_ticks": np.zeros(rows, np.int64),
        "blocks": np.zeros(rows, np.int64),
        "columns": np.zeros(rows, np.int64),
        "tally_starts": np.zeros((rows, len(Tallies._fields) - 1), np.int64),
    }

    for row, arrangement in enumerate(arrangements):
        chamber = settings.chamber(arrangement)
        by_schedule["alternatives"][row] = len(arrangement.contingencies)
        by_schedule["contingencies"][row, : len(chamber.contingencies)] = chamber.contingencies
        by_schedule["first_share"][row] = chamber.first_share
        by_schedule["ticks"][row] = chamber.ticks
        by_schedule["reinforcer_limit"][row] = chamber.reinforcer_limit
        for alternative, reinforcer in enumerate(arrangement.reinforcers, 1):
            by_schedule["magnitudes"][row, alternative] = DEFAULT_FDF_MEAN / reinforcer.fdf_mean

    start = FIRST_TALLY
    for row, counts in enumerate(tallies):
        by_schedule["block_ticks"][row] = counts.block_ticks
        by_schedule["blocks"][row] = counts.responses.shape[0]
        by_schedule["columns"][row] = counts.responses.shape[1]
        for index, array in enumerate(counts.arrays()):
            by_schedule["tally_starts"][row, index] = start
            start += array.size

    return {
        **by_schedule,
        "schedules": len(arrangements),
        "presentations": presentations,
        "changeover_delay": settings.changeover_delay,
        "extinction_ticks": float(settings.extinction_ticks),
        "unit_reward": RATE_TICKS / lifetime_ticks,
        "counting": len(tallies) > 0,
        "by_reinforcer_rows": settings.successive_reinforcers + 1,
        "by_sequence_rows": 2 ** (settings.sequence_length + 1),
        "serial_rows": settings.lags + 1,
    }


def add_counts(tallies: Sequence[Tallies], state: Array) -> None:
    """Add the counts that a world has kept in its state to each schedule's tallies."""
    start = FIRST_TALLY
    for counts in tallies:
        for array in counts.arrays():
            array += state[start : start + array.size].reshape(array.shape).astype(np.int64)
            start += array.size


@inline_checked  # An `inline` function cannot call one that returns an array.
def start_schedules(
    settings: Any, state: Array, stream: Array, inputs: Array, first: int, count: int
) -> None:
    """Begin a run of `count` schedules, from the one numbered `first`."""
    state[SCHEDULE] = first
    state[_SCHEDULES_LEFT] = count
    _begin_presentation(settings, state, stream)
    inputs[_BIAS_INPUT] = 1.0


@inline_checked
def _begin_presentation(settings: Any, state: Array, stream: Array) -> None:
    schedule = int(state[SCHEDULE])
    begin(_chamber(settings, schedule), state, stream)
    if settings.counting:
        _store_position(state, first_position(_tallies(settings, state, schedule)))


@inline
def _chosen_alternative(outputs: Array) -> int:
    """The alternative on which the network responds: by one output's sign, or the largest."""
    if len(outputs) == 1:
        if outputs[0] < -THRESHOLD:
            return _LEFT
        if outputs[0] > THRESHOLD:
            return _RIGHT
        return NO_ALTERNATIVE

    alternative = NO_ALTERNATIVE
    largest = THRESHOLD
    for index in range(len(outputs)):
        if outputs[index] > largest:
            alternative = index + 1
            largest = outputs[index]
    return alternative


@inline_checked  # It returns an array, which an `inline` function cannot.
def _chamber(settings: Any, schedule: int) -> Chamber:
    """The rules of one schedule."""
    return Chamber(
        settings.contingencies[schedule, : 1 + settings.alternatives[schedule]],
        settings.changeover_delay,
        settings.first_share[schedule],
        settings.ticks[schedule],
        settings.reinforcer_limit[schedule],
        settings.extinction_ticks,
    )


@inline_checked
def _tallies(settings: Any, state: Array, schedule: int) -> Tallies:
    """One schedule's tallies, as views into the state."""
    starts = settings.tally_starts[schedule]
    blocks = settings.blocks[schedule]
    columns = settings.columns[schedule]

    # In numba `reshape` calls a C function, which would cost more than the rest of a tick.
    strides = (columns * _NUMBER_BYTES, _NUMBER_BYTES)
    serial_shape = (settings.serial_rows, columns, columns)
    serial_strides = (columns * strides[0], strides[0], strides[1])
    return Tallies(
        settings.block_ticks[schedule],
        as_strided(state[starts[0] :], (blocks, columns), strides),
        as_strided(state[starts[1] :], (blocks, columns), strides),
        state[starts[2] : starts[3]],
        as_strided(state[starts[3] :], (settings.by_reinforcer_rows, columns), strides),
        as_strided(state[starts[4] :], (settings.by_sequence_rows, columns), strides),
        as_strided(state[starts[5] :], serial_shape, serial_strides),
    )


@inline
def _load_position(state: Array) -> Position:
    return Position(
        int(state[_POSITION]),
        int(state[_POSITION + 1]),
        int(state[_POSITION + 2]),
        int(state[_POSITION + 3]),
        int(state[_POSITION + 4]),
        int(state[_POSITION + 5]),
    )


@inline
def _store_position(state: Array, position: Position) -> None:
    for index in range(len(position)):
        state[_POSITION + index] = position[index]
