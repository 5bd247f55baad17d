"""Many compiled networks that Python steps together, with one call a step."""

import functools
from typing import Any

import numpy as np
from numba.typed import List

from evoplastic.common.tables import Array
from evoplastic.networks.network import LaneKernel, NetworkController
from evoplastic.numerics.compiler import Repeated, kernel
from evoplastic.numerics.lanes import LANES, store


class BatchedNetworks:
    """One newborn network for each genome. Each lives as it would alone, bit for bit."""

    def __init__(
        self, controller: NetworkController, encoding: Any, genomes: Array, seeds: Array
    ) -> None:
        lanes = controller.lane_kernel(encoding)
        batch = controller.batch(encoding, genomes, seeds)
        newborn, step = _kernels(lanes)
        self._step = Repeated(step)
        self._blocks, self._order, self._width = newborn(batch), batch.order, batch.width
        self.outputs = np.zeros((len(genomes), len(encoding.outputs)))
        self.diverged = np.zeros(len(genomes), bool)
        """Whose weights have blown up."""

    def step(self, inputs: Array, alive: Array) -> bool:
        """Update those that are alive, from a row of inputs each. False if any of them diverges."""
        arrays = inputs, alive, self.outputs, self.diverged
        if (faults := self._step.call(self._blocks, self._order, self._width, *arrays)) < 0:
            row = inputs[-1 - faults].tolist()
            raise ValueError(f"The network's inputs must be finite, not {row}")
        return not faults


@functools.cache
def _kernels(lanes: LaneKernel) -> tuple[Any, Any]:
    new_block, update, has_diverged = lanes

    def newborn(batch: Any) -> Any:
        blocks = List()
        for start in range(0, len(batch.order), batch.width):
            blocks.append(new_block(batch, batch.order[start : start + batch.width]))
        return blocks

    def step(
        blocks: Any,
        order: Array,
        width: int,
        inputs: Array,
        alive: Array,
        outputs: Array,
        diverged: Array,
    ) -> int:
        """How many have diverged, or −1 − the row of an input that is not finite."""
        senses, mask = np.zeros((inputs.shape[1], LANES), np.float32), np.zeros(LANES, np.int32)
        faults = 0
        for number in range(len(blocks)):
            members, living = order[number * width : (number + 1) * width], 0
            for lane, row in enumerate(members):
                living += alive[row]
                for index in range(len(senses) * alive[row]):
                    senses[index, lane] = inputs[row, index]
                    if not np.isfinite(senses[index, lane]):
                        return -1 - int(row)
            if living:
                block = blocks[number]
                update(block, senses)
                store(mask, (), has_diverged(block))
                for lane, row in enumerate(members):
                    diverged[row] |= alive[row] and mask[lane] != 0
                    faults += alive[row] and mask[lane] != 0
                    for index in range(outputs.shape[1]):
                        outputs[row, index] = block.outputs[index, lane]
        return faults

    return kernel(newborn), kernel(step)
