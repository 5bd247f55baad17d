"""The bees that can fly in a field or drive a robot."""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np

from evoplastic import Controller, Encoding
from evoplastic.agents.wiring import Wiring
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.brain import LINEAR_UTILITY
from evoplastic.models.bees.learners.encoding import BeeEncoding
from evoplastic.models.bees.learners.phenotype import bee_wiring
from evoplastic.models.bees.learners.stepped import SteppedBee


class Bee(Controller):
    """A learner that the bee's brain can carry out."""

    @abstractmethod
    def traits(self, encoding: Encoding, genomes: Array) -> Array:
        """One row a genome, for `new_brains`."""

    def stepped(self, encoding: Encoding, genome: Array, seed: int) -> SteppedBee:
        return SteppedBee(self.traits(encoding, genome[np.newaxis]), seed)


class EvolvedBee(Bee):
    """The bee of Niv et al. (2002), whose genes decide its synapses and learning rules."""

    encoding: ClassVar[type[Encoding]] = BeeEncoding

    name: Literal["bee"] = "bee"
    """The kind of controller."""

    def traits(self, encoding: Encoding, genomes: Array) -> Array:
        assert isinstance(encoding, BeeEncoding)
        shared = [*LINEAR_UTILITY, encoding.firing == "nonzero"]
        return np.hstack([genomes, np.full((len(genomes), len(shared)), shared)])

    def wiring(self, encoding: Encoding, genome: Array) -> Wiring:
        return bee_wiring(genome)
