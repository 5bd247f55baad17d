"""A sitting: the part of a network's lifetime from one reset to the next.

The lifetime loop never resets a network, so it runs each sitting as a lifetime of its own.
"""

import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from evoplastic import Network, Seeds
from evoplastic.agents.divergence import Diverged
from evoplastic.common.tables import Array
from evoplastic.models.operant.schedules.settings import NetworkFormSettings
from evoplastic.models.operant.schedules.tallies import Tallies
from evoplastic.models.operant.schedules.world import (
    FIRST_TALLY,
    LAST_RESPONSE,
    PRESENTATION,
    REINFORCER_INPUT,
    SCHEDULE,
    ChamberWorld,
)

TICK_COLUMNS = {
    "schedule": np.int32,
    "tick": np.int32,
    "alternative": np.int8,
    "reinforced": bool,
}
"""The columns of `Sitting.ticks` in order, with the types in which they are stored."""


class Sitting(ChamberWorld[NetworkFormSettings]):
    """Some of a task's schedules, on which a network responds without a reset.

    Args:
        task: The task whose network this is.
        constants: What `world_constants` gives for these schedules.
        tallies: Those that it was given.
    """

    def __init__(
        self,
        task: ChamberWorld[NetworkFormSettings],
        constants: dict[str, ArrayLike],
        tallies: Sequence[Tallies],
    ) -> None:
        super().__init__(task.settings, task.controller, task.encoding)
        self.silenced_input = task.silenced_input
        self._constants = constants
        self._code_digest = task._code_digest  # The code is the same, and is slow to hash.

        counters = sum(counter.size for counts in tallies for counter in counts.arrays())
        self.state_size = FIRST_TALLY + counters  # type: ignore[misc]  # The class has the least.

    def constants(self) -> dict[str, ArrayLike]:
        return self._constants

    def rewards_and_states(self, genomes: Array, seeds: Seeds) -> tuple[Array, Array]:
        """Return what `evaluate` does, and each world's last state, which holds its counts."""
        rewards = np.empty(len(genomes))
        states = np.zeros((len(genomes), self.state_size))

        lane_kernel = self.controller.lane_kernel(self.encoding)
        if lane_kernel is None:
            for row, (network, world_seed) in enumerate(self._new_networks(genomes, seeds)):
                world = self._start_world(world_seed)
                try:
                    rewards[row] = self._run_steps(network, world.inputs.copy(), world.step)
                except Diverged:
                    rewards[row] = Diverged.SCORE
                states[row] = world.state
            return rewards, states

        rewards = self._evaluate_in_lanes(lane_kernel, genomes, seeds, np.empty(0), states)
        return rewards, states

    def ticks(self, network: Network, world_seed: int, most: int) -> Array:
        """Step a network from Python for at `most` so many ticks, and return [tick, column]."""
        world = self._start_world(world_seed)
        record = array.array("i")
        tick = 0

        for _ in range(most):
            schedule = int(world.state[SCHEDULE])
            presentation = world.state[PRESENTATION]
            inputs, _, is_over = world.step(network.step(world.inputs))

            alternative = int(world.state[LAST_RESPONSE])
            reinforced = int(inputs[REINFORCER_INPUT] > 0)
            record.extend([schedule, tick, alternative, reinforced])
            if is_over:
                break

            # Each presentation numbers its ticks from zero.
            tick += 1
            if (schedule, presentation) != (world.state[SCHEDULE], world.state[PRESENTATION]):
                tick = 0

        return np.array(record).reshape(-1, len(TICK_COLUMNS))
