"""One organism on one schedule, counted as it goes."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.operant.organisms.organism import Dynamics, Effects
from evoplastic.models.operant.schedules.chamber import Chamber, begin, is_over, respond
from evoplastic.models.operant.schedules.tallies import NO_SEQUENCE, Tallies
from evoplastic.numerics.compiler import inline, kernel

TRACE_COLUMNS = {
    "tick": np.int32,
    "behaviour": np.uint16,
    "alternative": np.int8,
    "reinforced": bool,
}


class Session(NamedTuple):
    """A schedule, ready to be run."""

    chamber: Chamber
    state: Array
    stream: Array
    alternatives: Array
    """By behaviour."""
    presentations: int
    resets: int
    """How many of the first presentations begin with a fresh organism."""
    trace: Array
    """Filled with `TRACE_COLUMNS` for as many ticks as it has rows."""


@functools.cache
def session_kernel(dynamics: Dynamics) -> Callable[[Any, Effects, Session, Tallies], None]:
    """The compiled session for one kind of organism."""
    reset, emit, learn = dynamics

    @inline
    def run(body: Any, effects: Effects, session: Session, tallies: Tallies) -> None:
        # The last row of these two tallies takes whatever lies beyond them.
        last_reinforcer, last_lag = len(tallies.by_reinforcer) - 1, len(tallies.serial) - 1
        full_sequence = len(tallies.by_sequence) // 2
        chamber, state, stream, traced = session.chamber, session.state, session.stream, 0
        for presentation in range(session.presentations):
            if presentation < session.resets:
                reset(body)
            begin(chamber, state, stream)
            tick, earned = 0, 0
            block, sequence, lag, first_after = 0, NO_SEQUENCE, last_lag, 0
            while not is_over(chamber, state):
                behaviour = emit(body)
                alternative: Any = np.int64(session.alternatives[behaviour])
                reinforced, changeover = respond(chamber, state, stream, alternative)
                outcome = alternative if reinforced else 0
                learn(body, effects, outcome)

                first_after = alternative if lag == 0 else first_after
                tallies.responses[block, alternative] += 1
                tallies.changeovers[block] += changeover
                tallies.by_reinforcer[min(earned, last_reinforcer), alternative] += 1
                tallies.by_sequence[sequence, alternative] += 1
                tallies.serial[lag, first_after, alternative] += 1
                if traced < len(session.trace):
                    session.trace[traced, 0], session.trace[traced, 1] = tick, behaviour
                    session.trace[traced, 2], session.trace[traced, 3] = alternative, outcome
                    traced += 1

                tick, lag = tick + 1, min(lag + 1, last_lag)
                if outcome:
                    tallies.reinforcers[block, outcome] += 1
                    earned, lag = earned + 1, 0
                    sequence = _extended(sequence, outcome, full_sequence)
                block += tick == (block + 1) * tallies.block_ticks

    return kernel(lambda body, effects, session, tallies: run(body, effects, session, tallies))


@inline
def _extended(sequence: int, outcome: int, full_sequence: int) -> int:
    if outcome > 2:
        return NO_SEQUENCE
    sequence = 2 * sequence + outcome - 1
    return sequence if sequence < 2 * full_sequence else full_sequence + sequence % full_sequence
