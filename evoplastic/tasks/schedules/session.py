"""One organism on one schedule, counted as it goes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.controllers.operant import etbd, layer, net_one, net_two
from evoplastic.controllers.operant.organism import Effects, Organism
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.tasks.schedules.chamber import Chamber, begin, respond
from evoplastic.tasks.schedules.tallies import NO_SEQUENCE, Tallies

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
    ticks: int
    reinforcer_limit: int
    extinction_ticks: int
    presentations: int
    resets: int
    """How many of the first presentations begin with a fresh organism."""
    trace: Array
    """Filled with `TRACE_COLUMNS` for as many ticks as it has rows."""


def session_kernel(organism: Organism) -> Callable[[Any, Effects, Session, Tallies], None]:
    """The compiled session for this kind of organism."""
    if isinstance(organism, etbd.Etbd):
        return _etbd_session
    return _net_one_session if isinstance(organism, net_one.NetOne) else _net_two_session


@kernel
def _etbd_session(body: Any, effects: Effects, session: Session, tallies: Tallies) -> None:
    _run(etbd.reset, etbd.emit, etbd.learn, body, effects, session, tallies)


@kernel
def _net_one_session(body: Any, effects: Effects, session: Session, tallies: Tallies) -> None:
    _run(layer.reset, net_one.emit, net_one.learn, body, effects, session, tallies)


@kernel
def _net_two_session(body: Any, effects: Effects, session: Session, tallies: Tallies) -> None:
    _run(layer.reset, net_two.emit, net_two.learn, body, effects, session, tallies)


@inline
def _run(
    reset: Callable[[Any], None],
    emit: Callable[[Any], int],
    learn: Callable[[Any, Effects, int], None],
    body: Any,
    effects: Effects,
    session: Session,
    tallies: Tallies,
) -> None:
    # The last row of these two tallies takes whatever lies beyond them.
    last_reinforcer, last_lag = len(tallies.by_reinforcer) - 1, len(tallies.serial) - 1
    full_sequence = len(tallies.by_sequence) // 2
    traced = 0
    for presentation in range(session.presentations):
        if presentation < session.resets:
            reset(body)
        begin(session.chamber, session.state, session.stream)
        tick, closes, earned = 0, session.ticks, 0
        block, sequence, lag, first_after = 0, NO_SEQUENCE, last_lag, 0
        while tick < closes + session.extinction_ticks:
            behaviour = emit(body)
            alternative: Any = np.int64(session.alternatives[behaviour])
            due, changeover = respond(session.chamber, session.state, session.stream, alternative)
            outcome = alternative if due and tick < closes else 0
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
                closes = tick if earned == session.reinforcer_limit else closes
            block += tick == (block + 1) * tallies.block_ticks


@inline
def _extended(sequence: int, outcome: int, full_sequence: int) -> int:
    if outcome > 2:
        return NO_SEQUENCE
    sequence = 2 * sequence + outcome - 1
    return sequence if sequence < 2 * full_sequence else full_sequence + sequence % full_sequence
