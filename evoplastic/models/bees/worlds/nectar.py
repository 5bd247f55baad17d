"""The nectar that flowers hold, and when the two colours exchange it.

There are two kinds of flower. Kind A holds what the settings give to blue, and kind B what they
give to yellow. While the colours are swapped, yellow flowers are of kind A. With A and blue as 0,
and B and yellow as 1, a flower's kind is therefore `colour ^ swapped`.
"""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from evoplastic import Settings
from evoplastic.common.tables import Array, Table
from evoplastic.models.bees.learners.genes import COLOURS, NEUTRAL
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.streams import below, new_stream, uniform

MAX_LIFETIME_STEPS = 10_000_000

KINDS = ("A", "B")
KIND_A, KIND_B = range(len(KINDS))

WorldName = Literal[
    "uncertain",
    "risk-free",
    "equal-mean",
    "probability-matching",
    "probability-matching-steep",
    "real",
]


class Preset(NamedTuple):
    """The nectar of one of the papers' experiments. The fields are those of `NectarSettings`."""

    blue_volume: float
    blue_probability: float
    yellow_volume: float
    yellow_probability: float
    switch: str = "middle"
    shuffle_colours: bool = False


PRESETS: dict[WorldName, Preset] = {
    # The worlds in which Niv's bees evolve. No colour is better from birth, so they must learn.
    "uncertain": Preset(0.7, 1.0, 1.0, 0.2, "random", shuffle_colours=True),
    "risk-free": Preset(0.8, 1.0, 0.3, 1.0, "random", shuffle_colours=True),
    # The worlds in which they are tested (sections 3.3 and 3.4).
    "equal-mean": Preset(0.5, 1.0, 1.0, 0.5),
    "probability-matching": Preset(1.0, 0.8, 1.0, 0.4),
    "probability-matching-steep": Preset(1.0, 0.8, 1.0, 0.2),
    # Real's experiment on bumblebees, which Montague's bee models.
    "real": Preset(2.0, 1.0, 6.0, 1 / 3),
}


class Nectar(NamedTuple):
    """`NectarSettings` with the preset filled in, in a form that kernels can take."""

    volumes: tuple[float, float]  # µl in a full flower, by kind.
    probabilities: tuple[float, float]  # That a flower is full, by kind.
    shuffle_colours: bool
    trials: int
    earliest_switch: int  # The first trial after the switch lies from here ...
    latest_switch: int  # ... to here, inclusive.


class NectarSettings(Settings):
    """The nectar of each colour. A setting that is left out takes its value from `world`."""

    world: WorldName = "uncertain"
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
        if self.trials * steps > MAX_LIFETIME_STEPS:
            raise ValueError(
                f"trials ({self.trials}) times {key} ({steps}) "
                f"must be at most {MAX_LIFETIME_STEPS}."
            )
        return self

    def trial_length(self) -> tuple[str, int]:
        """Return the name and the value of the setting that limits a trial's steps."""
        return "steps", 1

    def nectar(self) -> Nectar:
        """Return these settings in the form that kernels take."""
        overrides = {}
        for key in Preset._fields:
            value = getattr(self, key)
            if value is not None:
                overrides[key] = value
        preset = PRESETS[self.world]._replace(**overrides)

        earliest_switch, latest_switch = _switch_range(preset.switch, self.trials)
        return Nectar(
            volumes=(preset.blue_volume, preset.yellow_volume),
            probabilities=(preset.blue_probability, preset.yellow_probability),
            shuffle_colours=preset.shuffle_colours,
            trials=self.trials,
            # However short the lifetime, its first trial comes before the switch.
            earliest_switch=max(earliest_switch, 1),
            latest_switch=max(latest_switch, 1),
        )


def _switch_range(switch: str, trials: int) -> tuple[int, int]:
    """Return the earliest and the latest trial that can be the first after the switch."""
    if switch == "random":
        return trials // 4, 3 * trials // 4 - 1
    if switch == "middle":
        return trials // 2, trials // 2
    # Trials count from zero, so no lifetime reaches this one.
    return trials, trials


@inline
def plan_lifetime(nectar: Nectar, stream: Array) -> tuple[bool, int]:
    """Draw whether the colours start swapped, and the first trial after they switch."""
    # The coin is tossed even without a shuffle, so that the switch does not depend on that setting.
    heads = uniform(stream) < 0.5
    swapped = heads and nectar.shuffle_colours

    possible_trials = nectar.latest_switch - nectar.earliest_switch + 1
    switch_trial = nectar.earliest_switch + below(stream, possible_trials)
    return swapped, switch_trial


@kernel
def switch_trials(nectar: Nectar, world_seeds: Array) -> Array:
    """Return the first trial after the switch, in each seed's world."""
    trials = np.empty(len(world_seeds), np.int64)
    for row in range(len(world_seeds)):
        _, trials[row] = plan_lifetime(nectar, new_stream(world_seeds[row]))
    return trials


def visits_table(trial: Array, colour: Array, swapped: Array, nectar: Array) -> Table:
    """Return the columns that every flower task records, from arrays with one number a visit."""
    colour = colour.astype(np.int64)
    swapped = swapped != 0

    # Neutral ground has no kind. `& 1` only keeps its index within `KINDS`.
    kind = np.array(KINDS)[(colour ^ swapped) & 1]
    return {
        "trial": trial,
        "colour": np.array(COLOURS)[colour],
        "swapped": swapped,
        "kind": np.where(colour == NEUTRAL, "", kind),
        "nectar": nectar,
    }
