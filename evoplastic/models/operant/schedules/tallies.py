"""What is counted during one schedule, and the tables that the counts become."""

from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.tables import Array, Table, select_rows
from evoplastic.models.operant.schedules.settings import Arrangement, Detail, ScheduleSettings

NO_SEQUENCE = 1
"""A sequence of reinforcers is a binary number: a 1, then 0 for each left and 1 for each right."""


class Tallies(NamedTuple):
    """Counts. A last axis by alternative starts with 0, for behaviours in no target class."""

    block_ticks: int
    responses: Array
    """By block and alternative."""
    reinforcers: Array
    changeovers: Array
    by_reinforcer: Array
    """Responses, by the number of reinforcers so far."""
    by_sequence: Array
    """Responses, by the sequence of the latest reinforcers."""
    serial: Array
    """Ticks, by lag, by the alternative of the first tick after a reinforcer, and by their own."""


def new_tallies(settings: ScheduleSettings, arrangement: Arrangement) -> Tallies:
    """Zero counts, whose size does not grow beyond `max_blocks` with the number of ticks."""
    block_ticks, shapes = tally_shapes(settings, arrangement)
    return Tallies(block_ticks, *(np.zeros(shape, np.int64) for shape in shapes))


def tally_shapes(
    settings: ScheduleSettings, arrangement: Arrangement
) -> tuple[int, list[tuple[int, ...]]]:
    """The length of a block, and the shape of each count."""
    width = 1 + max(2, len(arrangement.contingencies))
    ticks = arrangement.ticks + settings.extinction_ticks
    block_ticks = settings.block_ticks * -(-ticks // (settings.block_ticks * settings.max_blocks))
    blocks = -(-ticks // block_ticks)
    return block_ticks, [
        (blocks, width),
        (blocks, width),
        (blocks,),
        (settings.successive_reinforcers + 1, width),
        (2 ** (settings.sequence_length + 1), width),
        (settings.lags + 1, width, width),
    ]


def block_totals(tallies: Tallies) -> Table:
    """The counts of each block that was reached."""
    responses, reinforcers = tallies.responses.T, tallies.reinforcers.T
    table = {
        **{"B1": responses[1], "B2": responses[2], "R1": reinforcers[1], "R2": reinforcers[2]},
        **{"changeovers": tallies.changeovers, "ticks": responses.sum(axis=0)},
    }
    for further in range(3, len(responses)):
        table |= {f"B{further}": responses[further], f"R{further}": reinforcers[further]}
    return select_rows(table, table["ticks"] > 0)


def schedule_totals(arrangement: Arrangement, tallies: Tallies) -> dict[str, Any]:
    """All that the fits need of one schedule. A single schedule has no second FDF mean."""
    first, second, *_ = *(reinforcer.fdf_mean for reinforcer in arrangement.reinforcers), np.nan
    counts = {name: column.sum() for name, column in block_totals(tallies).items()}
    return counts | {"fdf_mean1": first, "fdf_mean2": second}


def detail_table(tallies: Tallies, detail: Detail) -> Table:
    """One of the tables that `details` names."""
    if detail == "blocks":
        totals = block_totals(tallies)
        return {"block": np.arange(len(totals["ticks"])), **totals}
    if detail == "preference_by_reinforcer":
        counts = tallies.by_reinforcer[:-1]
        return {"reinforcers": np.arange(len(counts)), "B1": counts[:, 1], "B2": counts[:, 2]}
    return _by_sequence(tallies) if detail == "preference_by_sequence" else _serial_sums(tallies)


def _by_sequence(tallies: Tallies) -> Table:
    """A tick counts for each ending of its sequence, from the empty one to the whole."""
    counts = tallies.by_sequence.copy()
    for code in range(len(counts) - 1, NO_SEQUENCE, -1):
        shorter = 1 << (code.bit_length() - 2)
        counts[shorter + code % shorter] += counts[code]
    names = [f"{code:b}"[1:].replace("0", "L").replace("1", "R") for code in range(len(counts))]
    return {"sequence": np.array(["all", *names[2:]]), "B1": counts[1:, 1], "B2": counts[1:, 2]}


def _serial_sums(tallies: Tallies) -> Table:
    """With alternative 1 as +1, alternative 2 as −1 and all else as 0: sums for Pearson's r."""
    counts = tallies.serial[:-1]
    later = np.zeros(counts.shape[-1], np.int64)
    later[1:3] = 1, -1
    first = later[:, np.newaxis]
    values = {
        "pairs": 1,
        "first": first,
        "later": later,
        "first_squared": first * first,
        "later_squared": later * later,
        "product": first * later,
    }
    sums = {name: (counts * value).sum(axis=(1, 2)) for name, value in values.items()}
    return {"lag": np.arange(len(counts)), **sums}
