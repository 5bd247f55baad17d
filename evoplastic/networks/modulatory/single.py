"""One modulatory network, stepped from Python."""

from typing import Any

from evoplastic.common.tables import Array
from evoplastic.networks.batched import SingleNetwork
from evoplastic.networks.modulatory.block import Block
from evoplastic.networks.modulatory.step import step_address


class SingleModulatoryNetwork(SingleNetwork[Block, Array]):
    """A network that can be copied or pickled in the middle of its life.

    Its layout is the type of each neuron, by which the block sorts them.
    """

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)

        # The pickled address is that of another process.
        address = step_address(self.block.inputs, self.block.plasticity)
        self.block = self.block._replace(step_address=address)
