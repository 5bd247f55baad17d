"""Target classes: the behaviours that count as a response on each alternative."""

import itertools
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic import Settings
from evoplastic.common.tables import Array
from evoplastic.models.operant.organisms.organism import MAX_BITS
from evoplastic.numerics.seeds import derive_each


class TargetClass(Settings):
    """A range of behaviours, or a random subset of one."""

    low: int = Field(ge=0, le=2**MAX_BITS - 1)
    """The lowest behaviour in the class."""
    high: int = Field(ge=0, le=2**MAX_BITS - 1)
    """The highest behaviour in the class."""
    excluding: list[int] | None = Field(None, min_length=2, max_length=2)
    """The lowest and highest behaviour of a range that is left out."""
    size: int | None = Field(None, ge=1, le=2**MAX_BITS)
    """Use only this many behaviours of the range, drawn anew for each repetition."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.low > self.high:
            raise ValueError(
                f"the target class's low ({self.low}) is above its high ({self.high})."
            )
        if self.excluding and self.excluding[0] > self.excluding[1]:
            raise ValueError(f"excluding ({self.excluding}) must go from low to high.")

        needed = self.size or 1
        available = len(self.eligible())
        if available < needed:
            raise ValueError(
                f"the target class {self} needs {needed} behaviours, and its range has {available}."
            )
        return self

    def eligible(self) -> Array:
        """The behaviours that may belong to the class. Without a `size`, all of them do."""
        behaviours = np.arange(self.low, self.high + 1)
        if self.excluding is None:
            return behaviours

        gap_low, gap_high = self.excluding
        return behaviours[(behaviours < gap_low) | (behaviours > gap_high)]

    def __str__(self) -> str:
        text = f"{self.low} to {self.high}"
        if self.size:
            text = f"{self.size} of {text}"
        if self.excluding:
            text += f" without {self.excluding[0]} to {self.excluding[1]}"
        return text


def check_disjoint(targets: Sequence[TargetClass]) -> None:
    """Raise `ValueError` if a behaviour could be in two classes."""
    for first, second in itertools.combinations(targets, 2):
        shared = np.intersect1d(first.eligible(), second.eligible(), assume_unique=True)
        if len(shared) > 0:
            raise ValueError(
                f"the target classes {first} and {second} overlap, from behaviour {shared[0]} to "
                f"{shared[-1]}. A behaviour can belong to one class only."
            )


def alternatives_by_behaviour(targets: Sequence[TargetClass], bits: int, seed: int) -> Array:
    """For each behaviour, the alternative whose target class it is in, or 0 for none.

    The seed decides the members of those classes that have a `size`.
    """
    alternatives = np.zeros(2**bits, np.int8)
    for alternative, target in enumerate(targets, 1):
        members = target.eligible()
        if target.size is not None:
            random_order = np.argsort(derive_each(len(members), seed, alternative))
            members = members[random_order[: target.size]]
        alternatives[members] = alternative
    return alternatives
