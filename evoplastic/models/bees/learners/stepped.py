"""One bee's brain, stepped from Python. This is what `load_controller` returns for a bee."""

import numpy as np
from numpy.typing import ArrayLike

from evoplastic import UserError
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.brain import INPUTS, Brains, new_brains, step_brains
from evoplastic.models.bees.learners.genes import VISUAL_SYNAPSES
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES, any_lane, ints

# The nectar alone does not show a landing, because a flower may be empty.
OBSERVATION = (*INPUTS, "landed")


class SteppedBee:
    """A bee that learns as it is stepped, with the same arithmetic as in evolution.

    Args:
        traits: The bee's traits, as one row from `Bee.traits`.
        seed: Decides the bee's random turns.
    """

    inputs = OBSERVATION

    def __init__(self, traits: Array, seed: int) -> None:
        self._traits = traits
        self._seed = seed
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """Reset the bee to its state at birth.

        Args:
            seed: A new seed for its random turns. By default it keeps the seed that it has.
        """
        if seed is not None:
            self._seed = seed

        # Every lane holds a copy of this bee, so that `any_lane` reads its decision.
        traits = np.repeat(self._traits, LANES, axis=0)
        seeds = np.full(LANES, self._seed % 2**64, np.uint64)
        self._brains = new_brains(traits, seeds)

    def step(self, inputs: ArrayLike) -> int:
        """Take one step, learn from it, and return 1 to turn or 0 to fly on.

        Args:
            inputs: The shares of blue, yellow and neutral in view, the µl of nectar being drunk,
                and 1 if the bee has landed.
        """
        values = np.asarray(inputs, np.float32)
        if values.shape != (len(OBSERVATION),) or not np.isfinite(values).all():
            names = ", ".join(OBSERVATION)
            raise UserError(f"A bee takes {len(OBSERVATION)} finite numbers: {names}.")

        lane_inputs = np.repeat(values[:-1, np.newaxis], LANES, axis=1)
        landed = bool(values[-1])
        return int(_step(self._brains, lane_inputs, landed))

    @property
    def output(self) -> float:
        """The activity of the neuron P in the last step."""
        return float(self._brains.output[0])

    @property
    def weights(self) -> dict[str, float]:
        """The current weight of each visual synapse, which is zero if the bee lacks it."""
        weights = self._brains.weights[:, 0].tolist()
        return dict(zip(VISUAL_SYNAPSES, weights, strict=True))


@kernel
def _step(brains: Brains, inputs: Array, landed: bool) -> bool:
    """Call `step_brains` for Python, which can neither pass nor receive a mask."""
    landed_mask = ints(-1 if landed else 0)
    turns = step_brains(brains, inputs, landed_mask)
    return bool(any_lane(turns))
