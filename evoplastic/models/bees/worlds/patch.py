"""A patch of blue and yellow flowers, in which an agent picks a colour and needs no flight.

Montague's bee and the networks both meet these rules. A patch's state is a float64 array of
`PATCH_SIZE` numbers, which starts as zeros.
"""

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.worlds.nectar import (
    Nectar,
    NectarSettings,
    WorldName,
    plan_lifetime,
    visits_table,
)
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.streams import uniform

# The positions in a patch's state.
_VISITS = 0  # How many flowers have been visited.
_SWITCH_TRIAL = 1
_SWAPPED = 2  # 1 while yellow flowers are of kind A.
_LAST_COLOUR = 3
_LAST_NECTAR = 4
PATCH_SIZE = 5


class FlowerChoiceSettings(NectarSettings):
    """The nectar, and the foraging trials."""

    world: WorldName = "real"
    """A preset for the nectar, the switch and the shuffle."""
    trials: int = Field(30, ge=1, le=100_000)
    """Trials in a lifetime."""
    visits: int = Field(40, ge=1, le=1_000_000)
    """Flowers visited in each trial."""
    forget: bool = True
    """Whether the bee starts each trial with its initial weights."""

    def trial_length(self) -> tuple[str, int]:
        return "visits", self.visits


@inline
def reset_patch(nectar: Nectar, patch: Array, stream: Array) -> None:
    """Start a lifetime, in a state that is all zeros."""
    swapped, switch_trial = plan_lifetime(nectar, stream)
    patch[_SWAPPED] = swapped
    patch[_SWITCH_TRIAL] = switch_trial


@inline
def visit_flower(
    nectar: Nectar, visits_per_trial: int, patch: Array, colour: int, stream: Array
) -> tuple[float, bool]:
    """Visit a blue or yellow flower. Return its µl of nectar, and whether the lifetime is over."""
    if patch[_VISITS] == patch[_SWITCH_TRIAL] * visits_per_trial:
        patch[_SWAPPED] = 1.0 - patch[_SWAPPED]

    kind = colour ^ int(patch[_SWAPPED])
    is_full = uniform(stream) < nectar.probabilities[kind]
    volume = nectar.volumes[kind] if is_full else 0.0

    patch[_VISITS] += 1.0
    patch[_LAST_COLOUR] = colour
    patch[_LAST_NECTAR] = volume

    is_over = patch[_VISITS] == nectar.trials * visits_per_trial
    return volume, is_over


def patch_table(states: Array, visits_per_trial: int) -> Table:
    """Return the `visits` table, from the patch's state after each visit as [visit, position]."""
    return visits_table(
        trial=np.arange(len(states)) // visits_per_trial,
        colour=states[:, _LAST_COLOUR],
        swapped=states[:, _SWAPPED],
        nectar=states[:, _LAST_NECTAR],
    )


def numbered_patch_table(states: Array, visits_per_trial: int) -> Table:
    """Return the `patch_table`, with each visit's number within its trial."""
    columns = patch_table(states, visits_per_trial)
    return {
        "trial": columns.pop("trial"),
        "visit": np.arange(len(states)) % visits_per_trial,
        **columns,
    }
