"""What is counted during one schedule. The counts stay small however long the schedule is."""

import math
from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.operant.schedules.chamber import NO_ALTERNATIVE
from evoplastic.models.operant.schedules.settings import Arrangement, ScheduleSettings
from evoplastic.numerics.compiler import inline

EMPTY_SEQUENCE = 1
"""The code of a sequence of no reinforcers.

A sequence's code is a binary number: a leading 1, and then a digit for each reinforcer, oldest
first. It is 0 for alternative 1 (left) and 1 for alternative 2 (right), so LRR is 0b1011.
"""


class Tallies(NamedTuple):
    """The counts of one schedule.

    On an axis by alternative, index 0 counts the behaviours that are in no target class.
    """

    block_ticks: int
    """The length of a block."""
    responses: Array
    """[block, alternative]."""
    reinforcers: Array
    """[block, alternative]."""
    changeovers: Array
    """[block]."""
    by_reinforcer: Array
    """Responses, as [number of reinforcers so far, alternative]."""
    by_sequence: Array
    """Responses, as [code of the latest reinforcers' sequence, alternative]."""
    serial: Array
    """Ticks after a reinforcer, as [lag, alternative at lag 0, alternative at this lag]."""

    def ticks(self) -> int:
        """How many ticks were counted."""
        return int(self.responses.sum())

    def arrays(self) -> tuple[Array, ...]:
        """The fields that hold counts, in order."""
        return self[1:]


class Position(NamedTuple):
    """How far one presentation of a schedule has come, which decides where a tick is counted."""

    tick: int
    block: int
    earned: int
    """Reinforcers so far."""
    sequence: int
    """The code of the latest reinforcers' sequence."""
    lag: int
    """Counts from 0 in the first tick after a reinforcer."""
    alternative_at_lag_0: int


def new_tallies(settings: ScheduleSettings, arrangement: Arrangement) -> Tallies:
    """Allocate the counts of one schedule, all zero."""
    shapes = _shapes(settings, arrangement)
    counts = {name: np.zeros(shape, np.int64) for name, shape in shapes.items()}
    return Tallies(_block_ticks(settings, arrangement), **counts)


def tally_bytes(settings: ScheduleSettings, arrangement: Arrangement) -> int:
    """The memory that `new_tallies` would allocate."""
    counters = sum(math.prod(shape) for shape in _shapes(settings, arrangement).values())
    return counters * np.dtype(np.int64).itemsize


@inline
def first_position(tallies: Tallies) -> Position:
    """The position before a presentation's first tick."""
    max_lag = len(tallies.serial) - 1
    return Position(0, 0, 0, EMPTY_SEQUENCE, max_lag, NO_ALTERNATIVE)


@inline
def count_tick(
    tallies: Tallies, position: Position, alternative: int, reinforced: bool, changeover: bool
) -> Position:
    """Add one tick to the tallies, and return the position after it."""
    tick, block, earned, sequence, lag, alternative_at_lag_0 = position

    # The last row of these two tallies takes all ticks that belong to no other row.
    max_earned = len(tallies.by_reinforcer) - 1
    max_lag = len(tallies.serial) - 1

    # A tick is counted under the reinforcers before it, not under its own.
    if lag == 0:
        alternative_at_lag_0 = alternative
    tallies.responses[block, alternative] += 1
    tallies.changeovers[block] += changeover
    tallies.by_reinforcer[min(earned, max_earned), alternative] += 1
    tallies.by_sequence[sequence, alternative] += 1
    tallies.serial[lag, alternative_at_lag_0, alternative] += 1

    tick += 1
    lag = min(lag + 1, max_lag)
    if reinforced:
        tallies.reinforcers[block, alternative] += 1
        earned += 1
        lag = 0
        sequence = extend_sequence(sequence, alternative, len(tallies.by_sequence) // 2)
    if tick == (block + 1) * tallies.block_ticks:
        block += 1

    return Position(tick, block, earned, sequence, lag, alternative_at_lag_0)


@inline
def extend_sequence(sequence: int, alternative: int, full_sequence: int) -> int:
    """The code of a sequence after one more reinforcer, from `alternative`.

    `full_sequence` is the lowest code of the greatest length, 2^`sequence_length`.
    """
    if alternative > 2:
        # Codes have digits for two alternatives only, so any other ends the sequence.
        return EMPTY_SEQUENCE

    extended = 2 * sequence + alternative - 1
    if extended < 2 * full_sequence:
        return extended
    # Drop the oldest reinforcer.
    return full_sequence + extended % full_sequence


def _block_ticks(settings: ScheduleSettings, arrangement: Arrangement) -> int:
    """The length of a block: the least multiple of `block_ticks` that `max_blocks` allows."""
    ticks = arrangement.ticks + settings.extinction_ticks
    multiple = math.ceil(ticks / (settings.block_ticks * settings.max_blocks))
    return settings.block_ticks * multiple


def _shapes(settings: ScheduleSettings, arrangement: Arrangement) -> dict[str, tuple[int, ...]]:
    """The shape of each array of `Tallies`."""
    ticks = arrangement.ticks + settings.extinction_ticks
    blocks = math.ceil(ticks / _block_ticks(settings, arrangement))

    # Even a single schedule has a column for alternative 2, because all tables have B2 and R2.
    columns = 1 + max(2, len(arrangement.contingencies))
    return {
        "responses": (blocks, columns),
        "reinforcers": (blocks, columns),
        "changeovers": (blocks,),
        "by_reinforcer": (settings.successive_reinforcers + 1, columns),
        "by_sequence": (2 ** (settings.sequence_length + 1), columns),
        "serial": (settings.lags + 1, columns, columns),
    }
