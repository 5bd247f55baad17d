"""The modulatory network of Soltoggio et al. (2008), as tasks see it."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array
from evoplastic.controllers import network_block
from evoplastic.controllers.controller import Controller
from evoplastic.controllers.network_block import Networks
from evoplastic.genomes.encoding import Encoding
from evoplastic.genomes.network import NetworkEncoding

_PLASTICITY = {
    "fixed": network_block.FIXED,
    "plastic": network_block.PLASTIC,
    "modulatory": network_block.MODULATED,
}


class ModulatoryNetwork(Controller):
    """A recurrent network in which modulatory neurons gate Hebbian plasticity."""

    encoding: ClassVar[type[Encoding]] = NetworkEncoding

    name: Literal["network"] = "network"
    """The kind of controller."""
    plasticity: Literal["modulatory", "plastic", "fixed"] = "modulatory"
    """Whether weights learn as modulatory neurons allow, all the time, or never."""
    noise: float = Field(0.01, ge=0, le=1)
    """Amplitude of the uniform noise on every input and every neuron's output."""

    def lesions(self) -> dict[str, dict[str, Any]]:
        """Without modulation, a network learns all the time, as in the paper's test."""
        ungated = {"plasticity": "plastic"} if self.plasticity == "modulatory" else {}
        return {"modulation": ungated, "plasticity": {"plasticity": "fixed"}}

    def networks(
        self, encoding: Encoding, genomes: Array, seeds: Array, *, prune: bool = True
    ) -> Networks:
        """A batch, ready for a kernel.

        Pruning skips the neurons that cannot affect an output, which changes no result.
        """
        assert isinstance(encoding, NetworkEncoding)
        # Copies, because numba would compile once for a batch's views and again for one genome's.
        rules, rows = (np.ascontiguousarray(part, np.float32) for part in encoding.split(genomes))
        plasticity, outputs = _PLASTICITY[self.plasticity], len(encoding.outputs)
        roles, shapes = network_block.survey(rows, outputs, plasticity, prune)
        order = np.argsort(shapes, kind="stable")
        return Networks(rules, rows, roles, order, seeds, plasticity, self.noise)

    def batch_order(self, encoding: Encoding, genomes: Array) -> Array:
        """Row indices with networks of one shape together, the largest first."""
        return self.networks(encoding, genomes, np.empty(0, np.uint64)).order
