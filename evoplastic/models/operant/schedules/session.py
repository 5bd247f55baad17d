"""The compiled loop that runs one organism on one schedule, and counts what it does."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.operant.organisms.organism import (
    NO_REINFORCER,
    Dynamics,
    Effects,
    OrganismState,
)
from evoplastic.models.operant.schedules.chamber import Chamber, begin, is_over, respond
from evoplastic.models.operant.schedules.tallies import Tallies, count_tick, first_position
from evoplastic.numerics.compiler import inline, kernel

TRACE_COLUMNS = {
    "tick": np.int32,
    "behaviour": np.uint16,
    "alternative": np.int8,
    "reinforced": bool,
}
"""The columns of `Session.trace` in order, with the types in which they are stored."""


class Session(NamedTuple):
    """A schedule that is ready to be run."""

    chamber: Chamber
    chamber_state: Array
    stream: Array
    """The chamber's random stream. The organism has its own."""
    alternatives: Array
    """By behaviour: the alternative on which it is a response."""
    presentations: int
    """How often in a row the schedule is run."""
    resets: int
    """How many of the first presentations begin with a reset of the organism."""
    trace: Array
    """[tick, column], filled for as many ticks as it has rows."""


SessionKernel: TypeAlias = Callable[[OrganismState, Effects, Session, Tallies], None]
"""Runs a session, and adds its counts to the tallies."""


@functools.cache
def session_kernel(dynamics: Dynamics) -> SessionKernel:
    """Build the kernel for one kind of organism."""
    reset, emit, learn = dynamics

    @inline
    def run(organism: OrganismState, effects: Effects, session: Session, tallies: Tallies) -> None:
        chamber = session.chamber
        state = session.chamber_state
        stream = session.stream

        traced = 0
        for presentation in range(session.presentations):
            if presentation < session.resets:
                reset(organism)
            begin(chamber, state, stream)
            position = first_position(tallies)

            while not is_over(chamber, state):
                behaviour = emit(organism)
                # The lookup table is int8, and all other indices here are int64.
                alternative: Any = np.int64(session.alternatives[behaviour])
                reinforced, changeover = respond(chamber, state, stream, alternative)
                outcome = alternative if reinforced else NO_REINFORCER
                learn(organism, effects, outcome)

                if traced < len(session.trace):
                    session.trace[traced, 0] = position.tick
                    session.trace[traced, 1] = behaviour
                    session.trace[traced, 2] = alternative
                    session.trace[traced, 3] = outcome
                    traced += 1

                position = count_tick(tallies, position, alternative, reinforced, changeover)

    # The loop is an `inline` function because those count no references to arrays, which would
    # cost atomic operations in every tick.
    @kernel
    def run_session(
        organism: OrganismState, effects: Effects, session: Session, tallies: Tallies
    ) -> None:
        run(organism, effects, session, tallies)

    return run_session
