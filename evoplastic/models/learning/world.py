"""What the learning tasks share: the first inputs, the marks, and a choice among outputs."""

from collections.abc import Mapping
from typing import ClassVar

from evoplastic import CompiledWorld
from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline
from evoplastic.tasks.task import TaskSettings

# The first inputs of every learning world.
BIAS = 0
REWARD = 1

# The first entries of every learning world's state.
TRIAL = 0  # How many trials are finished.
CHOICE = 1  # The option that was chosen last.
BEST = 2  # The option that would have been best.
OWN_STATE = 3  # From here on, each world has entries of its own.


class LearningWorld(CompiledWorld[TaskSettings]):
    """A world in which the largest output is the choice, and all lifetimes are equally long."""

    marked: ClassVar[Mapping[str, int]] = {"trial": TRIAL, "choice": CHOICE, "best": BEST}


@inline
def argmax(values: Array) -> int:
    """The position of the largest value, or of the first if there is a tie."""
    best = 0
    for index in range(1, len(values)):
        if values[index] > values[best]:
            best = index
    return best


def numbered_names(stem: str, count: int) -> list[str]:
    """The names `stem0`, `stem1` and so on."""
    return [f"{stem}{number}" for number in range(count)]
