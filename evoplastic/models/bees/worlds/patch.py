"""Flower choice without flight: the rules that Montague's bee and any network meet."""

import numpy as np

from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.worlds.nectar import Nectar, plan_lifetime, visits_table
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.streams import uniform

# A patch's state is a float64 array that starts at zero. It ends with what the last visit found.
_VISITS, _SWITCH, _SWAPPED, _COLOUR, _NECTAR = range(PATCH_SIZE := 5)


@inline
def open_patch(nectar: Nectar, patch: Array, stream: Array) -> None:
    """Start a lifetime."""
    patch[_SWAPPED], patch[_SWITCH] = plan_lifetime(nectar, stream)


@inline
def visit(
    nectar: Nectar, visits_a_trial: int, patch: Array, colour: int, stream: Array
) -> tuple[float, bool]:
    """The nectar in one blue or yellow flower, and whether it was the lifetime's last."""
    if patch[_VISITS] == patch[_SWITCH] * visits_a_trial:
        patch[_SWAPPED] = 1.0 - patch[_SWAPPED]
    kind = colour ^ int(patch[_SWAPPED])
    drunk = nectar.volumes[kind] if uniform(stream) < nectar.probabilities[kind] else 0.0
    patch[_VISITS], patch[_COLOUR], patch[_NECTAR] = patch[_VISITS] + 1.0, colour, drunk
    return drunk, patch[_VISITS] == nectar.trials * visits_a_trial


def patch_table(states: Array, visits_a_trial: int) -> Table:
    """The `visits` table, from the state after each visit."""
    trial = np.arange(len(states)) // visits_a_trial
    return visits_table(trial, states[:, _COLOUR], states[:, _SWAPPED], states[:, _NECTAR])
