"""The one compiled loop that runs any compiled network in any compiled world.

The networks of a block are updated all at once, one in each SIMD lane. Their worlds are scalar
code, and are stepped one after another.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from evoplastic.agents.divergence import Diverged
from evoplastic.common.tables import Array
from evoplastic.networks.network import Batch, LaneKernel
from evoplastic.numerics.compiler import inline, inline_checked
from evoplastic.numerics.lanes import LANES, any_lane, store
from evoplastic.numerics.numba_internals import borrow_array

NO_TRIALS = -1
"""The `trial_index` of a world that does not count trials."""

_DIVERGED_SCORE = Diverged.SCORE  # numba cannot read a class attribute.


class WorldFunctions(Protocol):
    """A class with the static methods of a `CompiledWorld`."""

    @property
    def reset(self) -> Callable[..., None]: ...

    @property
    def step(self) -> Callable[..., tuple[float, bool]]: ...


class Workspace(NamedTuple):
    """Working memory for the worlds of one block. Each block uses it in turn."""

    states: Array  # [lane, number]: each world's own state.
    streams: Array  # [lane, 1]: each world's random stream.
    inputs: Array  # [lane, input], float64: as the worlds write them.
    lane_inputs: Array  # [input, lane], float32: as the networks read them.
    outputs: Array  # [output]: those of the one network whose world is being stepped.
    is_over: Array  # [lane]
    diverged: Array  # [lane]: a mask of the networks whose weights have blown up.
    curve: Array  # [trial or step]: rewards, summed over lifetimes. Empty if none is wanted.
    trial_index: int  # Where a state holds its count of finished trials, or NO_TRIALS.
    reset_interval: int  # The steps after which the networks are as at birth again, or 0 for never.


def new_workspace(
    state_size: int,
    input_count: int,
    output_count: int,
    curve: Array,
    trial_index: int,
    reset_interval: int,
) -> Workspace:
    """Allocate the working memory for one call of a lifetime loop."""
    return Workspace(
        states=np.zeros((LANES, state_size)),
        streams=np.zeros((LANES, 1), np.uint64),
        inputs=np.zeros((LANES, input_count)),
        lane_inputs=np.zeros((input_count, LANES), np.float32),
        outputs=np.zeros(output_count),
        is_over=np.zeros(LANES, bool),
        diverged=np.zeros(LANES, np.int32),
        curve=curve,
        trial_index=trial_index,
        reset_interval=reset_interval,
    )


def lifetime_loop(world: WorldFunctions, lane_kernel: LaneKernel) -> Callable[..., bool]:
    """Return the loop for one world and one kind of network, ready to be made a kernel."""
    reset = inline_checked(world.reset)
    step = inline_checked(world.step)
    new_block, update, diverged = lane_kernel

    def run_lifetimes(
        constants: Array,
        batch: Batch,
        world_seeds: Array,
        workspace: Workspace,
        max_steps: int,
        fitness: Array,
    ) -> bool:
        """Add each lifetime's rewards to `fitness`. Return False if one passes `max_steps`."""
        # Counting references to each lane's views would cost more than most worlds' steps.
        states = borrow_array(workspace.states)
        inputs = borrow_array(workspace.inputs)
        streams = borrow_array(workspace.streams)
        outputs = borrow_array(workspace.outputs)

        settings = constants[0]
        lane_inputs = workspace.lane_inputs
        is_over = workspace.is_over

        for start in range(0, len(world_seeds), batch.width):
            members = batch.order[start : start + batch.width]  # The batch's row for each lane.
            block = new_block(batch, members)
            next_reset = workspace.reset_interval

            states.fill(0.0)
            inputs.fill(0.0)
            for lane in range(len(members)):
                streams[lane, 0] = world_seeds[members[lane]]
                is_over[lane] = False
                reset(settings, states[lane], streams[lane], inputs[lane])

            running = len(members)
            steps = 0
            while running:
                if steps == max_steps:
                    return False

                _transpose_inputs(inputs, lane_inputs, len(members))
                update(block, lane_inputs)

                if any_lane(diverged(block)):
                    store(workspace.diverged, (), diverged(block))
                    running -= _end_diverged_lifetimes(workspace, members, fitness)

                for lane in range(len(members)):
                    if is_over[lane]:
                        continue

                    for index in range(len(outputs)):
                        outputs[index] = block.outputs[index, lane]

                    # Read first: a step that finishes a trial still belongs to that trial.
                    if workspace.trial_index < 0:
                        time = steps
                    else:
                        time = int(states[lane, workspace.trial_index])

                    reward, has_ended = step(
                        settings, states[lane], streams[lane], outputs, inputs[lane]
                    )

                    fitness[members[lane]] += reward
                    if 0 <= time < len(workspace.curve):
                        workspace.curve[time] += reward
                    if has_ended:
                        is_over[lane] = True
                        running -= 1

                steps += 1
                if steps == next_reset:
                    block = new_block(batch, members)
                    next_reset += workspace.reset_interval

        return True

    return run_lifetimes


@inline
def _transpose_inputs(inputs: Array, lane_inputs: Array, lanes_in_use: int) -> None:
    """Copy the inputs from [lane, input] to [input, lane]."""
    for index in range(len(lane_inputs)):
        if lanes_in_use == 1:
            lane_inputs[index, 0] = inputs[0, index]
        else:
            # Unused lanes too, because a loop of a fixed length becomes one vector operation.
            for lane in range(LANES):
                lane_inputs[index, lane] = inputs[lane, index]


@inline
def _end_diverged_lifetimes(workspace: Workspace, members: Array, fitness: Array) -> int:
    """End the running lifetimes whose weights have blown up, and return how many there were."""
    count = 0
    for lane in range(len(members)):
        if workspace.diverged[lane] and not workspace.is_over[lane]:
            fitness[members[lane]] = _DIVERGED_SCORE
            workspace.is_over[lane] = True
            count += 1
    return count
