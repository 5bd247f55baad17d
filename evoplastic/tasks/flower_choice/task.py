"""Montague's bee, choosing flower after flower."""

import numpy as np
from pydantic import Field

from evoplastic.common.tables import Array, Table
from evoplastic.controllers.predictive_hebbian import Chooser, PredictiveHebbian, choose, learn
from evoplastic.genomes.bee_genes import BLUE, YELLOW
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.seeds import Seeds
from evoplastic.numerics.streams import new_stream
from evoplastic.tasks.foraging.nectar import (
    Nectar,
    NectarSettings,
    World,
    plan_lifetime,
    sip,
    visits_table,
)
from evoplastic.tasks.task import Lifetime, Task

_COLOUR, _SWAPPED, _NECTAR, _WEIGHT_BLUE, _WEIGHT_YELLOW = range(5)


class FlowerChoiceSettings(NectarSettings):
    """The nectar, and the foraging trials."""

    world: World = "real"
    """A preset for the nectar, the switch and the shuffle."""
    trials: int = Field(30, ge=1, le=100_000)
    """Trials in a lifetime."""
    visits: int = Field(40, ge=1, le=1_000_000)
    """Flowers visited in each trial."""
    forget: bool = True
    """Whether the bee starts each trial with its initial weights."""

    def trial_length(self) -> tuple[str, int]:
        return "visits", self.visits


class FlowerChoice(Task[FlowerChoiceSettings]):
    """Choose between blue and yellow flowers, visit after visit, with no flight."""

    settings_type = FlowerChoiceSettings
    controllers = (PredictiveHebbian,)
    compiled = True

    controller: PredictiveHebbian

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        lifetimes = zip(genomes, seeds.world, seeds.agent, strict=True)
        return np.array([self._live(*lifetime)[0] for lifetime in lifetimes])

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        fitness, diary = self._live(genome, seeds.world[0], seeds.agent[0])
        return Lifetime(fitness, {"visits": self._table(diary)})

    def _live(self, genome: Array, world: int, seed: int) -> tuple[float, Array]:
        settings, bee = self.settings, self.controller.evolved(self.encoding, genome).chooser()
        return _forage(settings.nectar(), settings.visits, settings.forget, bee, world, seed)

    def _table(self, diary: Array) -> Table:
        trial, visit = np.divmod(np.arange(diary.shape[1]), self.settings.visits)
        visits = visits_table(trial, diary[_COLOUR], diary[_SWAPPED], diary[_NECTAR])
        weights = {"weight_blue": diary[_WEIGHT_BLUE], "weight_yellow": diary[_WEIGHT_YELLOW]}
        return {"trial": trial, "visit": visit} | visits | weights


@kernel
def _forage(
    nectar: Nectar, visits: int, forget: bool, bee: Chooser, world: int, seed: int
) -> tuple[float, Array]:
    """The mean nectar of a visit, and a diary with one column a visit."""
    swapped, switch = plan_lifetime(nectar, new_stream(world))
    stream = new_stream(seed)
    diary = np.empty((_WEIGHT_YELLOW + 1, nectar.trials * visits))
    weights, total = np.empty(2), 0.0
    for trial in range(nectar.trials):
        swapped ^= trial == switch
        if forget or trial == 0:
            weights[BLUE] = weights[YELLOW] = bee.initial_weight
        for visit in range(trial * visits, (trial + 1) * visits):
            colour = choose(bee, weights, stream)
            drunk = sip(nectar, colour, swapped, stream)
            learn(bee, weights, colour, drunk)
            total += drunk
            diary[_COLOUR, visit], diary[_SWAPPED, visit] = colour, swapped
            diary[_NECTAR, visit] = drunk
            diary[_WEIGHT_BLUE, visit], diary[_WEIGHT_YELLOW, visit] = (
                weights[BLUE],
                weights[YELLOW],
            )
    return total / diary.shape[1], diary
