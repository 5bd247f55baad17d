"""The operant chamber, which decides whether a response is reinforced.

An alternative is one lever or key. Alternatives count from 1, and `NO_ALTERNATIVE` is any
behaviour that is not a response on one of them.

A `Chamber` holds the rules. What changes during a schedule is in a separate float64 array, the
chamber's state, so that a `CompiledWorld` can keep it within its own.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from evoplastic.common.spelling import fold_case
from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import log
from evoplastic.numerics.streams import uniform

NO_ALTERNATIVE = 0
MAX_ALTERNATIVES = 8
MAX_MEAN = 1e9
INDEPENDENT = -1.0
"""The `first_share` of a chamber in which each alternative has a schedule of its own."""

# Positions in a chamber's state.
_TICK = 0  # Ticks since the schedule began.
_LAST_TICK = 1  # The last tick in which a reinforcer can be delivered.
_EARNED = 2  # Reinforcers so far.
_LAST_ALTERNATIVE = 3  # That of the last response.
_DELAY_ENDS = 4  # The first tick after the changeover delay.
# At _REQUIREMENT + n, for alternative n from 1 on: on an interval schedule the tick from which a
# reinforcer is available, and on a ratio schedule the responses still to be made.
_REQUIREMENT = 4
STATE_SIZE = _REQUIREMENT + 1 + MAX_ALTERNATIVES

# The columns of `Chamber.contingencies`. The last two hold 1 for yes and 0 for no.
_MEAN = 0
_IS_RANDOM = 1
_IS_INTERVAL = 2

# Each kind of schedule, by its case-folded spellings. Variable schedules are run as random ones.
_KINDS = {"ri": "RI", "vi": "RI", "rr": "RR", "vr": "RR", "fi": "FI", "fr": "FR"}
_NOTATION = re.compile(r"(?P<kind>[a-z]{2})\s*(?P<mean>[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)")


class Contingency(NamedTuple):
    """One simple schedule, such as RI 20."""

    kind: str
    """Random or fixed interval (RI, FI), random or fixed ratio (RR, FR), or extinction (EXT)."""
    mean: float
    """The mean interval in ticks, or the mean number of responses. Infinite in extinction."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read the usual notation in any letter case, or raise `ValueError`."""
        notation = fold_case(text.strip())
        if notation == "ext":
            return cls("EXT", math.inf)

        match = _NOTATION.fullmatch(notation)
        if match is None or match["kind"] not in _KINDS:
            raise ValueError(
                f"{text!r} is not a schedule. Write RI, RR, FI or FR and a mean, as in 'RI 20', "
                "or 'EXT'."
            )

        mean = float(match["mean"])
        if not 0 < mean <= MAX_MEAN:
            raise ValueError(
                f"the mean of {text!r} must be above 0 and at most {MAX_MEAN:g}. "
                "For no reinforcers write 'EXT', and for one with each response 'FR 1'."
            )
        return cls(_KINDS[match["kind"]], mean)

    @property
    def is_random(self) -> bool:
        """Whether each requirement is drawn anew."""
        return self.kind in ("RI", "RR")

    @property
    def is_interval(self) -> bool:
        """Whether the requirement is a time, and not a number of responses."""
        return self.kind in ("RI", "FI")

    def __str__(self) -> str:
        if self.kind == "EXT":
            return self.kind
        return f"{self.kind} {self.mean:g}"


class Chamber(NamedTuple):
    """The rules of one single or concurrent schedule, in a form that compiled code can take."""

    contingencies: Array
    """[alternative, 3]: its mean, and whether it is random and an interval. Row 0 is not used."""
    changeover_delay: int
    """Ticks, counting a changeover itself, in which no reinforcer is delivered."""
    first_share: float
    """On a Stubbs-Pliskoff schedule, the chance that a reinforcer is assigned to alternative 1.

    On any other it is `INDEPENDENT`.
    """
    ticks: float = math.inf
    """Reinforcement ends after this many ticks."""
    reinforcer_limit: float = math.inf
    """It ends after this many reinforcers, if that comes first."""
    extinction_ticks: float = 0.0
    """The ticks without reinforcers that then follow."""


def new_chamber(
    contingencies: Sequence[Contingency], changeover_delay: int, ratio: float | None = None
) -> Chamber:
    """Build a chamber whose schedule never ends.

    With a `ratio` it is a Stubbs-Pliskoff schedule: two alternatives share one interval, and each
    reinforcer is assigned to the first with odds of `ratio` to 1.
    """
    rows = [(math.inf, False, False)]  # For NO_ALTERNATIVE.
    for contingency in contingencies:
        rows.append((contingency.mean, contingency.is_random, contingency.is_interval))

    first_share = INDEPENDENT if ratio is None else ratio / (1 + ratio)
    return Chamber(np.array(rows, float), changeover_delay, first_share)


@inline
def begin(chamber: Chamber, state: Array, stream: Array) -> None:
    """Start a schedule."""
    state[_TICK] = 0.0
    state[_LAST_TICK] = chamber.ticks
    state[_EARNED] = 0.0
    state[_LAST_ALTERNATIVE] = NO_ALTERNATIVE
    state[_DELAY_ENDS] = 0.0

    for alternative in range(1, len(chamber.contingencies)):
        _arrange_reinforcer(chamber, state, stream, alternative)


@inline
def respond(chamber: Chamber, state: Array, stream: Array, alternative: int) -> tuple[bool, bool]:
    """Advance by one tick, in which the organism responded on `alternative`.

    Returns whether that response was reinforced, and whether it was a changeover.
    """
    state[_TICK] += 1.0
    if alternative == NO_ALTERNATIVE:
        return False, False
    tick = state[_TICK]

    # Here and below, `&` does the work of `and` without a branch.
    previous = state[_LAST_ALTERNATIVE]
    changeover = (previous != alternative) & (previous != NO_ALTERNATIVE)
    state[_LAST_ALTERNATIVE] = alternative
    if changeover:
        state[_DELAY_ENDS] = tick + chamber.changeover_delay

    # One formula serves both kinds, again without a branch. A ratio's requirement falls by 1 and
    # is met at 0. An interval's stays as it is, and is met when the tick reaches it.
    is_interval = chamber.contingencies[alternative, _IS_INTERVAL]
    state[_REQUIREMENT + alternative] -= 1.0 - is_interval
    requirement_met = state[_REQUIREMENT + alternative] <= tick * is_interval
    delay_over = tick >= state[_DELAY_ENDS]

    if requirement_met & delay_over:
        _arrange_reinforcer(chamber, state, stream, alternative)
        if tick <= state[_LAST_TICK]:
            state[_EARNED] += 1.0
            if state[_EARNED] == chamber.reinforcer_limit:
                state[_LAST_TICK] = tick
            return True, changeover
    return False, changeover


@inline
def is_over(chamber: Chamber, state: Array) -> bool:
    """Whether reinforcement has ended, and the extinction that follows it too."""
    return bool(state[_TICK] >= state[_LAST_TICK] + chamber.extinction_ticks)


@inline
def _arrange_reinforcer(chamber: Chamber, state: Array, stream: Array, alternative: int) -> None:
    """Set the requirement for an alternative's next reinforcer.

    It may be a fraction. Ticks and responses are whole, so in effect it is rounded up.
    """
    if chamber.first_share != INDEPENDENT:
        # A Stubbs-Pliskoff schedule has one reinforcer at a time, on a side that it draws anew.
        alternative = 1 if uniform(stream) < chamber.first_share else 2
        other_alternative = 3 - alternative
        state[_REQUIREMENT + other_alternative] = math.inf

    requirement = chamber.contingencies[alternative, _MEAN]
    if chamber.contingencies[alternative, _IS_RANDOM]:
        requirement *= -log(1.0 - uniform(stream))  # An exponential draw with that mean.

    # An interval counts from this tick, and a ratio from zero.
    start = state[_TICK] * chamber.contingencies[alternative, _IS_INTERVAL]
    state[_REQUIREMENT + alternative] = start + requirement
