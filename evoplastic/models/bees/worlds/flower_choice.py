"""Montague's bee, choosing flower after flower."""

import numpy as np
from pydantic import Field

from evoplastic import Lifetime, Seeds, Task
from evoplastic.common.tables import Array
from evoplastic.models.bees.learners.genes import BLUE, YELLOW
from evoplastic.models.bees.learners.predictive_hebbian import (
    Chooser,
    PredictiveHebbian,
    choose,
    learn,
)
from evoplastic.models.bees.worlds.nectar import Nectar, NectarSettings, World
from evoplastic.models.bees.worlds.patch import PATCH_SIZE, open_patch, patch_table, visit
from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.streams import new_stream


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
    controller_interface, default_controller = PredictiveHebbian, "predictive-hebbian"
    compiled = True

    controller: PredictiveHebbian

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        lifetimes = zip(genomes, seeds.world, seeds.agent, strict=True)
        return np.array([self._live(*lifetime)[0] for lifetime in lifetimes])

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        fitness, trial_log = self._live(genome, seeds.world[0], seeds.agent[0])
        visits = patch_table(trial_log, self.settings.visits)
        numbers = {
            "trial": visits["trial"],
            "visit": np.arange(len(trial_log)) % self.settings.visits,
        }
        weights = {
            "weight_blue": trial_log[:, PATCH_SIZE + BLUE],
            "weight_yellow": trial_log[:, PATCH_SIZE + YELLOW],
        }
        return Lifetime(fitness, {"visits": numbers | visits | weights})

    def _live(self, genome: Array, world: int, seed: int) -> tuple[float, Array]:
        settings, bee = self.settings, self.controller.evolved(self.encoding, genome).chooser()
        return _forage(settings.nectar(), settings.visits, settings.forget, bee, world, seed)


@kernel
def _forage(
    nectar: Nectar, visits: int, forget: bool, bee: Chooser, world: int, seed: int
) -> tuple[float, Array]:
    """The mean nectar of a visit, and the patch's state and the weights after each."""
    now, stream = np.zeros(PATCH_SIZE + 2), new_stream(seed)
    patch, weights = now[:PATCH_SIZE], now[PATCH_SIZE:]
    open_patch(nectar, patch, new_stream(world))
    trial_log, total = np.empty((nectar.trials * visits, len(now))), 0.0
    for number in range(len(trial_log)):
        if number == 0 or (forget and number % visits == 0):
            weights[BLUE] = weights[YELLOW] = bee.initial_weight
        colour = choose(bee, weights, stream)
        drunk, _ = visit(nectar, visits, patch, colour, stream)
        learn(bee, weights, colour, drunk)
        total += drunk
        for column in range(len(now)):
            trial_log[number, column] = now[column]
    return total / len(trial_log), trial_log
