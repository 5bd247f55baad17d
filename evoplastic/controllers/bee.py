"""The bees that can fly in a field or drive a robot."""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.controllers.bee_brain import LINEAR_UTILITY
from evoplastic.controllers.controller import Controller
from evoplastic.genomes.bee import BeeEncoding
from evoplastic.genomes.encoding import Encoding


class Bee(Controller):
    """A learner that the bee's brain can carry out."""

    @abstractmethod
    def traits(self, encoding: Encoding, genomes: Array) -> Array:
        """One row a genome, for `new_brains`."""


class EvolvedBee(Bee):
    """The bee of Niv et al. (2002), whose genes decide its synapses and learning rules."""

    encoding: ClassVar[type[Encoding]] = BeeEncoding

    name: Literal["bee"] = "bee"
    """The kind of controller."""

    def traits(self, encoding: Encoding, genomes: Array) -> Array:
        return np.hstack([genomes, np.full((len(genomes), 2), LINEAR_UTILITY)])
