"""What flowers hold, and when the colours exchange it.

There are two kinds of flower. Kind A holds what the settings give to blue, and kind B what they
give to yellow. While the colours are swapped, yellow flowers are of kind A.
"""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic import Settings
from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.learners.genes import COLOURS, NEUTRAL
from evoplastic.numerics.compiler import inline
from evoplastic.numerics.streams import below, uniform

MAX_STEPS = 10_000_000

World = Literal[
    "uncertain",
    "risk-free",
    "equal-mean",
    "probability-matching",
    "probability-matching-steep",
    "real",
]


class Preset(NamedTuple):
    """The nectar of one of the papers' experiments."""

    blue_volume: float
    blue_probability: float
    yellow_volume: float
    yellow_probability: float
    switch: str = "middle"
    shuffle_colours: bool = False


PRESETS: dict[World, Preset] = {
    "uncertain": Preset(0.7, 1.0, 1.0, 0.2, "random", shuffle_colours=True),
    "risk-free": Preset(0.8, 1.0, 0.3, 1.0, "random", shuffle_colours=True),
    "equal-mean": Preset(0.5, 1.0, 1.0, 0.5),
    "probability-matching": Preset(1.0, 0.8, 1.0, 0.4),
    "probability-matching-steep": Preset(1.0, 0.8, 1.0, 0.2),
    "real": Preset(2.0, 1.0, 6.0, 1 / 3),
}


class Nectar(NamedTuple):
    """The settings that the rules need. Pairs are for kinds A and B."""

    volumes: tuple[float, float]
    probabilities: tuple[float, float]
    shuffle_colours: bool
    trials: int
    earliest_switch: int
    latest_switch: int


class NectarSettings(Settings):
    """The nectar of each colour. A setting that is left out takes the world's value."""

    world: World = "uncertain"
    """A preset for the nectar, the switch and the shuffle."""
    trials: int = Field(100, ge=1, le=100_000)
    """Trials in a lifetime."""
    blue_volume: float | None = Field(None, ge=0, le=1000)
    """µl of nectar in a blue flower that is not empty."""
    blue_probability: float | None = Field(None, ge=0, le=1)
    """Probability that a blue flower is not empty."""
    yellow_volume: float | None = Field(None, ge=0, le=1000)
    """µl of nectar in a yellow flower that is not empty."""
    yellow_probability: float | None = Field(None, ge=0, le=1)
    """Probability that a yellow flower is not empty."""
    switch: Literal["random", "middle", "never"] | None = None
    """When the colours exchange their nectar. 'random' is in life's second or third quarter."""
    shuffle_colours: bool | None = None
    """Whether half of all lifetimes start with the colours' nectar exchanged."""

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        key, steps = self.trial_length()
        if self.trials * steps > MAX_STEPS:
            raise ValueError(
                f"trials ({self.trials}) times {key} ({steps}) must be at most {MAX_STEPS}."
            )
        return self

    def trial_length(self) -> tuple[str, int]:
        """The setting that bounds a trial's steps, and its value."""
        return "steps", 1

    def nectar(self) -> Nectar:
        """These settings as the compiled rules take them."""
        given = {key: value for key in Preset._fields if (value := getattr(self, key)) is not None}
        world, trials = PRESETS[self.world]._replace(**given), self.trials
        switches = {
            "random": (trials // 4, 3 * trials // 4 - 1),
            "middle": (trials // 2, trials // 2),
            "never": (trials, trials),
        }
        earliest, latest = (max(trial, 1) for trial in switches[world.switch])
        return Nectar(
            (world.blue_volume, world.yellow_volume),
            (world.blue_probability, world.yellow_probability),
            world.shuffle_colours,
            trials,
            earliest,
            latest,
        )


@inline
def plan_lifetime(nectar: Nectar, stream: Array) -> tuple[bool, int]:
    """Whether the colours start swapped, and the first trial after they switch."""
    swapped = uniform(stream) < 0.5 and nectar.shuffle_colours
    choices = nectar.latest_switch - nectar.earliest_switch + 1
    return swapped, nectar.earliest_switch + below(stream, choices)


def visits_table(trial: Array, colour: Array, swapped: Array, nectar: Array) -> Table:
    """The columns that every foraging task records for each visit."""
    colour, swapped = colour.astype(np.int64), swapped != 0
    return {
        "trial": trial,
        "colour": np.array(COLOURS)[colour],
        "swapped": swapped,
        "kind": np.where(colour == NEUTRAL, "", np.array(["A", "B"])[(colour ^ swapped) & 1]),
        "nectar": nectar,
    }
