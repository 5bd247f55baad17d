"""Networks in the T-mazes."""

import functools
from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic import Lifetime, Seeds, Settings
from evoplastic.common.errors import Diverged
from evoplastic.common.tables import Array, Table
from evoplastic.models.tmaze import maze as rules
from evoplastic.models.tmaze.maze import (
    INPUTS,
    PLACE,
    Maze,
    Walkers,
    act,
    alive,
    give_up,
    new_walkers,
    note_place,
)
from evoplastic.networks.network import LaneKernel
from evoplastic.networks.stepped import MAX_TRACE_BYTES
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES, Floats, any_lane, floats, load
from evoplastic.tasks.rewards import RewardCurve, mean_curve
from evoplastic.tasks.world import Step, SteppedTask

_CURVE_LIFETIMES = 1000
_MASTERED_SHARE = 0.03
_UPDATE_COLUMNS = len(PLACE) + len(INPUTS)
_NO_UPDATES = np.empty((0, _UPDATE_COLUMNS), np.float32)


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
    corridor_jitter: int = Field(0, ge=0, le=1000)
    """Most updates by which each passage through a corridor is longer, at random."""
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
            tally[rules.HIGH] * self.high_reward
            + tally[rules.LOW] * self.low_reward
            - tally[rules.CRASH] * self.crash_penalty
            - tally[rules.LOST] * self.homing_penalty
        )


class TMaze(SteppedTask[TMazeSettings]):
    """Find a reward that moves between the ends of a T-maze, and return home."""

    settings_type = TMazeSettings
    inputs = INPUTS
    outputs = ("out",)
    compiled = True
    batch_size = LANES

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        return self.evaluate_descriptors(genomes, seeds)[0]

    def evaluate_descriptors(self, genomes: Array, seeds: Seeds) -> tuple[Array, Array]:
        """A bit for each end that it goes to and back from, unharmed, in over 3% of trials."""
        tally, _, _ = self._walk(genomes, seeds, _NO_UPDATES)
        bits = np.uint64(1) << np.arange(len(tally) - rules.COMPLETED, dtype=np.uint64)
        mastered = tally[rules.COMPLETED :] > _MASTERED_SHARE * self.settings.trials
        scores = np.where(tally[rules.GAVE_UP], Diverged.SCORE, self.settings.score(tally))
        return scores, bits @ mastered.astype(np.uint64)

    def fairest_world(self, world_seeds: Array) -> int:
        """The one in which the reward's time is shared most evenly among the ends."""
        maze, unevenness = self.settings.maze(), []
        for seeds in np.split(world_seeds, range(LANES, len(world_seeds), LANES)):
            high_ends = new_walkers(maze, seeds).high_ends[:-1, : len(seeds)]
            unevenness += [(np.bincount(ends) ** 2).sum() for ends in high_ends.T]
        return int(np.argmin(unevenness))

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        settings = self.settings
        longest_trial = (2 * settings.turns + 2) * (
            settings.corridor_length + settings.corridor_jitter + rules.SEGMENT_UPDATES
        )
        rows = min(settings.trials * longest_trial, MAX_TRACE_BYTES // (4 * _UPDATE_COLUMNS))
        log = np.zeros((rows, _UPDATE_COLUMNS), np.float32)
        tally, walkers, count = self._walk(genome[np.newaxis], seeds, log)
        if tally[rules.GAVE_UP, 0]:
            raise Diverged
        places, inputs = np.hsplit(log[:count], [len(PLACE)])
        life = (self.encoding, genome.copy(), int(seeds.agent[0]), inputs)
        trace, samples = self.controller.trace(*life), self.controller.weight_samples(*life)
        where = dict(zip(PLACE, places[: len(trace["inputs"])].astype(np.int32).T, strict=True))
        fitness = float(settings.score(tally)[0])
        traces = {"updates": where | trace} | ({"weights": samples} if samples else {})
        return Lifetime(fitness, {"trials": self._trials(walkers)}, traces)

    def reward_curve(self, genome: Array, seeds: Seeds) -> RewardCurve:
        lifetimes = []
        for lifetime in range(min(len(seeds), _CURVE_LIFETIMES)):
            walkers = self._walk(genome[np.newaxis], seeds[lifetime : lifetime + 1], _NO_UPDATES)[1]
            lifetimes.append(self._trials(walkers)["score"])
        return mean_curve(lifetimes, "trial")

    def begin(self, seed: int) -> tuple[Array, Step]:
        maze = self.settings.maze()
        walkers = new_walkers(maze, np.array([seed], np.uint64))

        def step(outputs: Array) -> tuple[Array, float, bool]:
            before = walkers.tally[:, 0].copy()
            over = _step(maze, walkers, float(outputs[0]), _NO_UPDATES, 0)
            reward = float(self.settings.score(walkers.tally[:, 0] - before))
            return walkers.senses[:, 0].copy(), reward, over

        return walkers.senses[:, 0].copy(), step

    def _trials(self, walkers: Walkers) -> Table:
        """Those of the first walker."""
        settings = self.settings
        end, outcome = walkers.trial_log[: settings.trials].T
        high_end = walkers.high_ends[: settings.trials, 0]
        events = np.array(
            [end == high_end, (end != high_end) & (end != rules.NO_END), outcome == 1, outcome == 2]
        )
        return {
            "trial": np.arange(settings.trials),
            "high_end": high_end,
            "end": end,
            "outcome": np.array(rules.OUTCOMES)[outcome],
            "score": settings.score(events),
        }

    def _walk(self, genomes: Array, seeds: Seeds, log: Array) -> tuple[Array, Walkers, int]:
        """Every lifetime's counts of events, with the last walkers and their number of updates."""
        maze, lanes = self.settings.maze(), self.controller.lane_kernel(self.encoding)
        if lanes is not None:
            batch = self.controller.batch(self.encoding, genomes, seeds.agent)
            return _fused(lanes)(maze, batch, seeds.world, log)
        tallies = []
        for network, world in self._newborn(genomes, seeds):
            walkers, count, over = new_walkers(maze, np.array([world], np.uint64)), 0, False
            while not over:
                over = _step(maze, walkers, network.step(walkers.senses[:, 0])[0], log, count)
                count += 1
            tallies.append(walkers.tally[:, 0])
        return np.column_stack(tallies), walkers, count


@inline
def _act(maze: Maze, walkers: Walkers, output: Floats, log: Array, update: int) -> None:
    """Act, after noting the first walker's place and senses if the log has room."""
    if update < len(log):
        note_place(walkers, log[update])
    act(maze, walkers, output)


@kernel
def _step(maze: Maze, walkers: Walkers, output: float, log: Array, update: int) -> bool:
    _act(maze, walkers, floats(output), log, update)
    return not any_lane(alive(walkers))


@functools.cache
def _fused(lanes: LaneKernel) -> Callable[..., tuple[Array, Walkers, int]]:
    """`TMaze._walk` for a compiled network. The maze runs in the lanes too."""
    new_block, update, diverged = lanes

    def live(maze: Maze, batch: Any, world_seeds: Array, log: Array) -> tuple[Array, Walkers, int]:
        tally = np.empty((rules.COMPLETED + (1 << maze.turns), len(world_seeds)), np.int64)
        for start in range(0, len(world_seeds), batch.width):
            members = batch.order[start : start + batch.width]
            block, walkers = new_block(batch, members), new_walkers(maze, world_seeds[members])
            updates = 0
            while any_lane(alive(walkers)):
                update(block, walkers.senses)
                if any_lane(diverged(block)):
                    give_up(walkers, diverged(block))
                _act(maze, walkers, load(block.outputs, 0), log, updates)
                updates += 1
            for lane in range(len(members)):
                for event in range(len(tally)):
                    tally[event, members[lane]] = walkers.tally[event, lane]
        return tally, walkers, updates

    return kernel(live)
