"""The rules of the T-mazes of Soltoggio et al. (2008), for one walker in each SIMD lane.

A trial is a row of numbered sections, each of which lasts a few network updates. In the single
maze they are:

    0     1         2     3         4         5         6     7
    home  corridor  turn  corridor  maze end  corridor  turn  corridor

So the odd sections are corridors. Each further turning point adds a turn and a corridor to both
ways. A maze end is numbered by the turns that lead to it, read as binary digits with right as 1.

Lanes cannot branch apart, so conditions are masks, which are −1 where they hold and 0 elsewhere.
`mask & 1` turns a mask into 1 or 0 for counting.
"""

from typing import NamedTuple

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.aligned import float_rows, int_rows
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES, Floats, Ints, Mask, any_lane, ints, load, store, where
from evoplastic.numerics.streams import advance_lanes, below, lane_state, new_stream

# The network's inputs (Figure 5), which are the rows of `Walkers.inputs`.
INPUTS = ("bias", "turn", "home", "maze_end", "reward")
BIAS, TURN, HOME, MAZE_END, REWARD = range(len(INPUTS))

# An output beyond this, in either direction, is a turn (Figure 5).
TURN_THRESHOLD = 1 / 3

# The network updates in every section but a corridor, whose length is a setting.
SECTION_UPDATES = 3

# The rows of `Walkers.counts`.
HIGH_REWARDS = 0
LOW_REWARDS = 1
CRASHES = 2
WRONG_TURNS = 3
DIVERGED = 4  # 1 if the network's weights have blown up.
FIRST_COMPLETED = 5  # From here on, one row for each end counts the faultless trials to it.

# The columns of `Walkers.trial_log`, and their values.
LOGGED_END = 0
LOGGED_OUTCOME = 1
NO_END = -1
OUTCOMES = ("home", "crash", "lost")
CAME_HOME, CRASHED, LOST = range(len(OUTCOMES))

# The columns of a trace that say where the walker is. `segment` is the section's number.
POSITION = ("trial", "segment", "path")

# The rows of `Walkers.state`.
_SECTION = 0
_UPDATES_LEFT = 1  # Until the walker leaves this section.
_TRIAL = 2
_PATH = 3  # The turns between home and the walker, as binary digits with the latest last.
_VEERED = 4  # A mask: the output has asked for a turn at some update of this section.
_HIGH_END = 5  # The end that holds the high reward in this trial.
_LAST_END = 6  # The end that the walker has reached most recently.
_JUST_COMPLETED = 7  # 1 if a trial has just ended without a fault.
_ALIVE = 8  # A mask.
_RANDOM_STATE = 9  # For the lengths of corridors.
_STATE_ROWS = 10

_CORRIDOR_STREAM = 77


class Maze(NamedTuple):
    """`TMazeSettings` in a form that kernels can take."""

    turns: int
    homing: bool
    corridor_length: int
    corridor_jitter: int
    trials: int
    move_interval: int
    move_jitter: int
    always_moves: bool  # Whether a move must take the high reward to another end.
    high_reward: float
    low_reward: float


class Walkers(NamedTuple):
    """The state of `LANES` lifetimes in a maze.

    The arrays that are indexed by trial have one spare row, which finished lanes point to.
    """

    state: Array  # [row, lane], int32.
    inputs: Array  # [input, lane]: what the networks get next.
    counts: Array  # [event, lane]. Scores follow from these, so no float32 rounding builds up.
    high_ends: Array  # [trial, lane]: where the high reward is.
    trial_log: Array  # [trial, column]: how each trial of the first lane went.


@inline
def end_section(turns: int) -> int:
    """Return the number of the section that is the maze end."""
    return 2 * turns + 2


@kernel
def new_walkers(maze: Maze, world_seeds: Array) -> Walkers:
    """Create one walker at home for each seed. Spare lanes count as finished."""
    end_count = 1 << maze.turns
    walkers = Walkers(
        state=int_rows(_STATE_ROWS),
        inputs=float_rows(len(INPUTS)),
        counts=int_rows(FIRST_COMPLETED + end_count),
        high_ends=int_rows(maze.trials + 1),
        trial_log=np.full((maze.trials + 1, 2), NO_END, np.int32),
    )

    for lane in range(len(world_seeds)):
        _schedule_rewards(maze, new_stream(world_seeds[lane]), walkers.high_ends[:, lane])
        walkers.state[_ALIVE, lane] = -1
        walkers.state[_RANDOM_STATE, lane] = lane_state(world_seeds[lane], _CORRIDOR_STREAM)
        walkers.state[_HIGH_END, lane] = walkers.high_ends[0, lane]

    store(walkers.state, _UPDATES_LEFT, SECTION_UPDATES)
    store(walkers.inputs, BIAS, 1.0)
    store(walkers.inputs, HOME, 1.0)
    return walkers


@inline
def _schedule_rewards(maze: Maze, stream: Array, high_ends: Array) -> None:
    """Fill in the high reward's end for each trial. It moves near each multiple of the interval."""
    end_count = 1 << maze.turns
    end = below(stream, end_count)
    first_trial = 0

    for due in range(maze.move_interval, maze.trials, maze.move_interval):
        jitter = below(stream, 2 * maze.move_jitter + 1) - maze.move_jitter
        move_trial = min(due + jitter, maze.trials)
        for trial in range(first_trial, move_trial):
            high_ends[trial] = end
        first_trial = move_trial

        # A shift of zero leaves the reward where it is.
        min_shift = 1 if maze.always_moves else 0
        shift = min_shift + below(stream, end_count - min_shift)
        end = (end + shift) % end_count

    for trial in range(first_trial, maze.trials):
        high_ends[trial] = end


@inline
def is_alive(walkers: Walkers) -> Mask:
    """Return the lanes that have trials left."""
    return load(walkers.state, _ALIVE)


@inline
def stop_diverged(walkers: Walkers, diverged: Mask) -> None:
    """End the lifetimes whose networks have diverged. Those that are over keep their scores."""
    _count(walkers, DIVERGED, diverged & is_alive(walkers))
    store(walkers.state, _ALIVE, is_alive(walkers) & ~diverged)


@inline
def record_first_lane(walkers: Walkers, row: Array) -> None:
    """Copy the first lane's `POSITION`, and then its `INPUTS`, into a row."""
    for column, state_row in enumerate((_TRIAL, _SECTION, _PATH)):
        row[column] = walkers.state[state_row, 0]
    for index in range(len(INPUTS)):
        row[len(POSITION) + index] = walkers.inputs[index, 0]


@inline
def step_walkers(maze: Maze, walkers: Walkers, output: Floats) -> None:
    """Take the output of one network update, and set the inputs for the next."""
    state = walkers.state
    left = output < -TURN_THRESHOLD
    right = output > TURN_THRESHOLD

    updates_left = load(state, _UPDATES_LEFT) - 1
    store(state, _UPDATES_LEFT, updates_left)
    store(state, _VEERED, load(state, _VEERED) | left | right)

    # Within a section the inputs stay as they are, so there is nothing more to do.
    leaving = (updates_left == 0) & is_alive(walkers)
    if any_lane(leaving):
        _leave_section(maze, walkers, leaving, left, right)


@inline
def _leave_section(maze: Maze, walkers: Walkers, leaving: Mask, left: Mask, right: Mask) -> None:
    """Judge how the `leaving` walkers have steered, and move them on or send them home."""
    state = walkers.state
    maze_end = end_section(maze.turns)
    section = load(state, _SECTION)
    path = load(state, _PATH)

    # A corridor needs a straight output at every update. At a turn only the last update counts.
    leaves_corridor = leaving & _is_corridor(section)
    leaves_turn = leaving & _is_turn(section, maze_end)
    hits_wall = leaves_corridor & load(state, _VEERED)
    misses_turn = leaves_turn & ~(left | right)
    crashed = hits_wall | misses_turn

    # The path is a stack: the way out pushes each turn, and the way back pops it. A right turn on
    # the way out needs a left turn on the way back, so to repeat a turn is to get lost.
    returning = leaves_turn & (section > maze_end)
    repeats_turn = (right & 1) == (path & 1)
    lost = returning & ~crashed & repeats_turn
    pushed = where(leaves_turn, (path << 1) | (right & 1), path)
    path = where(returning, path >> 1, pushed)

    # A fault ends the trial, but a reward that has been collected is kept.
    last_section = 2 * maze_end - 1 if maze.homing else maze_end
    trial_over = crashed | lost | (leaving & (section == last_section))
    section = where(trial_over, 0, section + (leaving & 1))

    at_end = section == maze_end
    is_high = path == load(state, _HIGH_END)
    _count(walkers, HIGH_REWARDS, leaving & at_end & is_high)
    _count(walkers, LOW_REWARDS, leaving & at_end & ~is_high)

    store(state, _SECTION, section)
    store(state, _LAST_END, where(at_end, path, load(state, _LAST_END)))
    store(state, _PATH, path & ~trial_over)
    store(state, _VEERED, load(state, _VEERED) & ~leaving)

    corridor_length = _draw_corridor_length(maze, state, leaving)
    length = where(_is_corridor(section), corridor_length, SECTION_UPDATES)
    store(state, _UPDATES_LEFT, where(leaving, length, load(state, _UPDATES_LEFT)))

    reward = where(is_high, maze.high_reward, maze.low_reward)
    store(walkers.inputs, TURN, where(_is_turn(section, maze_end), 1.0, 0.0))
    store(walkers.inputs, HOME, where(section == 0, 1.0, 0.0))
    store(walkers.inputs, MAZE_END, where(at_end, 1.0, 0.0))
    store(walkers.inputs, REWARD, where(at_end, reward, 0.0))

    if state[_SECTION, 0] == maze_end:
        walkers.trial_log[state[_TRIAL, 0], LOGGED_END] = state[_PATH, 0]
    if any_lane(trial_over):
        _end_trial(maze, walkers, trial_over, crashed, lost)


@inline
def _draw_corridor_length(maze: Maze, state: Array, leaving: Mask) -> Ints:
    """Return the number of updates that a corridor takes if a walker enters it now."""
    if maze.corridor_jitter == 0:
        return ints(maze.corridor_length)

    # Only the leaving lanes advance their generators, so that no lifetime depends on another.
    random_state = load(state, _RANDOM_STATE)
    random_state = where(leaving, advance_lanes(random_state), random_state)
    store(state, _RANDOM_STATE, random_state)

    # The top 20 bits are a fraction of 2²⁰, which scales to a whole number from 0 to the jitter.
    fraction = random_state >> 12
    extra_updates = (fraction * (maze.corridor_jitter + 1)) >> 20
    return extra_updates + maze.corridor_length


@inline
def _end_trial(maze: Maze, walkers: Walkers, over: Mask, crashed: Mask, lost: Mask) -> None:
    """Count the outcomes of the trials that are over, and start those lanes' next trials."""
    state = walkers.state
    counts = walkers.counts

    # A single lane cannot be read from a mask, so the first lane's outcome is taken from the
    # change in its counts.
    logged_trial = state[_TRIAL, 0]
    crashes_before = counts[CRASHES, 0]
    wrong_turns_before = counts[WRONG_TURNS, 0]
    _count(walkers, CRASHES, crashed)
    _count(walkers, WRONG_TURNS, lost)

    trial = load(state, _TRIAL) + (over & 1)
    store(state, _TRIAL, trial)
    store(state, _ALIVE, is_alive(walkers) & (trial < ints(maze.trials)))
    store(state, _JUST_COMPLETED, over & ~(crashed | lost) & 1)

    # Each lane indexes a row of its own here, which takes a plain loop.
    for lane in range(LANES):
        state[_HIGH_END, lane] = walkers.high_ends[state[_TRIAL, lane], lane]
        counts[FIRST_COMPLETED + state[_LAST_END, lane], lane] += state[_JUST_COMPLETED, lane]

    # Without a branch: at most one of the two is 1, and neither gives `CAME_HOME`. If the first
    # lane's trial is still under way, its end will overwrite this.
    new_crashes = counts[CRASHES, 0] - crashes_before
    new_wrong_turns = counts[WRONG_TURNS, 0] - wrong_turns_before
    walkers.trial_log[logged_trial, LOGGED_OUTCOME] = CRASHED * new_crashes + LOST * new_wrong_turns


@inline
def _is_corridor(section: Ints) -> Mask:
    return (section & 1) == 1


@inline
def _is_turn(section: Ints, maze_end: int) -> Mask:
    """Every even section is a turning point, except home and the maze end."""
    return ((section & 1) == 0) & (section != 0) & (section != maze_end)


@inline
def _count(walkers: Walkers, event: int, happened: Mask) -> None:
    store(walkers.counts, event, load(walkers.counts, event) + (happened & 1))
