"""The hand-designed bee of Montague, Dayan and Sejnowski (1993)."""

from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from evoplastic import Encoding
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.bee import Bee
from evoplastic.models.bees.learners.brain import LINEAR_UTILITY
from evoplastic.models.bees.learners.genes import BLUE, YELLOW, genome_with
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.functions import logistic
from evoplastic.numerics.streams import uniform


class Chooser(NamedTuple):
    """The settings that choosing between two flowers needs."""

    learning_rate: float
    gain: float
    initial_weight: float
    saturation: float
    scale: float


class PredictiveHebbian(Bee):
    """A bee whose two weights learn to predict the reward of each flower colour."""

    name: Literal["predictive-hebbian"] = "predictive-hebbian"
    """The kind of controller."""
    learning_rate: float = Field(0.9, ge=0, le=1)
    """The paper's λ: the share of a prediction error that goes into the weight."""
    initial_weight: float = Field(0.5, ge=-1, le=1)
    """Both colours' weights before any visit."""
    utility: Literal["saturating", "linear"] = "saturating"
    """The reward for v µl of nectar: v / (v + half_saturation), or v itself."""
    half_saturation: float = Field(1.0, ge=0.001, le=1000)
    """The µl of nectar at which the saturating curve gives a reward of one half."""
    gain: float = Field(3.4, ge=0, le=1000)
    """In flower choice, the paper's μ: how strongly the larger weight wins."""
    turn_slope: float = Field(25.0, ge=0, le=1000)
    """In flight, m of the chance to turn, 1 / (1 + exp(m P + b))."""
    turn_offset: float = Field(2.5, ge=-100, le=100)
    """In flight, b of the chance to turn."""

    def chooser(self) -> Chooser:
        """These settings as `choose` and `learn` take them."""
        return Chooser(self.learning_rate, self.gain, self.initial_weight, *self._utility())

    def genome(self) -> Array:
        """This rule as a genome of Niv's bee, with a fixed dislike of neutral ground.

        On landing a differential input is minus the last view, so A = −1 gives equation 3.
        """
        return genome_with(
            {
                "synapses.regular_neutral": True,
                "synapses.differential_blue": True,
                "synapses.differential_yellow": True,
                "synapses.reward": True,
                "dependencies.differential_on_reward": True,
                "weights.regular_neutral": -1.0,
                "weights.differential_blue": self.initial_weight,
                "weights.differential_yellow": self.initial_weight,
                "action.m": self.turn_slope,
                "action.b": self.turn_offset,
                "differential.A": -1.0,
                "eta": self.learning_rate,
            }
        )

    def traits(self, encoding: Encoding, genomes: Array) -> Array:
        distinct, rows = np.unique(genomes, axis=0, return_inverse=True)
        bees = [self.evolved(encoding, genome) for genome in distinct]
        return np.array([[*bee.genome(), *bee._utility(), 0] for bee in bees])[rows.ravel()]

    def _utility(self) -> tuple[float, float]:
        return LINEAR_UTILITY if self.utility == "linear" else (1.0, self.half_saturation)


@inline
def choose(bee: Chooser, weights: Array, stream: Array) -> int:
    """Equation 5: the colour of the next flower."""
    yellow = logistic(bee.gain * (weights[YELLOW] - weights[BLUE]))
    return YELLOW if uniform(stream) < yellow else BLUE


@inline
def learn(bee: Chooser, weights: Array, colour: int, nectar: float) -> None:
    """Equation 4: move the visited colour's weight towards the reward."""
    weights[colour] += bee.learning_rate * (reward(bee, nectar) - weights[colour])


@inline
def reward(bee: Chooser, nectar: Any) -> Any:
    """What some µl of nectar, or an array of them, are worth to the bee."""
    return nectar / (bee.saturation * nectar + bee.scale)
