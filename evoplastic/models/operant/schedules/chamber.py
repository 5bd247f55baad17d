"""The operant chamber: when a response on an alternative brings a reinforcer.

Alternatives count from 1, and 0 is any other behaviour. A chamber's state is one float64 array.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import log
from evoplastic.numerics.streams import uniform

MAX_ALTERNATIVES = 8
MAX_MEAN = 1e9
INDEPENDENT = -1.0

# After these come the alternatives' requirements: a tick to wait for, or responses still to make.
_TICK, _CLOSES, _EARNED, _LAST_ALTERNATIVE, _DELAY_ENDS = range(5)
_DUE = _DELAY_ENDS
STATE_SIZE = _DUE + 1 + MAX_ALTERNATIVES

_MEAN, _RANDOM, _INTERVAL = range(3)
_KINDS = {"RI": "RI", "VI": "RI", "RR": "RR", "VR": "RR", "FI": "FI", "FR": "FR"}


class Contingency(NamedTuple):
    """One simple schedule, such as RI 20."""

    kind: str
    mean: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read the usual notation. Raises `ValueError`."""
        if text.strip().upper() == "EXT":
            return cls("EXT", math.inf)
        found = re.fullmatch(
            r"([A-Z]{2})\s*([-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?)", text.strip().upper()
        )
        if not found or found[1] not in _KINDS:
            raise ValueError(
                f"{text!r} is no schedule. Write RI, RR, FI or FR and a mean, as in 'RI 20', "
                "or 'EXT'."
            )
        if not 0 < float(found[2]) <= MAX_MEAN:
            raise ValueError(
                f"the mean of {text!r} must be above 0 and at most {MAX_MEAN:g}. "
                "For no reinforcers write 'EXT', and for one with each response 'FR 1'."
            )
        return cls(_KINDS[found[1]], float(found[2]))

    def __str__(self) -> str:
        return self.kind if self.kind == "EXT" else f"{self.kind} {self.mean:g}"


class Chamber(NamedTuple):
    """The rules of one single or concurrent schedule."""

    contingencies: Array
    """A row for each alternative, from row 1."""
    changeover_delay: int
    first_share: float
    """On a Stubbs-Pliskoff schedule, the chance that alternative 1 is baited. Else INDEPENDENT."""
    ticks: float = math.inf
    reinforcer_limit: float = math.inf
    """The schedule closes after `ticks`, or after this many reinforcers."""
    extinction_ticks: float = 0.0
    """Ticks with no reinforcers that follow."""


def new_chamber(
    contingencies: Sequence[Contingency], changeover_delay: int, ratio: float | None = None
) -> Chamber:
    """A chamber. With a `ratio`, two alternatives share one interval schedule."""
    rows = [(c.mean, c.kind[0] == "R", c.kind[1] == "I") for c in contingencies]
    first_share = INDEPENDENT if ratio is None else ratio / (1 + ratio)
    return Chamber(np.array([(math.inf, 0, 0), *rows], float), changeover_delay, first_share)


@inline
def begin(chamber: Chamber, state: Array, stream: Array) -> None:
    """Start a schedule."""
    state[_TICK] = state[_EARNED] = state[_LAST_ALTERNATIVE] = state[_DELAY_ENDS] = 0.0
    state[_CLOSES] = chamber.ticks
    for alternative in range(1, len(chamber.contingencies)):
        _arrange(chamber, state, stream, alternative)


@inline
def respond(chamber: Chamber, state: Array, stream: Array, alternative: int) -> tuple[bool, bool]:
    """Let one tick pass. Returns whether its behaviour was reinforced, and was a changeover."""
    state[_TICK] += 1.0
    if alternative == 0:
        return False, False
    tick, last = state[_TICK], state[_LAST_ALTERNATIVE]
    changeover = (last != alternative) & (last != 0.0)
    state[_LAST_ALTERNATIVE] = alternative
    if changeover:
        state[_DELAY_ENDS] = tick + chamber.changeover_delay
    interval = chamber.contingencies[alternative, _INTERVAL]
    state[_DUE + alternative] -= 1.0 - interval
    if (state[_DUE + alternative] <= tick * interval) & (tick >= state[_DELAY_ENDS]):
        _arrange(chamber, state, stream, alternative)
        if tick <= state[_CLOSES]:
            state[_EARNED] += 1.0
            if state[_EARNED] == chamber.reinforcer_limit:
                state[_CLOSES] = tick
            return True, changeover
    return False, changeover


@inline
def is_over(chamber: Chamber, state: Array) -> bool:
    """Whether the schedule has closed, and its extinction has passed."""
    return bool(state[_TICK] >= state[_CLOSES] + chamber.extinction_ticks)


@inline
def _arrange(chamber: Chamber, state: Array, stream: Array, alternative: int) -> None:
    """Set up the next reinforcer. Ticks and responses are whole, so a requirement rounds up."""
    if chamber.first_share != INDEPENDENT:
        alternative = 1 if uniform(stream) < chamber.first_share else 2
        state[_DUE + 3 - alternative] = math.inf
    requirement = chamber.contingencies[alternative, _MEAN]
    if chamber.contingencies[alternative, _RANDOM]:
        requirement *= -log(1.0 - uniform(stream))
    start = state[_TICK] * chamber.contingencies[alternative, _INTERVAL]
    state[_DUE + alternative] = start + requirement
