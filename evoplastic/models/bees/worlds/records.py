"""Recording foragers: the landings of every lifetime, and each step of the first."""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.learners.brain import COLOUR_COUNT, INPUTS, NECTAR, Brains
from evoplastic.models.bees.learners.genes import BLUE, VISUAL_SYNAPSES, YELLOW
from evoplastic.models.bees.worlds.foragers import COLOUR, LANDED, STEPS, SWAPPED, TRIAL, Foragers
from evoplastic.models.bees.worlds.nectar import KIND_A, KIND_B, Nectar, visits_table
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.lanes import LANES

# The columns of `Records.landings`.
_LANDING_SIZE = 6
_COLOUR, _SWAPPED, _FULL, _STEPS, _WEIGHT_BLUE, _WEIGHT_YELLOW = range(_LANDING_SIZE)

# The columns of `Records.steps`. The world's pose follows them.
_STEP_COLUMNS = (
    "trial",
    "landed",
    "output",
    *INPUTS,
    *(f"weight_{name}" for name in VISUAL_SYNAPSES),
)
_TRIAL, _LANDED, _OUTPUT, _FIRST_INPUT = range(4)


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


@inline
def record_step(
    records: Records, start: int, step: int, foragers: Foragers, brains: Brains
) -> None:
    """Record a block after its brains have stepped. Its first lane holds the lifetime `start`."""
    state = foragers.state
    lifetimes, trials, _ = records.landings.shape

    for lane in range(min(lifetimes - start, LANES)):
        # A finished lane keeps landing, in trials beyond its lifetime, until the block is done.
        trial = state[TRIAL, lane]
        if state[LANDED, lane] and trial < trials:
            _record_landing(records.landings[start + lane, trial], lane, foragers, brains)

    if step < len(records.steps):
        _record_first_lane(records.steps[step], foragers, brains)


@inline
def _record_landing(row: Array, lane: int, foragers: Foragers, brains: Brains) -> None:
    state = foragers.state
    row[_COLOUR] = state[COLOUR, lane]
    row[_SWAPPED] = state[SWAPPED, lane]
    row[_FULL] = foragers.inputs[NECTAR, lane] > 0
    row[_STEPS] = state[STEPS, lane]

    # Either module may be the one that learns, so a colour's weight is the sum of both.
    weights = brains.weights
    row[_WEIGHT_BLUE] = weights[BLUE, lane] + weights[COLOUR_COUNT + BLUE, lane]
    row[_WEIGHT_YELLOW] = weights[YELLOW, lane] + weights[COLOUR_COUNT + YELLOW, lane]


@inline
def _record_first_lane(row: Array, foragers: Foragers, brains: Brains) -> None:
    row[_TRIAL] = foragers.state[TRIAL, 0]
    row[_LANDED] = foragers.state[LANDED, 0] & 1  # From a mask to 1 or 0.
    row[_OUTPUT] = brains.output[0]

    column = _FIRST_INPUT
    for source in (foragers.inputs, brains.weights, foragers.pose):
        for index in range(len(source)):
            row[column] = source[index, 0]
            column += 1


def landings_table(nectar: Nectar, records: Records) -> Table:
    """Return the `visits` table: one row for each trial, lifetime after lifetime."""
    lifetimes, trials, _ = records.landings.shape
    rows = records.landings.reshape(-1, _LANDING_SIZE)
    colour = rows[:, _COLOUR]
    swapped = rows[:, _SWAPPED]

    # The buffer only says whether a flower was full, because float32 would round its volume.
    is_kind_a = colour == swapped
    volume = np.where(is_kind_a, nectar.volumes[KIND_A], nectar.volumes[KIND_B])
    nectar_found = np.where(rows[:, _FULL], volume, 0.0)

    trial = np.tile(np.arange(trials), lifetimes)
    return {
        **visits_table(trial, colour, swapped, nectar_found),
        "steps": rows[:, _STEPS].astype(np.int64),
        "weight_blue": rows[:, _WEIGHT_BLUE],
        "weight_yellow": rows[:, _WEIGHT_YELLOW],
    }


def steps_table(records: Records, pose: tuple[str, ...]) -> Table:
    """Return the `steps` trace: a row for each step of the first lifetime, after its learning."""
    # A trial has a row for each of its moves, and one for the step that starts it.
    moves_by_trial = records.landings[0, :, _STEPS]
    step_count = int(moves_by_trial.sum(dtype=np.float64)) + len(moves_by_trial)

    columns = records.steps[:step_count].T
    table = dict(zip((*_STEP_COLUMNS, *pose), columns, strict=True))
    table["trial"] = table["trial"].astype(np.int64)
    table["landed"] = table["landed"] != 0
    return table
