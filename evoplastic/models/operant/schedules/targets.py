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
    """A range of behaviours, or a random part of it."""

    low: int = Field(ge=0, le=2**MAX_BITS - 1)
    """The lowest behaviour in the class."""
    high: int = Field(ge=0, le=2**MAX_BITS - 1)
    """The highest behaviour in the class."""
    excluding: list[int] | None = Field(None, min_length=2, max_length=2)
    """The lowest and highest behaviour of a stretch that is left out."""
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
        if len(self.eligible()) < (self.size or 1):
            raise ValueError(
                f"the target class {self} needs {self.size or 1} behaviours, "
                f"and its range has {len(self.eligible())}."
            )
        return self

    def eligible(self) -> Array:
        """The behaviours that may belong to the class."""
        behaviours = np.arange(self.low, self.high + 1)
        low, high = self.excluding or (0, -1)
        return behaviours[(behaviours < low) | (behaviours > high)]

    def __str__(self) -> str:
        size = f"{self.size} of " if self.size else ""
        gap = " without {} to {}".format(*self.excluding) if self.excluding else ""
        return f"{size}{self.low} to {self.high}{gap}"


def check_apart(targets: Sequence[TargetClass]) -> None:
    """Raise `ValueError` if a behaviour could be in two classes."""
    for first, second in itertools.combinations(targets, 2):
        if len(shared := np.intersect1d(first.eligible(), second.eligible(), assume_unique=True)):
            raise ValueError(
                f"the target classes {first} and {second} overlap, from behaviour {shared[0]} to "
                f"{shared[-1]}. A behaviour can belong to one class only."
            )


def alternatives_by_behaviour(targets: Sequence[TargetClass], bits: int, seed: int) -> Array:
    """For each behaviour, the number of its target class, or 0."""
    alternatives = np.zeros(2**bits, np.int8)
    for number, target in enumerate(targets, 1):
        members = target.eligible()
        if target.size is not None:
            members = members[np.argsort(derive_each(len(members), seed, number))[: target.size]]
        alternatives[members] = number
    return alternatives
