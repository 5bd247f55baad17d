"""Record foragers: every lane's landings, and the first lane's every step."""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.learners.brain import COLOUR_COUNT, NECTAR, SENSES, Brains
from evoplastic.models.bees.learners.genes import BLUE, VISUAL_SYNAPSES, YELLOW
from evoplastic.models.bees.worlds.foragers import COLOUR, LANDED, STEPS, SWAPPED, TRIAL, Foragers
from evoplastic.models.bees.worlds.nectar import Nectar, visits_table
from evoplastic.numerics.compiler import inline

_LANDING = ("colour", "swapped", "full", "steps", "weight_blue", "weight_yellow")
_STEP = ("trial", "landed", "output", *SENSES, *(f"weight_{name}" for name in VISUAL_SYNAPSES))


class Records(NamedTuple):
    """Room for what is to be recorded. An array of length zero records nothing."""

    landings: Array  # [lifetime, trial, column]
    steps: Array  # [step, column]


def new_records(lifetimes: int = 0, trials: int = 0, steps: int = 0, pose: int = 0) -> Records:
    """Room for the landings of some lifetimes, and for the steps of the first."""
    return Records(
        np.zeros((lifetimes, trials, len(_LANDING)), np.float32),
        np.zeros((steps, len(_STEP) + pose), np.float32),
    )


@inline
def note(records: Records, first: int, step: int, foragers: Foragers, brains: Brains) -> None:
    """Record a block, whose first lifetime has the number `first`, after its brains' step."""
    state, landings = foragers.state, records.landings
    for lane in range(min(len(landings) - first, state.shape[1])):
        if state[LANDED, lane] and state[TRIAL, lane] < landings.shape[1]:
            row = landings[first + lane, state[TRIAL, lane]]
            row[0], row[1] = state[COLOUR, lane], state[SWAPPED, lane]
            row[2], row[3] = foragers.senses[NECTAR, lane] > 0, state[STEPS, lane]
            weights = brains.weights
            row[4] = weights[BLUE, lane] + weights[COLOUR_COUNT + BLUE, lane]
            row[5] = weights[YELLOW, lane] + weights[COLOUR_COUNT + YELLOW, lane]
    if step < len(records.steps):
        row = records.steps[step]
        row[0], row[1], row[2] = state[TRIAL, 0], state[LANDED, 0] & 1, brains.output[0]
        column = 3
        for source in (foragers.senses, brains.weights, foragers.pose):
            for index in range(len(source)):
                row[column] = source[index, 0]
                column += 1


def landings_table(nectar: Nectar, records: Records) -> Table:
    """One row a trial, lifetime after lifetime. A colour's weight sums both modules'."""
    lifetimes, trials, _ = records.landings.shape
    columns = dict(zip(_LANDING, records.landings.reshape(-1, len(_LANDING)).T, strict=True))
    colour, swapped, full = (columns.pop(name) for name in _LANDING[:3])
    drunk = np.where(colour == swapped, *nectar.volumes) * full
    table = visits_table(np.tile(np.arange(trials), lifetimes), colour, swapped, drunk)
    return table | columns | {"steps": columns["steps"].astype(np.int64)}


def steps_table(records: Records, pose: tuple[str, ...]) -> Table:
    """One row for each step of the first lifetime, with the weights after that step."""
    count = int(records.landings[0, :, _LANDING.index("steps")].sum(dtype=np.float64))
    rows = records.steps[: count + records.landings.shape[1]]
    table = dict(zip((*_STEP, *pose), rows.T, strict=True))
    return table | {"trial": table["trial"].astype(np.int64), "landed": table["landed"] != 0}
