"""Any network in the place of the bee's brain, in the field or in the robot's arena.

These worlds already move `LANES` foragers at once. A `CompiledWorld` steps its worlds one by one,
which would waste all lanes but one, so here the networks' lanes meet the foragers' directly.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from evoplastic import Lifetime, Seeds
from evoplastic.agents.divergence import Diverged
from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.learners.brain import COLOUR_COUNT, NECTAR
from evoplastic.models.bees.learners.genes import COLOURS
from evoplastic.models.bees.worlds.foragers import (
    TRIAL,
    Foragers,
    has_landed,
    is_alive,
    mean_nectar,
    new_foragers,
)
from evoplastic.models.bees.worlds.foraging import FlowerWorld, Move, WorldType
from evoplastic.models.bees.worlds.nectar import NectarSettings, switch_trials
from evoplastic.models.bees.worlds.records import (
    Records,
    landings_table,
    new_records,
    record_foragers,
    records_of_one_lifetime,
    steps_table,
)
from evoplastic.networks.network import Batch, LaneKernel
from evoplastic.networks.stepped import Network
from evoplastic.numerics.aligned import float_rows
from evoplastic.numerics.compiler import RepeatedCall, inline, kernel
from evoplastic.numerics.lanes import LANES, any_lane, floats, ints, load, store, where
from evoplastic.tasks.network_task import NetworkTask, Ports
from evoplastic.tasks.rewards import RewardCurve

_CHANGES = tuple(f"{colour}_change" for colour in COLOURS)
_INPUTS = {
    # What Niv's bee is given, and a bias. `landed` stands for the firing of its reward neuron.
    "changes": (*COLOURS, *_CHANGES, "bias", "landed", "nectar"),
    # These shares always add up to 1, so a bias would add nothing.
    "held": (*COLOURS, "landed", "nectar"),
}
_FIRST_CHANGE = _INPUTS["changes"].index("blue_change")
_BIAS = _INPUTS["changes"].index("bias")

_DIVERGED_SCORE = Diverged.SCORE  # numba cannot read a class attribute.

# A learning curve keeps the landings of a batch of lifetimes. This limits their memory.
_CURVE_BATCH = 4 * LANES
# Stepping from Python is slow, so such a network's curve takes no more lifetimes than this.
_MAX_STEPPED_CURVE_LIFETIMES = 20


class _Senses(NamedTuple):
    """How a world's steps reach a network."""

    input_count: int
    holds_view: bool
    updates: int


class NetworkForagingSettings(NectarSettings):
    """What a network adds to the settings of the field or of the arena."""

    updates: int = Field(2, ge=1, le=100)
    """Network updates for each step, all with the same inputs. The turn is read at the last."""
    vision: Literal["changes", "held"] = "changes"
    """The colours' shares and their changes, dark on landing; or the shares, held on landing."""

    def senses(self) -> _Senses:
        """Return these settings in the form that kernels take."""
        return _Senses(len(_INPUTS[self.vision]), self.vision == "held", self.updates)


ForagingSettings = TypeVar("ForagingSettings", bound=NetworkForagingSettings)


class NetworkForaging(NetworkTask[ForagingSettings], Generic[ForagingSettings, WorldType]):
    """A network searches for flowers. A positive output turns it to a random heading."""

    outputs = ("turn",)
    reward_input = "nectar"
    compiled = True
    batch_size = LANES

    pose: ClassVar[tuple[str, ...]]
    """The names of the rows of `Foragers.pose`."""

    @classmethod
    def ports(cls, settings: ForagingSettings) -> tuple[Ports, Ports]:
        return _INPUTS[settings.vision], cls.outputs

    @abstractmethod
    def world(self) -> tuple[WorldType, Move[WorldType]]:
        """Return the settings in the form that kernels take, and the function that moves bees."""

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        return self._simulate(genomes, seeds, new_records())

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        network = self.recording_network(genome, seeds)
        records = records_of_one_lifetime(self.settings, self.pose)
        fitness = self._run_stepped(network, seeds, 0, records)

        tables = {"visits": landings_table(self.settings.nectar(), records, has_brain=False)}
        steps = steps_table(records, self.pose, has_brain=False)
        return Lifetime(fitness, tables, {"steps": steps, **network.traces()})

    def visits(self, genomes: Array, seeds: Seeds) -> Table:
        """Return the `visits` tables of a whole batch, one below another.

        Args:
            genomes: A batch, with one genome in each row.
            seeds: A world seed and an agent seed for each row.
        """
        records = new_records(lifetimes=len(genomes), trials=self.settings.trials)
        self._simulate(genomes, seeds, records)
        return landings_table(self.settings.nectar(), records, has_brain=False)

    def reward_curve(self, genome: Array, seeds: Seeds) -> RewardCurve:
        if self._lane_kernel() is None:
            seeds = seeds[:_MAX_STEPPED_CURVE_LIFETIMES]

        trials = self.settings.trials
        totals = np.zeros(trials)
        for start in range(0, len(seeds), _CURVE_BATCH):
            batch_seeds = seeds[start : start + _CURVE_BATCH]
            visits = self.visits(np.tile(genome, (len(batch_seeds), 1)), batch_seeds)
            totals += visits["nectar"].reshape(-1, trials).sum(axis=0)

        # A curve's rewards add up to the score, which is the mean nectar of a trial.
        return RewardCurve(totals / (len(seeds) * trials), "trial", len(seeds))

    def fairest_world(self, world_seeds: Array) -> int:
        # With the switch in the middle of life, a fixed taste for one colour gains nothing.
        switches = switch_trials(self.settings.nectar(), world_seeds)
        return int(np.argmin(np.abs(2 * switches - self.settings.trials)))

    def _lane_kernel(self) -> LaneKernel | None:
        """Return the network's compiled form, or None if Python has to step it."""
        if self.silenced_input is not None:
            return None
        return self.controller.lane_kernel(self.encoding)

    def _simulate(self, genomes: Array, seeds: Seeds, records: Records) -> Array:
        """Run one lifetime for each genome, fill `records`, and return each one's fitness."""
        lane_kernel = self._lane_kernel()
        if lane_kernel is not None:
            world, move = self.world()
            run_lifetimes = _lifetime_kernel(move, lane_kernel)
            batch = self.controller.batch(self.encoding, genomes, seeds.agent)
            senses = self.settings.senses()
            return run_lifetimes(
                world, len(self.pose), senses, batch, seeds.world, seeds.agent, records
            )

        fitness = np.empty(len(genomes))
        for row, (network, _) in enumerate(self._new_networks(genomes, seeds)):
            try:
                fitness[row] = self._run_stepped(network, seeds, row, records)
            except Diverged:
                fitness[row] = Diverged.SCORE
        return fitness

    def _run_stepped(self, network: Network, seeds: Seeds, row: int, records: Records) -> float:
        """Run the lifetime of one row of `seeds` from Python, in the first lane."""
        world, move = self.world()
        senses = self.settings.senses()
        advance = RepeatedCall(_step_kernel(move))

        members = np.array([row])
        world_seeds = seeds.world[members]
        agent_seeds = seeds.agent[members]
        foragers = new_foragers(world.nectar, len(self.pose), world_seeds, agent_seeds)
        inputs = np.zeros((senses.input_count, LANES), np.float32)

        # A new forager has no place yet. Its first move gives it one, whatever the output.
        advance.call(world, senses, foragers, False, inputs, records, members, 0)

        step = 0
        while foragers.state[TRIAL, 0] < world.nectar.trials:
            for _ in range(senses.updates):
                (output,) = network.step(inputs[:, 0])

            step += 1
            advance.call(world, senses, foragers, bool(output > 0), inputs, records, members, step)

        return float(mean_nectar(world.nectar, foragers, 0))


@inline
def _sense(senses: _Senses, foragers: Foragers, inputs: Array) -> None:
    """Turn the networks' inputs of the last step into those of this one, as [input, lane]."""
    landed = has_landed(foragers)

    for colour in range(COLOUR_COUNT):
        share = load(foragers.inputs, colour)
        last_share = load(inputs, colour)
        if senses.holds_view:
            store(inputs, colour, where(landed, last_share, share))
        else:
            store(inputs, colour, share)
            store(inputs, _FIRST_CHANGE + colour, share - last_share)

    if not senses.holds_view:
        store(inputs, _BIAS, 1.0)

    # With either kind of vision, `landed` and `nectar` are the last two inputs.
    store(inputs, senses.input_count - 2, where(landed, floats(1.0), 0.0))
    store(inputs, senses.input_count - 1, load(foragers.inputs, NECTAR))


@functools.cache
def _step_kernel(move: Callable[..., None]) -> Callable[..., None]:
    """Build one step of a world, for a network that Python steps."""

    def advance(
        world: FlowerWorld,
        senses: _Senses,
        foragers: Foragers,
        turns: bool,
        inputs: Array,
        records: Records,
        members: Array,
        step: int,
    ) -> None:
        """Move the forager, record the step, and set the next inputs."""
        move(world, foragers, ints(-1 if turns else 0))
        record_foragers(records, members, step, foragers)
        _sense(senses, foragers, inputs)

    return kernel(advance)


@functools.cache
def _lifetime_kernel(move: Callable[..., None], lane_kernel: LaneKernel) -> Callable[..., Array]:
    """Build the lifetime loop for one world and one kind of network."""
    new_block, update, diverged = lane_kernel

    def run_lifetimes(
        world: FlowerWorld,
        pose_size: int,
        senses: _Senses,
        batch: Batch,
        world_seeds: Array,
        agent_seeds: Array,
        records: Records,
    ) -> Array:
        """Return each network's mean nectar."""
        fitness = np.empty(len(world_seeds))
        outputs = np.zeros(LANES, np.float32)
        has_diverged = np.zeros(LANES, np.int32)

        for start in range(0, len(world_seeds), batch.width):
            members = batch.order[start : start + batch.width]  # The batch's row for each lane.
            block = new_block(batch, members)
            foragers = new_foragers(
                world.nectar, pose_size, world_seeds[members], agent_seeds[members]
            )
            inputs = float_rows(senses.input_count)

            step = 0
            failed = ints(0)
            while any_lane(is_alive(world.nectar, foragers)):
                move(world, foragers, load(outputs, ()) > 0.0)
                if len(records.landings) > 0:
                    record_foragers(records, members, step, foragers)

                _sense(senses, foragers, inputs)
                for _ in range(senses.updates):
                    update(block, inputs)

                # A finished lane keeps running until its block is done, which must not count.
                failed |= diverged(block) & is_alive(world.nectar, foragers)

                # One by one, because the block of a large network has fewer lanes.
                for lane in range(len(members)):
                    outputs[lane] = block.outputs[0, lane]
                step += 1

            store(has_diverged, (), failed)
            for lane in range(len(members)):
                if has_diverged[lane]:
                    fitness[members[lane]] = _DIVERGED_SCORE
                else:
                    fitness[members[lane]] = mean_nectar(world.nectar, foragers, lane)

        return fitness

    return kernel(run_lifetimes)
