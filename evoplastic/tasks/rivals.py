"""Rivals: policies that are written and not evolved, with which a learner is compared."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.common.errors import UserError
from evoplastic.common.tables import Array
from evoplastic.settings.schema import Settings

Moves: TypeAlias = Iterator[ArrayLike]
"""For each step, the outputs as [lifetime, output], or the output that each lifetime chooses."""
Policy: TypeAlias = Callable[..., Moves]
"""A generator function of `(settings, inputs, rng)`, or of `(settings, inputs, rng, states)`."""

_REQUIRED_ARGUMENTS = 3


@dataclass(frozen=True)
class Rival:
    """A policy in a world with these settings and this many outputs."""

    name: str
    policy: Policy
    settings: Settings
    output_count: int

    def __post_init__(self) -> None:
        if not callable(self.policy) or self._argument_count() < _REQUIRED_ARGUMENTS:
            raise self._mistake("must be a generator function of (settings, inputs, rng).")

    def play(self, inputs: Array, states: object, seed: int) -> Iterator[Array]:
        """Yield the outputs of each step, as [lifetime, output].

        Args:
            inputs: As [lifetime, input]. The caller changes them in place after each step.
            states: What the worlds hide from a network, for an oracle.
            seed: Decides the policy's random numbers.
        """
        # A compiled world may keep part of its state in the inputs, so a policy only reads them.
        visible_inputs = inputs.view()
        visible_inputs.flags.writeable = False

        arguments = [self.settings, visible_inputs, np.random.default_rng(seed)]
        if self._is_oracle():
            arguments.append(states)

        moves = self.policy(*arguments)
        if not isinstance(moves, Iterator):
            raise self._mistake("must `yield` the outputs of each step, and not return them.")

        for move in moves:
            yield self._as_outputs(np.asarray(move), len(inputs))
        raise self._mistake("stopped before the lifetime was over. Yield inside `while True:`.")

    def _as_outputs(self, move: Array, lifetimes: int) -> Array:
        """Check what the policy yielded, and turn choices into one-hot outputs."""
        shape = (lifetimes, self.output_count)

        if move.shape == shape:
            if not np.isfinite(move).all():
                raise self._mistake("gave outputs that are not finite.")
            return np.array(move, np.float64, order="C")

        # With one output there is nothing to choose from.
        are_choices = move.shape == (lifetimes,) and move.dtype.kind in "iu"
        if not are_choices or self.output_count == 1:
            raise self._mistake(
                f"must yield outputs of shape {shape}, as [lifetime, output], or a whole number "
                f"for each lifetime that chooses among several outputs. It gave shape {move.shape}."
            )
        if move.min() < 0 or move.max() >= self.output_count:
            raise self._mistake(f"must choose outputs from 0 to {self.output_count - 1}.")

        outputs = np.zeros(shape)
        outputs[np.arange(lifetimes), move] = 1.0
        return outputs

    def _argument_count(self) -> int:
        return len(inspect.signature(self.policy).parameters)

    def _is_oracle(self) -> bool:
        # By name, because a further argument may also be one that `functools.partial` has set.
        return "states" in inspect.signature(self.policy).parameters

    def _mistake(self, problem: str) -> UserError:
        return UserError(f"task: the rival {self.name!r} {problem}")
