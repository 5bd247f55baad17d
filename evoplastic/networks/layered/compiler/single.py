"""One layered network, stepped from Python."""

from typing import Any

from evoplastic.networks.batched import SingleNetwork
from evoplastic.networks.layered.compiler.block import Block
from evoplastic.networks.layered.compiler.program import Program


class SingleLayeredNetwork(SingleNetwork[Block, Program]):
    """A network that can be copied or pickled in the middle of its life."""

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)

        # The pickled address is that of another process.
        self.block = self.block._replace(step_address=self.layout.step_address)
