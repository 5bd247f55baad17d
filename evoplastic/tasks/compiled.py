"""A step-wise world that numba compiles into the lane kernel."""

import functools
import threading
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evoplastic.agents.controller import Controller
from evoplastic.agents.encoding import Encoding
from evoplastic.common.errors import Diverged, UserError
from evoplastic.common.tables import Array
from evoplastic.networks.network import LaneKernel
from evoplastic.numerics.compiler import fingerprint, foreign, kernel
from evoplastic.numerics.lanes import LANES, any_lane, store
from evoplastic.numerics.numba_internals import borrowed
from evoplastic.numerics.seeds import Seeds
from evoplastic.tasks.rewards import MAX_CURVE_LENGTH, RewardCurve
from evoplastic.tasks.task import Lifetime, TaskSettings
from evoplastic.tasks.world import Step, SteppedTask

_DIVERGED = Diverged.SCORE
_BUILDING = threading.Lock()
_built: dict[tuple[str, Any], Callable[..., Any]] = {}


class _Room(NamedTuple):
    """Working memory for the worlds of one block."""

    states: Array
    streams: Array
    inputs: Array
    senses: Array  # `inputs`, as the lanes take them.
    outputs: Array
    over: Array
    diverged: Array
    curve: Array
    clock: int  # The place in a state that counts trials, or −1 to count steps.


class CompiledWorld(SteppedTask[TaskSettings]):
    """A world that numba compiles, so that 16 lifetimes run at a time and without Python.

    Declare `inputs`, `outputs` and `state_size`, and write `reset` and `step` as static methods.

    Args:
        settings: The validated `[task]` table, of the class `settings_type`.
        controller: The controller that lives in it.
        encoding: The encoding of the controller's genomes.

    Example:
        >>> class Copy(evoplastic.CompiledWorld):
        ...     inputs, outputs, state_size = ["signal"], ["copy"], 1
        ...
        ...     @staticmethod
        ...     def reset(settings, state, stream, inputs):
        ...         state[0] = inputs[0] = 2 * evoplastic.uniform(stream) - 1
        ...
        ...     @staticmethod
        ...     def step(settings, state, stream, outputs, inputs):
        ...         return -abs(outputs[0] - state[0]), True
        >>> experiment = {"task": {"name": Copy}, "search": {"population": 4, "generations": 2}}
        >>> evoplastic.run(experiment, workers=1)
        [<Run run-000: finished, 2 generations>]
    """

    compiled = True
    batch_size = LANES
    state_size: ClassVar[int] = 16
    """How many float64 numbers the world keeps from step to step."""

    def __init__(self, settings: TaskSettings, controller: Controller, encoding: Encoding) -> None:
        super().__init__(settings, controller, encoding)
        if any(place not in range(self.state_size) for place in self.marked.values()):
            raise UserError(
                f"task: `marked` of {type(self).__name__} must give places in its state, from 0 to "
                f"{self.state_size - 1}, not {dict(self.marked)}."
            )

    @staticmethod
    @abstractmethod
    def reset(settings: Any, state: Array, stream: Array, inputs: Array) -> None:
        """Start a lifetime.

        Args:
            settings: The `constants`, as attributes.
            state: `state_size` float64 numbers of the world's own, all zero at birth.
            stream: The source of `uniform` and `below`.
            inputs: Write the network's next inputs here. They keep their values until you do.
        """

    @staticmethod
    @abstractmethod
    def step(
        settings: Any, state: Array, stream: Array, outputs: Array, inputs: Array
    ) -> tuple[float, bool]:
        """Return the reward, and whether the lifetime is over.

        Args:
            settings: The `constants`, as attributes.
            state: `state_size` float64 numbers of the world's own, all zero at birth.
            stream: The source of `uniform` and `below`.
            outputs: The network's outputs.
            inputs: Write the network's next inputs here. They keep their values until you do.
        """

    def constants(self) -> Mapping[str, ArrayLike]:
        """The numbers and arrays that the compiled code sees: by default, the numeric settings."""
        values = self.settings.table().items()
        return {name: value for name, value in values if np.asarray(value).dtype.kind in "bif"}

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        if self.controller.lane_kernel(self.encoding) is None:
            return super().evaluate(genomes, seeds)
        return self._in_lanes(genomes, seeds, np.empty(0))

    def reward_curve(self, genome: Array, seeds: Seeds) -> RewardCurve | None:
        if not self._is_fused():
            return super().reward_curve(genome, seeds)
        # A reward of zero turns −0 into 0, which shows how long the longest lifetime was.
        total, count = np.full(MAX_CURVE_LENGTH, -0.0), LANES + 2**20 // (1 + len(genome))
        for start in range(0, len(seeds), count):
            some = seeds[start : start + count]
            self._in_lanes(np.tile(genome, (len(some), 1)), some, total)
        length = np.flatnonzero(total.view(np.int64) != np.array(-0.0).view(np.int64))[-1] + 1
        unit = "trial" if self.marked else "step"
        return RewardCurve(total[:length] / len(seeds), unit, len(seeds))

    def _is_fused(self) -> bool:
        """Whether `evaluate` is the lifetime kernel's alone."""
        is_own = type(self).evaluate is CompiledWorld.evaluate
        return is_own and self.controller.lane_kernel(self.encoding) is not None

    def _in_lanes(self, genomes: Array, seeds: Seeds, curve: Array) -> Array:
        """The scores. Each reward is also added to its place in `curve`, if that has room."""
        lanes = self.controller.lane_kernel(self.encoding)
        batch = self.controller.batch(self.encoding, genomes, seeds.agent)
        inputs, outputs = len(self.encoding.inputs), len(self.encoding.outputs)
        room = _Room(
            states=np.zeros((LANES, self.state_size)),
            streams=np.zeros((LANES, 1), np.uint64),
            inputs=np.zeros((LANES, inputs)),
            senses=np.zeros((inputs, LANES), np.float32),
            outputs=np.zeros(outputs),
            over=np.zeros(LANES, bool),
            diverged=np.zeros(LANES, np.int32),
            curve=curve,
            clock=self.marked.get("trial", -1),
        )
        fitness, live = np.zeros(len(genomes)), self._compiled(_lifetime_kernel, lanes)
        if not live(self._record(), batch, seeds.world, room, self.max_steps, fitness):
            raise self.never_ends()
        return fitness

    def begin(self, seed: int) -> tuple[ArrayLike, Step]:
        world, inputs = self._started(seed)
        step = self._stepper(seed)

        def advance(outputs: Array) -> tuple[ArrayLike, float, bool]:
            reward, over = step(*world, np.array(outputs, np.float64), inputs)
            return inputs.copy(), reward, over

        vars(advance)["state"] = world[1]
        return inputs.copy(), advance

    def _marks(self, step: Any) -> list[float]:
        return [step.state[place] for place in self.marked.values()]

    def first_state(self, seed: int) -> Array:
        """The `state` that `reset` leaves, which shows what a lifetime has in store.

        Args:
            seed: The world seed.
        """
        return self._started(seed)[0][1]

    def recorded_states(self, lifetime: Lifetime, seed: int) -> Array:
        """The `state` after each step of a recorded lifetime, one row a step.

        Args:
            lifetime: What `record` returned.
            seed: Its world seed.
        """
        (world, inputs), step = self._started(seed), self._stepper(seed)
        columns = [lifetime.tables["steps"][f"output_{name}"] for name in self.encoding.outputs]
        states = np.empty((len(columns[0]), self.state_size))
        for row, outputs in enumerate(np.column_stack(columns)):
            step(*world, outputs, inputs)
            states[row] = world[1]
        return states

    def _stepper(self, seed: int) -> Callable[..., tuple[float, bool]]:
        """`step` for one lifetime, compiled for calls from Python."""
        return self._compiled(_caller, type(self).step)

    def _started(self, seed: int) -> tuple[tuple[Any, Array, Array], Array]:
        world = (self._record()[0], np.zeros(self.state_size), np.array([seed], np.uint64))
        inputs = np.zeros(len(self.encoding.inputs))
        self._compiled(_caller, type(self).reset)(*world, inputs)
        return world, inputs

    def _record(self) -> Array:
        """The constants as an array of one record, a type that numba can cache."""
        arrays = {name: np.asarray(value) for name, value in self.constants().items()}
        fields = [(name, array.dtype, array.shape) for name, array in arrays.items()]
        record = np.zeros(1, np.dtype(fields or [("none", np.dtype(bool), ())], align=True))
        for name, array in arrays.items():
            record[name] = array
        return record

    @functools.cached_property
    def _version(self) -> str:
        return fingerprint(type(self).reset, type(self).step).digest

    def _compiled(self, build: Callable[..., Any], part: Any) -> Callable[..., Any]:
        with _BUILDING:
            if (key := (self._version, part)) not in _built:
                _built[key] = kernel(build(type(self), part))
            return _built[key]


def _caller(world: Any, method: Any) -> Callable[..., Any]:
    compiled = foreign(method)
    return lambda *arguments: compiled(*arguments)


def _lifetime_kernel(world: Any, lanes: LaneKernel) -> Callable[..., bool]:
    """The one loop in which any compiled network meets any compiled world."""
    reset, step = foreign(world.reset), foreign(world.step)
    new_block, update, diverged = lanes

    def live(
        constants: Array,
        batch: Any,
        seeds: Array,
        room: _Room,
        max_steps: int,
        fitness: Array,
    ) -> bool:
        # Counting references to each lane's views would cost more than most worlds' steps.
        states, inputs = borrowed(room.states), borrowed(room.inputs)
        streams, outputs = borrowed(room.streams), borrowed(room.outputs)
        settings, senses, over = constants[0], room.senses, room.over
        for start in range(0, len(seeds), batch.width):
            members = batch.order[start : start + batch.width]
            block = new_block(batch, members)
            states.fill(0.0)
            inputs.fill(0.0)
            for lane in range(len(members)):
                streams[lane, 0], over[lane] = seeds[members[lane]], False
                reset(settings, states[lane], streams[lane], inputs[lane])
            living, steps = len(members), 0
            while living:
                if steps == max_steps:
                    return False
                steps += 1
                for index in range(len(senses)):
                    if len(members) == 1:
                        senses[index, 0] = inputs[0, index]
                    else:  # A loop of a fixed length becomes one vector.
                        for lane in range(LANES):
                            senses[index, lane] = inputs[lane, index]
                update(block, senses)
                if any_lane(diverged(block)):
                    store(room.diverged, (), diverged(block))
                    for lane in range(len(members)):
                        if room.diverged[lane] and not over[lane]:
                            fitness[members[lane]], over[lane], living = _DIVERGED, True, living - 1
                for lane in range(len(members)):
                    if not over[lane]:
                        for index in range(len(outputs)):
                            outputs[index] = block.outputs[index, lane]
                        time = steps - 1 if room.clock < 0 else int(states[lane, room.clock])
                        reward, ended = step(
                            settings, states[lane], streams[lane], outputs, inputs[lane]
                        )
                        fitness[members[lane]] += reward
                        if 0 <= time < len(room.curve):
                            room.curve[time] += reward
                        over[lane] = ended
                        living -= 1 if ended else 0
        return True

    return live
