"""Recording foragers: the landings of every lifetime, and each step of the first."""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.learners.brain import COLOUR_COUNT, INPUTS, NECTAR, Brains
from evoplastic.models.bees.learners.genes import BLUE, VISUAL_SYNAPSES, YELLOW
from evoplastic.models.bees.worlds.foragers import COLOUR, LANDED, STEPS, SWAPPED, TRIAL, Foragers
from evoplastic.models.bees.worlds.nectar import (
    KIND_A,
    KIND_B,
    Nectar,
    NectarSettings,
    visits_table,
)
from evoplastic.numerics.compiler import inline

# The columns of `Records.landings`.
_LANDING_SIZE = 6
_COLOUR, _SWAPPED, _FULL, _STEPS, _WEIGHT_BLUE, _WEIGHT_YELLOW = range(_LANDING_SIZE)

# The columns of `Records.steps`. The world's pose follows them.
_WEIGHT_COLUMNS = tuple(f"weight_{name}" for name in VISUAL_SYNAPSES)
_STEP_COLUMNS = ("trial", "landed", "output", *INPUTS, *_WEIGHT_COLUMNS)
_TRIAL, _LANDED, _OUTPUT, _FIRST_INPUT = range(4)
_FIRST_WEIGHT = _FIRST_INPUT + len(INPUTS)
_FIRST_COORDINATE = len(_STEP_COLUMNS)


class Records(NamedTuple):
    """The buffers that the lifetime kernel fills. A buffer of length zero records nothing."""

    landings: Array  # [lifetime, trial, column]
    steps: Array  # [step, column]


def new_records(lifetimes: int = 0, trials: int = 0, steps: int = 0, pose_size: int = 0) -> Records:
    """Allocate buffers for the landings of some lifetimes, and for the steps of the first."""
    return Records(
        landings=np.zeros((lifetimes, trials, _LANDING_SIZE), np.float32),
        steps=np.zeros((steps, len(_STEP_COLUMNS) + pose_size), np.float32),
    )


def records_of_one_lifetime(settings: NectarSettings, pose: tuple[str, ...]) -> Records:
    """Allocate buffers for the landings and all the steps of one lifetime."""
    _, max_steps = settings.trial_length()
    return new_records(
        lifetimes=1,
        trials=settings.trials,
        steps=settings.trials * (max_steps + 1),  # Each trial also has the step that starts it.
        pose_size=len(pose),
    )


@inline
def record_foragers(records: Records, members: Array, step: int, foragers: Foragers) -> None:
    """Record a block after its move. `members` has the number of the lifetime in each lane."""
    state = foragers.state

    for lane in range(len(members)):
        if _is_recorded_landing(records, foragers, lane):
            row = records.landings[members[lane], state[TRIAL, lane]]
            row[_COLOUR] = state[COLOUR, lane]
            row[_SWAPPED] = state[SWAPPED, lane]
            row[_FULL] = foragers.inputs[NECTAR, lane] > 0
            row[_STEPS] = state[STEPS, lane]

    if step < len(records.steps):
        row = records.steps[step]
        row[_TRIAL] = state[TRIAL, 0]
        row[_LANDED] = state[LANDED, 0] & 1  # From a mask to 1 or 0.
        _copy_first_lane(foragers.inputs, row, _FIRST_INPUT)
        _copy_first_lane(foragers.pose, row, _FIRST_COORDINATE)


@inline
def record_brains(
    records: Records, members: Array, step: int, foragers: Foragers, brains: Brains
) -> None:
    """Add the bees' brains to what `record_foragers` has recorded, once they have stepped."""
    weights = brains.weights

    for lane in range(len(members)):
        if _is_recorded_landing(records, foragers, lane):
            # Either module may be the one that learns, so a colour's weight is the sum of both.
            row = records.landings[members[lane], foragers.state[TRIAL, lane]]
            row[_WEIGHT_BLUE] = weights[BLUE, lane] + weights[COLOUR_COUNT + BLUE, lane]
            row[_WEIGHT_YELLOW] = weights[YELLOW, lane] + weights[COLOUR_COUNT + YELLOW, lane]

    if step < len(records.steps):
        row = records.steps[step]
        row[_OUTPUT] = brains.output[0]
        _copy_first_lane(weights, row, _FIRST_WEIGHT)


@inline
def _is_recorded_landing(records: Records, foragers: Foragers, lane: int) -> bool:
    # A finished lane keeps landing, in trials beyond its lifetime, until the block is done.
    trials = records.landings.shape[1]
    return bool(foragers.state[LANDED, lane] != 0 and foragers.state[TRIAL, lane] < trials)


@inline
def _copy_first_lane(source: Array, row: Array, first_column: int) -> None:
    for index in range(len(source)):
        row[first_column + index] = source[index, 0]


def landings_table(nectar: Nectar, records: Records, *, has_brain: bool = True) -> Table:
    """Return the `visits` table: one row for each trial, lifetime after lifetime.

    Only a bee's brain has a weight for each colour.
    """
    lifetimes, trials, _ = records.landings.shape
    rows = records.landings.reshape(-1, _LANDING_SIZE)
    colour = rows[:, _COLOUR]
    swapped = rows[:, _SWAPPED]

    # The buffer only says whether a flower was full, because float32 would round its volume.
    is_kind_a = colour == swapped
    volume = np.where(is_kind_a, nectar.volumes[KIND_A], nectar.volumes[KIND_B])
    nectar_found = np.where(rows[:, _FULL], volume, 0.0)

    trial = np.tile(np.arange(trials), lifetimes)
    table = visits_table(trial, colour, swapped, nectar_found)
    table["steps"] = rows[:, _STEPS].astype(np.int64)
    if has_brain:
        table["weight_blue"] = rows[:, _WEIGHT_BLUE]
        table["weight_yellow"] = rows[:, _WEIGHT_YELLOW]
    return table


def steps_table(records: Records, pose: tuple[str, ...], *, has_brain: bool = True) -> Table:
    """Return the `steps` trace: a row for each step of the first lifetime, after its learning."""
    # A trial has a row for each of its moves, and one for the step that starts it.
    moves_by_trial = records.landings[0, :, _STEPS]
    step_count = int(moves_by_trial.sum(dtype=np.float64)) + len(moves_by_trial)

    columns = records.steps[:step_count].T
    table = dict(zip((*_STEP_COLUMNS, *pose), columns, strict=True))
    table["trial"] = table["trial"].astype(np.int64)
    table["landed"] = table["landed"] != 0

    if not has_brain:
        for name in ("output", *_WEIGHT_COLUMNS):
            del table[name]
    return table
