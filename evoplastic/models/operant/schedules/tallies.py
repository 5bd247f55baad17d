"""What is counted during one schedule. The counts stay small however long the schedule is."""

import math
from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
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
