"""Modulatory networks in the T-mazes."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic.common.settings import Settings
from evoplastic.common.tables import Array
from evoplastic.controllers.network_block import Networks, new_block, sense, update
from evoplastic.controllers.network_trace import NO_TRACE, new_trace, trace_table, trace_update
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES, any_lane, floats, load
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.task import Lifetime
from evoplastic.tasks.tmaze.maze import (
    COMPLETED,
    CRASH,
    HIGH,
    INPUTS,
    LOST,
    LOW,
    NO_END,
    OUTCOMES,
    PLACE,
    SEGMENT_UPDATES,
    Maze,
    Walkers,
    act,
    alive,
    new_walkers,
    note_place,
)
from evoplastic.tasks.worlds.world import Step, SteppedTask

_INPUT_COUNT = len(INPUTS)
_FEAT_SHARE = 0.03
_NO_PLACES = np.empty((0, len(PLACE)), np.int32)


class TMazeSettings(Settings):
    """The maze, its rewards and its penalties."""

    turns: int = Field(1, ge=1, le=6)
    """Turning points on the way out: 1 is the single maze, 2 the double."""
    trials: int = Field(100, ge=1, le=100_000)
    """Trials in a lifetime."""
    homing: bool = True
    """Whether the agent must find its way back."""
    corridor_length: int = Field(3, ge=1, le=1000)
    """Network updates in each corridor. Turns, home and the maze end take 3."""
    move_interval: int = Field(50, ge=1, le=100_000)
    """Mean number of trials between moves of the high reward."""
    move_jitter: int = Field(15, ge=0, le=50_000)
    """Most trials by which a move comes early or late."""
    move_to: Literal["auto", "other", "any"] = "auto"
    """The reward's next end. 'auto' is the paper: 'other' in the single maze, else 'any'."""
    high_reward: float = Field(1.0, ge=0, le=1000)
    """Reward at one end."""
    low_reward: float = Field(0.2, ge=0, le=1000)
    """Reward at every other end."""
    crash_penalty: float = Field(0.4, ge=0, le=1000)
    """Cost of turning in a corridor, or of not turning at a turning point."""
    homing_penalty: float = Field(0.3, ge=0, le=1000)
    """Cost of a wrong turn on the way back."""

    @model_validator(mode="after")
    def _check_moves(self) -> Self:
        if 2 * self.move_jitter >= self.move_interval:
            raise ValueError(
                f"move_jitter ({self.move_jitter}) must be less than half of "
                f"move_interval ({self.move_interval}), so that moves keep their order."
            )
        return self

    def maze(self) -> Maze:
        """These settings as the compiled rules take them."""
        always_moves = self.turns == 1 if self.move_to == "auto" else self.move_to == "other"
        values = {**dict(self), "always_moves": always_moves}
        return Maze(*(values[name] for name in Maze._fields))

    def score(self, tally: Array) -> Array:
        """The total reward that counts of events stand for."""
        return np.asarray(
            tally[HIGH] * self.high_reward
            + tally[LOW] * self.low_reward
            - tally[CRASH] * self.crash_penalty
            - tally[LOST] * self.homing_penalty
        )


class TMaze(SteppedTask[TMazeSettings]):
    """Find a reward that moves between the ends of a T-maze, and return home."""

    settings_type = TMazeSettings
    inputs = INPUTS
    outputs = ("out",)
    compiled = True
    batch_size = LANES

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        return self.evaluate_feats(genomes, seeds)[0]

    def evaluate_feats(self, genomes: Array, seeds: Seeds) -> tuple[Array, Array]:
        """A feat is to go to an end and back without a fault, in more than 3% of all trials."""
        networks = self.controller.networks(self.encoding, genomes, seeds.agent)
        tally, _, _ = _live(self.settings.maze(), networks, seeds.world, NO_TRACE, _NO_PLACES)
        bits = np.uint64(1) << np.arange(len(tally) - COMPLETED, dtype=np.uint64)
        mastered = tally[COMPLETED:] > _FEAT_SHARE * self.settings.trials
        return self.settings.score(tally), bits @ mastered.astype(np.uint64)

    def fairest_world(self, world_seeds: Array) -> int:
        """The one in which the reward's time is shared most evenly among the ends."""
        maze, unevenness = self.settings.maze(), []
        for seeds in np.split(world_seeds, range(LANES, len(world_seeds), LANES)):
            high_ends = new_walkers(maze, seeds).high_ends[:-1, : len(seeds)]
            unevenness += [(np.bincount(ends) ** 2).sum() for ends in high_ends.T]
        return int(np.argmin(unevenness))

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        settings = self.settings
        networks = self.controller.networks(self.encoding, genome[None], seeds.agent, prune=False)
        longest_trial = (2 * settings.turns + 2) * (settings.corridor_length + SEGMENT_UPDATES)
        trace = new_trace(self.encoding, genome, settings.trials * longest_trial)
        places = np.zeros((len(trace), len(PLACE)), np.int32)
        tally, walkers, updates = _live(settings.maze(), networks, seeds.world, trace, places)
        end, outcome = walkers.diary[: settings.trials].T
        high_end = walkers.high_ends[: settings.trials, 0]
        events = np.array(
            [end == high_end, (end != high_end) & (end != NO_END), outcome == 1, outcome == 2]
        )
        trials = {
            "trial": np.arange(settings.trials),
            "high_end": high_end,
            "end": end,
            "outcome": np.array(OUTCOMES)[outcome],
            "score": settings.score(events),
        }
        where = dict(zip(PLACE, places[:updates].T, strict=True))
        return Lifetime(
            float(settings.score(tally)[0]),
            {"trials": trials},
            {"updates": where | trace_table(self.encoding, genome, trace[:updates])},
        )

    def begin(self, seed: int) -> tuple[Array, Step]:
        maze = self.settings.maze()
        walkers = new_walkers(maze, np.array([seed], np.uint64))

        def step(outputs: Array) -> tuple[Array, float, bool]:
            before = walkers.tally[:, 0].copy()
            over = _step(maze, walkers, float(outputs[0]))
            reward = float(self.settings.score(walkers.tally[:, 0] - before))
            return walkers.senses[:, 0].copy(), reward, over

        return walkers.senses[:, 0].copy(), step


@kernel
def _step(maze: Maze, walkers: Walkers, output: float) -> bool:
    act(maze, walkers, floats(output))
    return not any_lane(alive(walkers))


@kernel
def _live(
    maze: Maze, networks: Networks, world_seeds: Array, trace: Array, places: Array
) -> tuple[Array, Walkers, int]:
    """Every lifetime's counts of events, with the last block's walkers and number of updates."""
    tally = np.empty((COMPLETED + (1 << maze.turns), len(world_seeds)), np.int64)
    for start in range(0, len(world_seeds), LANES):
        members = networks.order[start : start + LANES]
        block, walkers = new_block(networks, members), new_walkers(maze, world_seeds[members])
        updates = 0
        while any_lane(alive(walkers)):
            for index in range(_INPUT_COUNT):
                sense(block, index, load(walkers.senses, index))
            update(block)
            if updates < len(trace):
                trace_update(block, trace[updates])
                note_place(walkers, places[updates])
            act(maze, walkers, load(block.outputs, 0))
            updates += 1
        for lane in range(len(members)):
            for event in range(len(tally)):
                tally[event, members[lane]] = walkers.tally[event, lane]
    return tally, walkers, updates
