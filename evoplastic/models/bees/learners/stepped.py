"""One bee's brain, stepped from Python."""

import numpy as np
from numpy.typing import ArrayLike

from evoplastic import UserError
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.brain import SENSES, Brains, new_brains, think
from evoplastic.models.bees.learners.genes import VISUAL_SYNAPSES
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lanes import LANES, any_lane, ints

INPUTS = (*SENSES, "landed")


class SteppedBee:
    """A bee that learns as it is stepped, with the same arithmetic as in evolution."""

    inputs = INPUTS

    def __init__(self, traits: Array, seed: int) -> None:
        self._traits, self._seed = traits, seed
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """Be born again. The seed decides the chance turns, and stays if none is given."""
        self._seed = self._seed if seed is None else seed
        # Every lane is this bee, so that any lane's answer is its answer.
        seeds = np.full(LANES, self._seed % 2**64, np.uint64)
        self._brains = new_brains(np.repeat(self._traits, LANES, axis=0), seeds)

    def step(self, inputs: ArrayLike) -> int:
        """Take one value for each of `inputs`, and return 1 to turn or 0 to fly on."""
        values = np.asarray(inputs, np.float32)
        if values.shape != (len(INPUTS),) or not np.isfinite(values).all():
            raise UserError(f"A bee takes {len(INPUTS)} finite numbers: {', '.join(INPUTS)}.")
        senses = np.repeat(values[:-1, np.newaxis], LANES, axis=1)
        return int(_think(self._brains, senses, bool(values[-1])))

    @property
    def output(self) -> float:
        """The neuron P in the last step."""
        return float(self._brains.output[0])

    @property
    def weights(self) -> dict[str, float]:
        """The visual synapses' weights now. One that does not exist has zero."""
        return dict(zip(VISUAL_SYNAPSES, self._brains.weights[:, 0].tolist(), strict=True))


@kernel
def _think(brains: Brains, senses: Array, landed: bool) -> bool:
    return bool(any_lane(think(brains, senses, ints(-1 if landed else 0))))
