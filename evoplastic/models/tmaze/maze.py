"""The rules of the T-mazes, for one walker in each SIMD lane.

A trial is a row of segments: home, then corridors and turns in alternation, the maze end, and
the same way back. So odd segments are corridors. A maze end is numbered by the turns that lead
to it, read as binary digits with right as 1.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.aligned import float_rows, int_rows
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES, Floats, Ints, Mask, any_lane, ints, load, store, where
from evoplastic.numerics.streams import advance_lanes, below, lane_state, new_stream

INPUTS = ("bias", "turn", "home", "maze_end", "reward")
BIAS, TURN, HOME, MAZE_END, REWARD = range(len(INPUTS))

# Rows of `Walkers.tally`. From `COMPLETED` on, one for each end counts the faultless trials to it.
HIGH, LOW, CRASH, LOST, GAVE_UP, COMPLETED = range(6)
OUTCOMES = ("home", "crash", "lost")
NO_END = -1
PLACE = ("trial", "segment", "path")  # `path` holds the turns that lead back home.

SEGMENT_UPDATES = 3
TURN_THRESHOLD = 1 / 3

_SEGMENT, _UPDATES_LEFT, _TRIAL, _PATH, _VEERED, _HIGH_END, _LAST_END, _COMPLETED, _ALIVE = range(9)
_NOISE = _ALIVE + 1
_CORRIDOR_STREAM = 77


class Maze(NamedTuple):
    """The settings that the rules need."""

    turns: int
    homing: bool
    corridor_length: int
    corridor_jitter: int
    trials: int
    move_interval: int
    move_jitter: int
    always_moves: bool
    high_reward: float
    low_reward: float


class Walkers(NamedTuple):
    """`LANES` lifetimes in a maze."""

    state: Array
    senses: Array  # [input, lane]
    tally: Array  # [event, lane]: counts, from which scores follow exactly.
    high_ends: Array  # [trial, lane]
    trial_log: Array  # [trial]: the first lane's end reached and index into OUTCOMES.


@kernel
def new_walkers(maze: Maze, world_seeds: Array) -> Walkers:
    """One walker at home for each seed. Lanes beyond them have already finished."""
    walkers = Walkers(
        int_rows(_NOISE + 1),
        float_rows(len(INPUTS)),
        int_rows(COMPLETED + (1 << maze.turns)),
        int_rows(maze.trials + 1),
        np.full((maze.trials + 1, 2), NO_END, np.int32),
    )
    for lane in range(len(world_seeds)):
        _place_rewards(maze, new_stream(world_seeds[lane]), walkers.high_ends[:, lane])
        walkers.state[_ALIVE, lane] = -1
        walkers.state[_NOISE, lane] = lane_state(world_seeds[lane], _CORRIDOR_STREAM)
        walkers.state[_HIGH_END, lane] = walkers.high_ends[0, lane]
    store(walkers.state, _UPDATES_LEFT, SEGMENT_UPDATES)
    store(walkers.senses, BIAS, 1.0)
    store(walkers.senses, HOME, 1.0)
    return walkers


@inline
def alive(walkers: Walkers) -> Mask:
    """The lanes that have trials left."""
    return load(walkers.state, _ALIVE)


@inline
def give_up(walkers: Walkers, failed: Mask) -> None:
    """End the lifetimes of those that have failed, unless they are over."""
    _count(walkers, GAVE_UP, failed & alive(walkers))
    store(walkers.state, _ALIVE, alive(walkers) & ~failed)


@inline
def note_place(walkers: Walkers, row: Array) -> None:
    """Copy the first lane's `PLACE`, and then its senses, into a row."""
    for column, source in enumerate((_TRIAL, _SEGMENT, _PATH)):
        row[column] = walkers.state[source, 0]
    for sense in range(len(INPUTS)):
        row[len(PLACE) + sense] = walkers.senses[sense, 0]


@inline
def act(maze: Maze, walkers: Walkers, output: Floats) -> None:
    """Take one update's output, and set the senses for the next."""
    left, right = output < -TURN_THRESHOLD, output > TURN_THRESHOLD
    updates_left = load(walkers.state, _UPDATES_LEFT) - 1
    store(walkers.state, _UPDATES_LEFT, updates_left)
    store(walkers.state, _VEERED, load(walkers.state, _VEERED) | left | right)
    leaving = (updates_left == 0) & alive(walkers)
    if any_lane(leaving):
        _leave_segment(maze, walkers, leaving, left, right)


@inline
def _leave_segment(maze: Maze, walkers: Walkers, leaving: Mask, left: Mask, right: Mask) -> None:
    state, end = walkers.state, 2 * maze.turns + 2
    segment, path = load(state, _SEGMENT), load(state, _PATH)
    in_corridor = (segment & 1) == 1
    at_turn = leaving & _is_turn(segment, end)
    crashed = (leaving & in_corridor & load(state, _VEERED)) | (at_turn & ~(left | right))
    # The way back mirrors the way out, so the path is a stack of turns.
    returning = at_turn & (segment > end)
    lost = returning & ~crashed & ((right & 1) == (path & 1))
    path = where(returning, path >> 1, where(at_turn, (path << 1) | (right & 1), path))
    last = 2 * end - 1 if maze.homing else end
    trial_over = crashed | lost | (leaving & (segment == last))

    segment = where(trial_over, 0, segment + (leaving & 1))
    at_end, found = segment == end, path == load(state, _HIGH_END)
    _count(walkers, HIGH, leaving & at_end & found)
    _count(walkers, LOW, leaving & at_end & ~found)
    store(state, _SEGMENT, segment)
    store(state, _LAST_END, where(at_end, path, load(state, _LAST_END)))
    store(state, _PATH, path & ~trial_over)
    store(state, _VEERED, load(state, _VEERED) & ~leaving)
    length = where((segment & 1) == 1, _corridor_length(maze, state, leaving), SEGMENT_UPDATES)
    store(state, _UPDATES_LEFT, where(leaving, length, load(state, _UPDATES_LEFT)))

    reward = where(found, maze.high_reward, maze.low_reward)
    store(walkers.senses, TURN, where(_is_turn(segment, end), 1.0, 0.0))
    store(walkers.senses, HOME, where(segment == 0, 1.0, 0.0))
    store(walkers.senses, MAZE_END, where(at_end, 1.0, 0.0))
    store(walkers.senses, REWARD, where(at_end, reward, 0.0))
    if state[_SEGMENT, 0] == end:
        walkers.trial_log[state[_TRIAL, 0], 0] = state[_PATH, 0]
    if any_lane(trial_over):
        _end_trial(maze, walkers, trial_over, crashed, lost)


@inline
def _corridor_length(maze: Maze, state: Array, leaving: Mask) -> Ints:
    if maze.corridor_jitter == 0:
        return ints(maze.corridor_length)
    noise = where(leaving, advance_lanes(load(state, _NOISE)), load(state, _NOISE))
    store(state, _NOISE, noise)
    return (((noise >> 12) * (maze.corridor_jitter + 1)) >> 20) + maze.corridor_length


@inline
def _end_trial(maze: Maze, walkers: Walkers, over: Mask, crashed: Mask, lost: Mask) -> None:
    state = walkers.state
    first_trial, first_crashes = state[_TRIAL, 0], walkers.tally[CRASH, 0]
    first_losses = walkers.tally[LOST, 0]
    _count(walkers, CRASH, crashed)
    _count(walkers, LOST, lost)
    trial = load(state, _TRIAL) + (over & 1)
    store(state, _TRIAL, trial)
    store(state, _ALIVE, alive(walkers) & (trial < ints(maze.trials)))
    store(state, _COMPLETED, over & ~(crashed | lost) & 1)
    for lane in range(LANES):
        state[_HIGH_END, lane] = walkers.high_ends[state[_TRIAL, lane], lane]
        walkers.tally[COMPLETED + state[_LAST_END, lane], lane] += state[_COMPLETED, lane]
    crashes, losses = walkers.tally[CRASH, 0] - first_crashes, walkers.tally[LOST, 0] - first_losses
    walkers.trial_log[first_trial, 1] = crashes + 2 * losses


@inline
def _is_turn(segment: Ints, end: int) -> Mask:
    return ((segment & 1) == 0) & (segment != 0) & (segment != end)


@inline
def _count(walkers: Walkers, event: int, happened: Mask) -> None:
    store(walkers.tally, event, load(walkers.tally, event) + (happened & 1))


@inline
def _place_rewards(maze: Maze, stream: Array, high_ends: Array) -> None:
    """The high reward's end in each trial: it moves near each multiple of the interval."""
    ends = 1 << maze.turns
    end, start = below(stream, ends), 0
    for due in range(maze.move_interval, maze.trials, maze.move_interval):
        move = min(due - maze.move_jitter + below(stream, 2 * maze.move_jitter + 1), maze.trials)
        for trial in range(start, move):
            high_ends[trial] = end
        step = 1 + below(stream, ends - 1) if maze.always_moves else below(stream, ends)
        end, start = (end + step) % ends, move
    for trial in range(start, maze.trials):
        high_ends[trial] = end
