"""What the organisms share: they emit one behaviour a tick, and meet its outcome.

A behaviour is a whole number of `bits` bits. An outcome is 0 for no reinforcer, or else the number
of the alternative that gave one.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field, field_validator

from evoplastic import Controller
from evoplastic.common.tables import Array
from evoplastic.numerics.lanes import LANES

USUAL_FDF_MEAN = 40.0
"""The FDF mean μ of a reinforcer of magnitude 1. Magnitude is 40/μ."""
MAX_BITS = LANES

Density: TypeAlias = Literal["linear", "exponential", "uniform"]


class Reinforcer(NamedTuple):
    """What one alternative delivers. None stands for the organism's own setting."""

    fdf_mean: float
    density: Density | None = None
    mutation_rate: float | None = None


class Effects(NamedTuple):
    """What each outcome does to an organism, as its compiled `learn` takes it."""

    mutation_rates: Array
    selection: Array


class Dynamics(NamedTuple):
    """An organism's compiled functions. Each takes its body first."""

    reset: Callable[[Any], None]
    emit: Callable[[Any], int]
    learn: Callable[[Any, Effects, int], None]


def check_fraction(rate: Any) -> Any:
    """Catch a mutation rate that was given in percent."""
    if type(rate) in (int, float) and 1 < rate <= 100:
        raise ValueError(
            f"must be a fraction from 0 to 1, not a percentage: for {rate:g}% write {rate / 100:g}."
        )
    return rate


class Organism(Controller):
    """An artificial organism."""

    bits: int = Field(10, ge=2, le=MAX_BITS)
    """Length of a behaviour's genotype. Behaviours range from 0 to 2^bits − 1."""
    mutation_rate: float = Field(0.1, ge=0, le=1)
    """φ, as a fraction: the share of behaviours that have one bit flipped in each tick."""

    _check_unit = field_validator("mutation_rate", mode="before")(check_fraction)

    @abstractmethod
    def body(self, seed: int) -> Any:
        """The arrays in which one such organism lives. It needs a `reset` before use."""

    @abstractmethod
    def dynamics(self) -> Dynamics:
        """What happens to that body."""

    @abstractmethod
    def selection(self, reinforcer: Reinforcer | None) -> Array | float:
        """How a reinforcer, or the lack of one, selects."""

    def effects(self, reinforcers: Sequence[Reinforcer]) -> Effects:
        """The effects of no reinforcer, and then of each of these."""
        rates = [None, *(reinforcer.mutation_rate for reinforcer in reinforcers)]
        return Effects(
            np.array([self.mutation_rate if rate is None else rate for rate in rates]),
            np.array([self.selection(reinforcer) for reinforcer in (None, *reinforcers)]),
        )
