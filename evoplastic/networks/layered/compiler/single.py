"""One layered network, stepped from Python."""

from typing import Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.networks.batched import SingleNetwork
from evoplastic.networks.layered.blueprint import Blueprint
from evoplastic.networks.layered.compiler.block import LANE_KERNEL, Block
from evoplastic.networks.layered.compiler.program import Program, program_of


class SingleLayeredNetwork(SingleNetwork[Block, Program]):
    """A network in the wide layout, which can be copied or pickled in the middle of its life."""

    def __init__(self, blueprint: Blueprint, genome: Array, seed: int) -> None:
        program = program_of(blueprint, True)
        batch = program.batch(genome[np.newaxis], np.array([seed], np.uint64))
        super().__init__(LANE_KERNEL, batch, len(blueprint.outputs), program)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)

        # The pickled address is that of another process.
        self.block = self.block._replace(step_address=self.layout.step_address)
